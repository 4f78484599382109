"""The same drill for each protocol: the real daemon, against another author's implementation."""

import json
from itertools import pairwise

import pytest

from tests.interop import plants
from tests.rigs.daemon import Daemon, modbus_link
from tests.rigs.support import cablewatch, wait_for

EVERY = pytest.mark.parametrize("make", [plants.opcua, plants.enip, plants.dnp3, plants.sparkplug])


def state(daemon, name="a"):
    return next(each for each in daemon.api("status")["cables"] if each["name"] == name)


def shows(daemon, *currents_a):
    def so():
        now = state(daemon)
        return now["data_valid"] and "data-loss" not in now["alarms"] and now["currents_a"] == [*currents_a]

    wait_for(so, f"the currents {currents_a}")


def loses_data_without_cooling(daemon):
    wait_for(lambda: "data-loss" in state(daemon)["alarms"], "data-loss")
    trail = []
    wait_for(lambda: trail.append(state(daemon)) or len(trail) == 30, "a trail")
    assert all("data-loss" in each["alarms"] for each in trail)
    assert all(new["conductor_c"] >= old["conductor_c"] for old, new in pairwise(trail))
    assert trail[0]["conductor_c"] > 50  # There was heat to lose.


@EVERY
def test_currents_faults_recovery_and_a_trip(tmp_path, meter, make):
    with make(tmp_path) as plant:
        device = plant.device
        tables = modbus_link(meter) + plant.tables('trip_output = { modbus = "bus", coil = 3 }')
        with Daemon(tmp_path, tables) as daemon:
            shows(daemon, 61.5, 62.25, 63.75)
            wait_for(lambda: state(daemon, "b")["ambient_c"] == -5, "the ambient")
            wait_for(lambda: state(daemon, "b")["breaker_closed"] is True, "a closed breaker")
            daemon.wait("source_up", cable="b", quantity="sensor")
            device.set(Closed=False)
            wait_for(lambda: state(daemon, "b")["breaker_closed"] is False, "an open breaker")

            device.set(bad=True, Ib=1.0)  # A plausible number, which would cool the cable.
            loses_data_without_cooling(daemon)
            assert daemon.value("source_errors_total", cable="a", cause="flagged")
            device.set(bad=False, Ib=64.0)
            shows(daemon, 61.5, 64, 63.75)

            device.kill()
            loses_data_without_cooling(daemon)
            device.state["Ia"] = 65.0
            device.start()
            shows(daemon, 65, 64, 63.75)

            device.freeze()
            loses_data_without_cooling(daemon)
            device.thaw()
            device.set(Ia=66.0)
            shows(daemon, 66, 64, 63.75)

            assert not meter.writes()
            daemon.reload(tables.replace('stale_after = "2 s"', 'stale_after = "9 s", scale = 2'))
            shows(daemon, 132, 128, 127.5)

            device.set(Ia=200.0, Ib=201.0, Ic=202.0)
            wait_for(
                lambda: "trip" in state(daemon)["alarms"] and state(daemon)["trip_coil"], "the trip coil"
            )
            assert state(daemon)["floor_c"] > 90
            daemon.stop()


@EVERY
def test_probe_reads_all_four_quantities_and_lists_the_device(tmp_path, make):
    with make(tmp_path) as plant:
        (tmp_path / "site.toml").write_text(plant.tables())
        result = cablewatch("probe", tmp_path / "site.toml", "--json")
    assert result.returncode == 0, result.stdout + result.stderr
    found = json.loads(result.stdout)
    assert {each["quantity"]: each["values"] for each in found["sources"] if each["cable"] == "b"} == {
        "current": [61.5, 62.25, 63.75],
        "ambient": [-5],
        "sensor": [12.5],
        "breaker": [1],
    }
    (device,) = found["devices"]
    if make is plants.enip:  # cpppo has no list of tags; another counterpart has.
        assert device["problem"]
        return
    expected = {
        plants.opcua: {"nsu=urn:plant;s=Ib": "Miner/Ib: 62.25"},
        plants.dnp3: {"analog 1": "62.25", "binary 0": "1", "double-bit 7": "1", "analog 599": "12.5"},
        plants.sparkplug: {"mine/lc1/miner: Air": "-5", "mine/lc1: Pump/Amps": "42"},
    }
    assert expected[make].items() <= device["offers"].items()
