"""Alarms reach the plant: MQTT, the SCADA map and the trip coil."""

import fcntl
import json
import os
import re
import signal
import socket
import subprocess
import time

import pytest

from monitor.links.mqtt.publisher import topic_level
from tests.rigs.daemon import Daemon, modbus_link, relay_cable
from tests.rigs.fake_meter import FakeMeter
from tests.rigs.support import free_port, program, wait_for


def mqtt_output(broker, keys=""):
    return f'[mqtt.plant]\nurl = "{broker.url}"\n[output.mqtt]\nlink = "plant"\ninterval = "500 ms"\n{keys}\n'


def coil_cable(keys="", extra="", time_constant="2 s"):
    return relay_cable(
        "a", 1, time_constant, f'trip_output = {{ modbus = "bus", unit = 9, coil = 3{keys} }}\n{extra}'
    )


def test_a_name_is_one_level_of_a_topic():
    assert topic_level("Süd 2/0 #1+%") == "Süd 2%2F0 %231%2B%25"


def test_mqtt_has_retained_state_and_alarms_and_a_last_will(tmp_path, meter, broker):
    meter.set_currents(1, 50)
    link, stem = modbus_link(meter) + mqtt_output(broker), "cablewatch/cable/2%2F0 %231"
    with Daemon(tmp_path, link + relay_cable("2/0 #1", time_constant="5 s") + relay_cable("spare")) as daemon:
        heard = broker.client("cablewatch/#")
        wait_for(lambda: "0" in heard.payloads(f"{stem}/alarm/trip"), "the first state")
        meter.set_currents(1, 200)
        wait_for(lambda: "1" in heard.payloads(f"{stem}/alarm/trip"), "the trip")
        wait_for(lambda: "trip" in json.loads(heard.payloads(f"{stem}/state")[-1])["alarms"], "the state")
        coil = 'trip_output = { modbus = "bus", coil = 0 }'
        daemon.reload(link + relay_cable("2/0 #1", 1, "5 s", coil) + relay_cable("spare"))
        wait_for(lambda: "1" in heard.payloads(f"{stem}/alarm/trip-output"), "the added output")
        daemon.reload(link + relay_cable("2/0 #1", time_constant="5 s"))
        wait_for(lambda: "" in heard.payloads(f"{stem}/alarm/trip-output"), "the output's removal")
        wait_for(lambda: "" in heard.payloads("cablewatch/cable/spare/alarm/phase-loss"), "the removal")
        daemon.kill()
        wait_for(lambda: heard.payloads("cablewatch/status") == ["online", "offline"], "the will")

        late = broker.client("cablewatch/#")
        wait_for(
            lambda: late.payloads(f"{stem}/state") and late.payloads(f"{stem}/alarm/trip") == ["1"],
            "retained",
        )
        assert {(message.qos, message.retain) for message in late.messages} == {(1, True)}
        assert not [message for message in late.messages if "spare" in message.topic]
        daemon.start()
        wait_for(lambda: late.payloads("cablewatch/status")[-1:] == ["online"], "the return")
        daemon.stop()
        wait_for(lambda: late.payloads("cablewatch/status")[-1] == "offline", "the farewell")


def test_events_wait_in_order_through_a_restart_while_the_broker_is_away(tmp_path, meter, broker):
    broker.stop()
    meter.set_currents(1, 50)
    with Daemon(
        tmp_path, modbus_link(meter) + mqtt_output(broker, "queue = 5") + relay_cable("a", 1, "1 s")
    ) as daemon:
        daemon.wait("data_valid")
        meter.set_currents(1, 150)
        daemon.wait("alarm", alarm="trip")
        meter.set_currents(1, 0)
        daemon.wait("alarm", 0, alarm="warning")
        page = daemon.wait("output_dropped_events_total", lambda dropped: dropped > 0)
        assert (page.get("output_up"), page.get("output_queued_events")) == (0, 5)
        daemon.stop()
        stored = json.loads(daemon.command("events", "--json").stdout)["events"]
        broker.start()
        heard = broker.client("cablewatch/event")
        daemon.start().wait("output_queued_events", 0)
        wait_for(lambda: len(heard.messages) >= 5, "the backlog")
        sent = [json.loads(each) for each in heard.payloads("cablewatch/event")]
        assert [event["id"] for event in sent] == list(range(sent[0]["id"], sent[0]["id"] + len(sent)))
        assert stored[-3:] == [event for event in sent if stored[-3]["id"] <= event["id"] <= stored[-1]["id"]]


def test_scada_reads_the_map_with_mbpoll_and_cannot_write(tmp_path, meter):
    port = free_port()

    def mbpoll(address, count=1, kind="4", *values):
        size = () if values else ("-c", count)
        command = [
            program("mbpoll"),
            "-1",
            "-0",
            "-B",
            "-p",
            port,
            "-t",
            kind,
            "-r",
            address,
            *size,
            "127.0.0.1",
            *values,
        ]
        result = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
        return [
            float(each) for each in re.findall(r"^\[\d+\]:\s+(\S+)", result.stdout, re.M)
        ] or result.stderr

    meter.set_currents(1, 50, 60, 40)
    tables = f'[output.modbus]\nlisten = "{port}"\n{modbus_link(meter)}'
    with Daemon(
        tmp_path,
        tables + relay_cable("unread", 2) + relay_cable("a", extra='scada_slot = 3\npreload = "60 A"'),
    ) as daemon:
        daemon.wait("alarm", cable="unread", alarm="data-loss")
        version, heartbeat, *header = mbpoll(0, 5)
        assert (version, header) == (1, [2, 0b1000, 0])
        assert mbpoll(164, 13, "3") == [0, 0b111, 580, 580, 32767, 400, 800, 900, 50, 60, 40, 100, 65534]
        assert mbpoll(192, 3) == [580, 0, 100]
        assert mbpoll(180, 4, "4:float") == [58, 50, 60, 40]
        assert mbpoll(98, 37)[2:5] + mbpoll(132, 3) == [0b1000, 1, 32767, 0, 0, 32767]
        assert "Illegal function" in mbpoll(164, 1, "4", 7)
        assert "Illegal data address" in mbpoll(64099, 2)
        with socket.create_connection(("127.0.0.1", port)) as half_sent:
            half_sent.sendall(b"\0\1\0\0\0\6\1")
            meter.set_currents(1, 600)
            wait_for(lambda: mbpoll(164) == [0b111], "the trip")
            wait_for(lambda: mbpoll(1)[0] > heartbeat, "the heartbeat")
            daemon.stop()


