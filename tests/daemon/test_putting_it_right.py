"""An operator's corrections, renames and the trip circuit, with a real daemon."""

import json
import socket
import struct
from datetime import UTC, datetime, timedelta

import pytest

from tests.rigs.commands import refused, run
from tests.rigs.daemon import Daemon, modbus_link, relay_cable
from tests.rigs.support import free_port, wait_for

COIL = 'trip_output = { modbus = "bus", unit = 1, coil = 0, latch = true }'


def notes(daemon, what):
    return [event["note"] for event in daemon.events() if event["alarm"] == what]


def test_a_wrong_ratio_is_undone_and_a_history_is_loaded(tmp_path, meter):
    meter.set_currents(1, 50)
    with Daemon(tmp_path, modbus_link(meter) + relay_cable("a", time_constant="10 h")) as daemon:
        first = daemon.wait("doubt", reason="history")
        assert first.get("conductor_temperature_celsius") == pytest.approx(75, abs=0.1)
        assert first.get("conductor_floor_celsius") == pytest.approx(40, abs=0.1)
        began = datetime.now(UTC)
        meter.set_currents(1, 100_000)
        daemon.wait("life_consumed_ratio", lambda life: life > 1)
        meter.set_currents(1, 50)
        daemon.wait("current_amperes", 50, phase="a")
        correct = ["correct", daemon.site, "--cable", "a"]
        run(
            *correct,
            "--temperature",
            "52.5 degC",
            "--discard-aging-from",
            began.isoformat(),
            "--note",
            "ratio",
        )
        page = daemon.wait("alarm", 0, alarm="trip")
        assert page.get("conductor_floor_celsius") == pytest.approx(52.5, abs=0.01)
        assert (page.get("certain"), page.get("life_consumed_ratio")) == pytest.approx((1, 0), abs=1e-8)
        temperature, aging = notes(daemon, "corrected")
        assert "is 52.5 degC" in temperature and float(temperature.split()[3]) > 250
        assert "life used was" in aging and aging.endswith("; ratio")
        assert float(run("history", daemon.site).splitlines()[-1].split(",")[8]) < 1e-8
        assert "has no aging" in refused(
            *correct, "--discard-aging-from", "2001-01-01", "--until", "2001-02-01"
        )
        assert "say what to correct" in refused(*correct)
        assert "not a time" in refused(*correct, "--discard-aging-from", "noon")

        rows = [f"{(began - timedelta(hours=hour)).isoformat()},90" for hour in range(200, -1, -1)]
        (tmp_path / "past.csv").write_text("\n".join(["time,current", *rows]))
        assert "was 52.5 degC" in run("load-history", daemon.site, tmp_path / "past.csv", "--cable", "a")
        assert daemon.wait("certain").get("conductor_floor_celsius") == pytest.approx(80.5, abs=0.05)
        assert "past.csv" in notes(daemon, "corrected")[-1]

        daemon.stop()
        (tmp_path / "past.csv").write_text("\n".join(["time,current", *rows[:100]]))
        assert "are missing data" in run("load-history", daemon.site, tmp_path / "past.csv", "--cable", "a")
        page = daemon.start().wait("conductor_floor_celsius", lambda floor_c: floor_c < 41)
        assert page.get("conductor_temperature_celsius") >= 80.4


def test_the_same_cts_are_the_same_cable_and_the_trip_circuit_is_watched(tmp_path, meter, broker):
    scada_port = free_port()
    head = f'{modbus_link(meter)}[mqtt.m]\nurl = "{broker.url}"\n[output.mqtt]\nlink = "m"\n'
    head += f'[output.modbus]\nlisten = "127.0.0.1:{scada_port}"\n'
    other = relay_cable("other", 2)

    def site(name, extra=COIL, stale_after="3 s"):
        source = f'modbus = "bus", unit = 1, meter = "eastron-sdm630", stale_after = "{stale_after}"'
        return head + relay_cable(name, 1, "1 h", extra, source) + other

    def alarm_bits():
        with socket.create_connection(("127.0.0.1", scada_port)) as client:
            client.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, 3, 100, 1))
            return int.from_bytes(client.makefile("rb").read(11)[9:])

    meter.set_currents(1, 5000)
    meter.set_currents(2, 0)
    listener = broker.client("cablewatch/cable/+/alarm/trip-circuit")
    with Daemon(tmp_path, site("a")) as daemon:
        wait_for(lambda: meter.coils.get((1, 0)), "the coil")
        meter.set_currents(1, 0)
        hot_c = daemon.wait("current_amperes", 0, cable="a", phase="a").get(
            "conductor_floor_celsius", cable="a"
        )
        daemon.reload(site("b", stale_after="9 s"))
        assert (
            daemon.value("trip_output_operated", cable="b")
            == daemon.value("alarm", cable="b", alarm="trip")
            == 1
        )
        daemon.stop()
        daemon.write(site("c"))
        page = daemon.start().wait("trip_output_ok", cable="c")
        assert page.get("conductor_floor_celsius", cable="c") == pytest.approx(hot_c, abs=3)
        assert (page.get("trip_output_operated", cable="c"), len(notes(daemon, "renamed"))) == (1, 2)

        run("correct", daemon.site, "--cable", "c", "--temperature", "50 degC")
        daemon.reload(site("c", ""))
        daemon.reload(site("c"))
        assert daemon.wait("alarm", cable="c", alarm="trip-circuit").get("trip_output_ok", cable="c") == 0
        assert alarm_bits() == 1 << 6 and "coil is left" in notes(daemon, "removed")[0]
        wait_for(lambda: listener.payloads("cablewatch/cable/c/alarm/trip-circuit")[-1:] == ["1"], "MQTT")
        run("acknowledge", daemon.site, "--cable", "c")
        daemon.wait("alarm", 0, cable="c", alarm="trip-circuit")
        assert not meter.coils[1, 0]

        meter.tamper = lambda ask, reply: reply if ask.function == 4 else bytes([ask.function | 0x80, 4])
        meter.set_currents(1, 5000)
        daemon.wait("alarm", cable="c", alarm="trip-circuit")
        daemon.reload(head + other)
        wait_for(lambda: "trip output on" in notes(daemon, "removed")[-1], "the event")
        assert json.loads(run("events", daemon.site, "--json"))["events"][-1]["floor_c"] > 90


def test_check_shows_the_installation_and_warns_of_what_a_plant_will_regret(tmp_path):
    (tmp_path / "site.toml").write_text(f"""
        [modbus.bus]
        url = "tcp://127.0.0.1"
        poll = "30 s"
        [[cable]]
        name = "a"
        type = "N2XSEY 150 10kV"
        ambient = "15 degC"
        installation = {{ kind = "buried", depth = "0.8 m", soil_resistivity = "1.2 K*m/W" }}
        source = {{ modbus = "bus", meter = "eastron-sdm630" }}
        {COIL.replace(", latch = true", "")}
    """)
    text = run("check", tmp_path / "site.toml")
    assert 'installation: buried, depth = "800 mm", soil_resistivity = "1.2 K*m/W"' in text
    assert all(words in text for words in ("too slow", "not latched", "has no preload"))
