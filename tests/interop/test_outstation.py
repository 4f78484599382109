"""The daemon's outstation, against opendnp3's master."""

import time

import pytest

from tests.interop.counterpart import Counterpart
from tests.rigs.daemon import Daemon, modbus_link, relay_cable
from tests.rigs.support import free_port, wait_for

TIMED_BINARY, TIMED_ANALOG, BINARY, ANALOG = "Group2Var2", "Group32Var3", "Group1Var2", "Group30Var1"
CONDUCTOR, CURRENT_A, RATING, TIME_TO_TRIP = 0, 6, 9, 11
TRIP, DATA_LOSS = 6, 7


def receives(master, kind, slot, offset, **fields):
    return wait_for(lambda: master.said(kind=kind, index=20 * slot + offset, **fields), (kind, slot, offset))


def logged_trip_ms(daemon, cable):
    trips = (each for each in daemon.events() if (each["cable"], each["alarm"]) == (cable, "trip"))
    return pytest.approx(1000 * next(trips)["time_s"], abs=1)


def test_a_master_gets_values_quality_and_timed_trips_also_after_it_was_away(tmp_path, meter):
    port = free_port()
    tables = f'[output.dnp3]\nlisten = "127.0.0.1:{port}"\n' + modbus_link(meter)
    tables += relay_cable("a", 1) + relay_cable("b", 2) + relay_cable("c", 3, extra="scada_slot = 2000")
    for unit in (1, 2, 3):
        meter.set_currents(unit, 61.5)
    with Daemon(tmp_path, tables) as daemon:
        daemon.wait("conductor_temperature_celsius", lambda value: value > 40, cable="a")
        with Counterpart("dnp3_master.py", port=port) as master:
            receives(master, TIMED_ANALOG, 1, CURRENT_A, value=615, flags=1)
            assert receives(master, ANALOG, 2000, RATING)[0]["value"] == 1000
            assert receives(master, BINARY, 1, TRIP)[0]["value"] is False
            wait_for(lambda: master.said(task="ENABLE_UNSOLICITED", result="SUCCESS"), "its start-up")
            assert not [each for each in master.said(kind="task") if each["result"] != "SUCCESS"]
            daemon.wait("output_up", output="dnp3")
            master.once(scan=[30, 5, 20, 34])
            receives(master, "Group30Var5", 1, TIME_TO_TRIP, value=999_999, flags=1)
            master.once(operate=True)
            assert wait_for(lambda: master.said(kind="control"), "a refusal")[0]["states"] == [
                "INIT"
            ]  # Not even echoed.

            meter.set_currents(1, 400)
            (trip,) = receives(master, TIMED_BINARY, 1, TRIP, value=True)
            assert trip["unsolicited"] and trip["time_ms"] == logged_trip_ms(daemon, "a")
            wait_for(lambda: master.said(kind=TIMED_ANALOG, index=20)[-1]["value"] > 900, "its temperature")
            meter.set_currents(1, float("nan"))
            receives(master, TIMED_BINARY, 1, DATA_LOSS, value=True)
            receives(master, TIMED_ANALOG, 1, CONDUCTOR, flags=0x41)
            daemon.wait("output_queued_events", 0, output="dnp3")

        daemon.wait("output_up", 0, output="dnp3")
        meter.set_currents(2, 400)
        daemon.wait("alarm", cable="b", alarm="trip")
        daemon.reload(tables.replace("[output.dnp3]", "[output.dnp3]\nunsolicited = false"))
        assert "reload failed" not in daemon.log
        returned_ms = 1000 * time.time()
        with Counterpart("dnp3_master.py", port=port) as master:
            (trip,) = receives(master, TIMED_BINARY, 2, TRIP, value=True)
            assert trip["time_ms"] == logged_trip_ms(daemon, "b") and trip["time_ms"] < returned_ms
            daemon.wait("output_queued_events", 0, output="dnp3")
            assert not master.said(kind=TIMED_BINARY, index=20 + TRIP)  # It had confirmed that one.

        meter.set_currents(3, 400)
        daemon.wait("alarm", cable="c", alarm="trip")
        daemon.kill()
        daemon.start()
        with Counterpart("dnp3_master.py", port=port) as master:
            trip = receives(master, TIMED_BINARY, 2000, TRIP, value=True)[0]
            assert trip["time_ms"] == logged_trip_ms(daemon, "c")