def test_the_coil_is_retried_until_it_reads_back_and_released_when_cool(tmp_path, meter):
    meter.set_currents(1, 50)
    meter.tamper = lambda ask, reply: meter.coils.clear() or reply  # It takes the write and does not act.
    with Daemon(tmp_path, modbus_link(meter) + coil_cable()) as daemon:
        daemon.wait("trip_output_ok")
        assert not meter.writes()
        meter.set_currents(1, 130)
        wait_for(lambda: len(meter.writes()) >= 3, "retries")
        assert daemon.value("trip_output_ok") == 0
        meter.tamper = lambda ask, reply: reply
        assert daemon.wait("trip_output_ok").get("trip_output_operated") == 1
        meter.coils.clear()  # The relay loses power.
        wait_for(lambda: meter.coils.get((9, 3)), "the coil to be set again")
        meter.set_currents(1, 0)
        wait_for(lambda: not meter.coils[9, 3], "the release")
        assert daemon.events()[-1]["conductor_c"] <= 77


def test_a_latched_coil_outlasts_a_kill_and_needs_an_acknowledgement(tmp_path, meter):
    meter.set_currents(1, 130)
    with Daemon(tmp_path, modbus_link(meter) + coil_cable(", latch = true")) as daemon:
        wait_for(lambda: meter.coils.get((9, 3)), "the coil")
        refused = daemon.command("acknowledge", "--cable", "a")
        assert (refused.returncode, "may be re-energised at 77 degC" in refused.stderr) == (2, True)
        meter.set_currents(1, 0)
        daemon.kill()
        assert "no daemon is running" in daemon.command("acknowledge", "--cable", "a").stderr
        daemon.start().wait("conductor_temperature_celsius", lambda now_c: now_c < 70)
        assert meter.writes() == [(9, 3, True)] * len(meter.writes())
        assert daemon.command("acknowledge", "--cable", "a").returncode == 0
        wait_for(lambda: not meter.coils[9, 3], "the release")
        assert [event["alarm"] for event in daemon.events()[-2:]] == ["acknowledged", "trip-output"]


@pytest.mark.parametrize("asked_for", [False, True])
def test_assumed_current_operates_the_coil_only_if_the_site_asks(tmp_path, meter, asked_for):
    meter.set_currents(1, 110)
    keys = f", on_assumed_current = {str(asked_for).lower()}"
    with Daemon(tmp_path, modbus_link(meter) + coil_cable(keys, "initial_rise_cap = 0")) as daemon:
        daemon.wait("source_samples_total", lambda samples: samples > 1)
        meter.set_currents(1, float("nan"))
        assert daemon.wait("alarm", alarm="trip").get("trip_output_operated") == asked_for
        if not asked_for:
            assert not meter.writes()
            meter.set_currents(1, 110)
        wait_for(lambda: meter.coils.get((9, 3)), "the coil")


def test_a_log_that_nobody_reads_stops_nothing(tmp_path, meter):
    meter.set_currents(1, 300)
    daemon = Daemon(tmp_path, modbus_link(meter) + relay_cable("a", 1, "2 s"))
    unread, full = os.pipe()
    os.write(full, bytes(fcntl.fcntl(full, fcntl.F_GETPIPE_SZ)))
    try:
        daemon.start(stderr=full).wait("alarm", alarm="trip")
        daemon.stop()
    finally:
        daemon.kill()
        os.close(unread), os.close(full)


def test_dead_outputs_delay_no_sample_and_no_other_output(tmp_path, meter, broker):
    meter.set_currents(1, 50)
    with FakeMeter() as dead:
        dead.tamper = lambda ask, reply: None
        stuck = relay_cable("b", 1, "2 s", 'trip_output = { modbus = "dead", coil = 0 }')
        tables = modbus_link(meter) + modbus_link(dead, "dead", timeout="60 s") + mqtt_output(broker)
        with Daemon(tmp_path, tables + stuck + coil_cable()) as daemon:
            daemon.wait("output_up")
            broker.process.send_signal(signal.SIGSTOP)
            time.sleep(0.6)
            meter.set_currents(1, 300)
            wait_for(lambda: meter.coils.get((9, 3)), "the coil")
            page = daemon.wait("alarm", cable="b", alarm="trip")
            assert (page.get("trip_output_ok", cable="b"), page.get("assumed_seconds_total", cable="b")) == (
                0,
                0,
            )
            assert len(dead.asks) == 1, "the dead output's first request is still waiting"
            assert page.get("output_queued_events") > 0
            daemon.stop()
