"""A sensor through the real daemon: in over Modbus, out on every output, over a restart, and reset by an operator."""

import json
import random
import struct
import time

from monitor.links.modbus.scada import slot_registers
from monitor.protection.readings import read
from tests.rigs.daemon import Daemon, modbus_link, relay_cable
from tests.rigs.fake_meter import floats
from tests.rigs.sensors import played, reference, with_sensors
from tests.rigs.support import wait_for

SENSOR = """
[[cable.sensor]]
name = "lug"
at = "conductor"
source = { modbus = "bus", unit = 2, meter = "schneider-cl110", stale_after = "3 s" }
"""


def test_it_is_followed_exported_kept_and_reset(tmp_path, meter):
    dice, began_s = random.Random(1), None

    def warming(ask, reply):
        """From 55 degC, which is 10 K more than 30 A can explain, by 2 K a second."""
        if ask.address == 4000 and began_s:
            meter.put(2, 3, 4000, floats(min(55 + 2 * (time.monotonic() - began_s), 70) + dice.gauss(0, 0.1)))
        return reply

    meter.set_currents(1, 30)
    meter.put(2, 3, 4000, floats(55))
    meter.put(2, 3, 31144, "0001 0001")
    meter.tamper = warming
    with Daemon(tmp_path, modbus_link(meter) + relay_cable("a", time_constant="5 s") + SENSOR) as daemon:
        began_s = time.monotonic()
        page = daemon.wait("alarm", alarm="poor-cooling")
        assert (
            page.get("conductor_temperature_celsius")
            >= page.get("sensor_temperature_celsius", at="conductor")
            > 50
        )
        assert page.get("sensor_difference_kelvin", sensor="lug") > 3
        assert page.get("source_up", quantity="sensor", sensor="lug") == 1
        learned = daemon.wait("learned_cooling_ratio", lambda share: share < 0.99).get(
            "learned_cooling_ratio"
        )
        (sensor,) = daemon.api("cable?cable=a")["sensors"]
        assert (sensor["name"], sensor["poorly_cooled"], sensor["fault"]) == ("lug", True, None)

        meter.put(2, 3, 31145, "0000")
        daemon.wait("sensor_fault", reason="unbelievable")
        wait_for(
            lambda: any("sensor 'lug' reads out" in each["note"] for each in daemon.events()), "the event"
        )
        daemon.stop()
        page = daemon.start().wait("alarm", alarm="poor-cooling")
        assert page.get("learned_cooling_ratio") <= learned and page.get("ampacity_amperes") < 100

        assert "unknown sensor 'leg'" in daemon.command("correct", "--cable", "a", "--sensor", "leg").stderr
        assert (
            "sensor 'lug' reset: had learned"
            in daemon.command("correct", "--cable", "a", "--reset-sensors").stdout
        )
        page = daemon.wait("alarm", 0, alarm="poor-cooling")
        assert page.get("learned_cooling_ratio") == 1 and round(page.get("ampacity_amperes")) == 100
        assert json.dumps(daemon.events()).count("had learned") == 1


def test_scada_has_the_alarm_and_the_hottest_sensor():
    described, log = reference("covered")
    registers = struct.unpack(">32H", slot_registers(read(played(with_sensors(described, {}), log)[0])))
    assert registers[0] >> 8 & 1 and registers[31] == round(10 * log.sensor_c[-1])
