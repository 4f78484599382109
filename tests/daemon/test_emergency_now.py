import json

import pytest

from tests.rigs.daemon import Daemon, modbus_link, relay_cable


def test_the_command_starts_from_the_daemon_s_present_state(tmp_path, meter):
    meter.set_currents(1, 80)
    daemon = Daemon(
        tmp_path, modbus_link(meter) + relay_cable("a", time_constant="1 h", extra='preload = "80 %"')
    )
    assert "say where the cable starts" in daemon.command("emergency").stderr
    with daemon:
        page = daemon.wait("data_valid")
        daemon.stop()
    (cable,) = json.loads(daemon.command("emergency", "--json").stdout)["cables"]
    assert cable["start_c"] == pytest.approx(40 + 50 * 0.8**2)
    live_a = [each.value for each in page.all("emergency_ampacity_amperes")]
    assert [rating["current_a"] for rating in cable["ratings"]] == pytest.approx(live_a, rel=1e-3)
