from tests.rigs.daemon import Daemon, modbus_link, relay_cable
from tests.rigs.fake_meter import floats

SENSOR = """
[[cable.sensor]]
name = "<b>lug</b>"
at = "conductor"
source = { modbus = "bus", unit = 2, meter = "schneider-cl110" }
"""


def test_a_sensor_and_its_fault_are_shown(tmp_path, meter, tab):
    meter.set_currents(1, 30)
    meter.put(2, 3, 4000, floats(47.5))
    meter.put(2, 3, 31144, "0001 0001")
    with Daemon(tmp_path, modbus_link(meter) + relay_cable("a") + SENSOR) as daemon:
        tab.open(daemon.url)
        tab.wait(".name", "a")
        tab.click(".name")
        tab.wait(".panels", "<b>lug</b>, on the conductor")
        tab.wait(".panels", "47.5")
        meter.put(2, 3, 31145, "0000")
        tab.wait(".panels", "Out of range, or flagged bad")
        tab.wait(".cable", "Sensor fault")
        tab.open("about:blank")
