"""MQTT payloads and faults from the field, each through a real mosquitto."""

import asyncio
import json
import socket
import time
from contextlib import asynccontextmanager

import pytest

from tests.rigs.broker import Broker
from tests.rigs.daemon import relay_cable
from tests.rigs.links import running
from tests.rigs.support import eventually

PHASES = 'topic = "t", fields = ["ia", "ib", "ic"]'
READY = relay_cable("ready", source='mqtt = "plant", topic = "ready"')


async def passed_through(inputs, broker):
    """All that was published before this has been handled."""
    before = len(inputs.samples["ready"])
    await eventually(
        lambda: broker.publish("ready", 1) or len(inputs.samples["ready"]) > before, "the subscription"
    )


@pytest.fixture
def listening(site_of, broker):
    @asynccontextmanager
    async def listen(keys, more=""):
        cables = relay_cable("a", source=f'mqtt = "plant", {keys}') + more + READY
        async with running(site_of(f'[mqtt.plant]\nurl = "{broker.url}"\n{cables}')) as inputs:
            await passed_through(inputs, broker)
            yield inputs

    return listen


def three(current_a, **more):
    return dict.fromkeys(("ia", "ib", "ic"), current_a) | more


def item(name, value, good=True, **more):
    return {"id": name, "v": value, "q": good} | more


SHELLY = {
    "id": 0,
    "a_current": 101.2,
    "b_current": 99.8,
    "c_current": 100.4,
    "n_current": None,
    "total_current": 301.4,
}
TELEGRAF = {"name": "modbus", "tags": {"slave": "7"}, "fields": {"ia": 101.2, "ib": 99.8, "ic": 100.4}}
OTHER_METER = {"name": "modbus", "tags": {"slave": "8"}, "fields": three(5)}
FORMS = {
    "bare number": ('topic = "t"', [("t", " 101.2\n")]),
    "usual names": ('topic = "t"', [("t", TELEGRAF["fields"])]),
    "numbers as text": (PHASES, [("t", {"ia": "101.2", "ib": "99.8", "ic": "100.4"})]),
    "nested": (
        'topic = "t", fields = ["m.i[0]", "m.i.1", "m.c"]',
        [("t", {"m": {"i": [101.2, 99.8], "c": 100.4}})],
    ),
    "scaled": (f'{PHASES}, scale = 0.001, ct_ratio = "500/5"', [("t", {"ia": 1012, "ib": 998, "ic": -1004})]),
    "a topic a phase": ('topics = ["p/1", "p/2", "p/3"]', [("p/1", 101.2), ("p/2", 99.8), ("p/3", 100.4)]),
    "shelly": ('preset = "shelly", topic = "em"', [("em/status/em:0", SHELLY)]),
    "shelly by its whole topic": (
        'preset = "shelly", topic = "em/status/em:0"',
        [("em/status/em:0", SHELLY)],
    ),
    "shelly monophase": (
        'preset = "shelly", topic = "em"',
        [(f"em/status/em1:{index}", {"current": each}) for index, each in enumerate((101.2, 99.8, 100.4))],
    ),
    "shelly events": (
        'preset = "shelly", topic = "em"',
        [
            ("em/events/rpc", {"params": {"wifi": {"rssi": -60}}}),
            ("em/events/rpc", {"params": {"em:0": SHELLY}}),
        ],
    ),
    "tasmota": (
        'preset = "tasmota", topic = "box"',
        [("tele/box/SENSOR", {"Time": "2026-01-05T10:00:00", "ENERGY": {"Current": [101.2, 99.8, 100.4]}})],
    ),
    "tasmota, one channel": (
        'preset = "tasmota", topic = "tele/box/SENSOR"',
        [("tele/box/SENSOR", {"Time": "2026-01-05T10:00:00", "ENERGY": {"Current": 101.2}})],
    ),
    "telegraf batch": (
        f'preset = "telegraf", {PHASES}, match = {{ "tags.slave" = 7 }}',
        [("t", {"metrics": [OTHER_METER, TELEGRAF, OTHER_METER]})],
    ),
    "telegraf's line protocol": (
        f'preset = "telegraf", {PHASES}, match = {{ "tags.host" = "load center" }}',
        [
            (
                "t",
                'modbus,host=load\\ center note="a, b=c",ia=101.2,ib=99.8,ic=1.004e2,on=t\n'
                "modbus,host=other ia=5i,ib=5i,ic=5i\nmodbus,host=load\\ center ia=",
            )
        ],
    ),
    "items by id": (
        'topic = "t", fields = ["values[id=plc.i[0]].v", "values[id=plc.b].v", "values[id=7].v"], quality = "q"',
        [
            (
                "t",
                {
                    "values": [
                        item("plc.fan", 5),
                        item(7, 100.4),
                        item("plc.i[0]", 101.2),
                        item("plc.b", 99.8),
                    ]
                },
            )
        ],
    ),
    "broken fields beside good ones": (
        PHASES,
        [("t", '{"DHT11":{"T":nan,"H":-inf,"x":,"s":"a:,}"},"y":ovf,"ia":101.2,"ib":099.8,"ic":+100.4,}')],
    ),
    "shelly, a circuit on each CT": (
        'preset = "shelly", topic = "em/status/em1:1"',
        [
            ("em/status/em1:1", {"current": 90}),
            ("em/events/rpc", {"params": {"em1:0": {"current": 5}, "em1:1": {"current": 101.2}}}),
            ("em/status/em1:2", {"current": 5}),
        ],
    ),
    "shelly events with fields": (
        'preset = "shelly", topic = "em", fields = ["c_current", "b_current", "a_current"]',
        [("em/events/rpc", {"params": {"em:0": SHELLY | {"a_current": 100.4, "c_current": 101.2}}})],
    ),
    "first shelly": (
        'preset = "shelly", topic = "shellies/em3"',
        [(f"shellies/em3/emeter/{index}/current", each) for index, each in enumerate((101.2, 99.8, 100.4))],
    ),
    "first shelly, one channel": (
        'preset = "shelly", topic = "shellies/em3/emeter/2"',
        [("shellies/em3/emeter/2/current", 101.2), ("shellies/em3/emeter/0/current", 5)],
    ),
    "zigbee2mqtt by X, Y and Z": (
        'preset = "zigbee2mqtt", topic = "plant/zigbee/clamp"',
        [("plant/zigbee/clamp", {"current_X": 101.2, "current_Y": 99.8, "current_Z": 100.4})],
    ),
    "zigbee2mqtt": (
        'preset = "zigbee2mqtt", topic = "clamp"',
        [("zigbee2mqtt/clamp", {"current": 101.2, "current_phase_b": 99.8, "current_phase_c": 100.4})],
    ),
    "zigbee2mqtt with a total": (
        'preset = "zigbee2mqtt", topic = "zigbee2mqtt/clamp"',
        [
            (
                "zigbee2mqtt/clamp",
                {"current": 301.4, "current_l1": 101.2, "current_l2": 99.8, "current_l3": 100.4},
            )
        ],
    ),
}


@pytest.mark.parametrize("form", FORMS)
async def test_each_form_of_payload(listening, broker, form):
    keys, messages = FORMS[form]
    async with listening(keys) as inputs:
        for message in messages:
            broker.publish(*message)
        one_ct = form == "bare number" or form.endswith(("one channel", "each CT"))
        await inputs.shows(*([101.2] if one_ct else [101.2, 99.8, 100.4]))
        await passed_through(inputs, broker)
        assert inputs.health().errors == {}
        assert 5 not in inputs.seen()


@pytest.mark.parametrize("quality", ["q", "values[id=plc.pump].q"])
async def test_a_value_of_bad_quality_is_missing(listening, broker, quality):
    async with listening(f'topic = "t", fields = ["values[id=plc.pump].v"], quality = "{quality}"') as inputs:
        bad = [item("plc.pump", 0, each) for each in (False, 0, "Bad_NoCommunication", "uncertain", 64)]
        bad += [{"id": "plc.pump", "q": False}, {"id": "plc.pump", "v": 0}]
        for times, (good, each) in enumerate(zip([True, 1, "GOOD", 192, "ok", True, True], bad, strict=True)):
            broker.publish("t", {"values": [item("plc.fan", 12, False), item("plc.pump", 210 + times, good)]})
            broker.publish("t", {"values": [item("plc.fan", 12)]})
            await eventually(lambda times=times: 210 + times in inputs.seen(), "the good value")
            broker.publish("t", {"values": [each, item("plc.fan", 12)]})
            await inputs.counts("flagged", times + 1)
            assert not inputs.reading().data_valid
        assert min(inputs.seen()) == 210 and inputs.health().errors == {"flagged": 7}


async def test_line_protocol_without_its_preset_is_named(listening, broker):
    async with listening(PHASES) as inputs:
        broker.publish("t", "modbus,host=gw ia=1,ib=2,ic=3 1790000000000000000")
        await inputs.counts("no-field")
        assert 'set preset = "telegraf"' in inputs.health().last_error


@pytest.mark.parametrize("name", ["clamp", "section 3/clamp"])
async def test_a_dead_zigbee_bridge_is_data_loss_under_any_base_topic(listening, broker, name):
    broker.publish(f"plant/zigbee/{name}/availability", {"state": "online"}, retain=True)
    async with listening(f'preset = "zigbee2mqtt", topic = "plant/zigbee/{name}"') as inputs:
        broker.publish(f"plant/zigbee/{name}", dict.fromkeys(("current_a", "current_b", "current_c"), 80))
        await inputs.shows(80)
        broker.publish("plant/zigbee/bridge/state", {"state": "offline"})
        await inputs.loses_data()


async def test_retained_and_empty_payloads_are_no_readings(listening, broker):
    broker.publish("t", 5, retain=True)
    async with listening('topic = "t"') as inputs:
        broker.publish("t", "", retain=True)
        await passed_through(inputs, broker)
        assert not inputs.samples["a"]
        assert inputs.health().errors == {"retained": 1}


async def test_absent_phases_age_as_usual_and_silence_is_data_loss(listening, broker):
    async with listening(f'{PHASES}, stale_after = "1500 ms"') as inputs:
        for payload in (three(50), {"ia": 70}, {"voltage": 480}):
            broker.publish("t", payload)
        await inputs.shows(70, 50, 50)
        await eventually(
            lambda: broker.publish("t", {"ia": 70}) or not inputs.reading().data_valid, "the loss"
        )
        assert (inputs.events[-1].alarm, inputs.events[-1].active) == ("data-loss", True)
        assert inputs.health().errors == {"no-field": 1}


@pytest.mark.parametrize("value", [None, True, "unavailable", "1,5", [1], {}, 1e9, float("nan")])
async def test_a_phase_that_is_no_current_is_invalid_and_not_zero(listening, broker, value):
    async with listening(PHASES) as inputs:
        broker.publish("t", three(150))
        broker.publish("t", three(150, ib=value))
        await inputs.loses_data()
        assert inputs.seen() == {150}


async def test_a_source_that_publishes_on_change_is_valid_until_it_goes_offline(
    listening, broker, monkeypatch
):
    monkeypatch.setattr("monitor.links.mqtt.settings.STALE_AFTER_S", 1.5)
    broker.publish("em/online", "true", retain=True)
    async with listening('preset = "shelly", topic = "em"') as inputs:
        broker.publish("em/status/em:0", SHELLY)
        await inputs.is_held()
        assert inputs.reading().data_valid
        broker.publish("em/online", "false", retain=True)
        await inputs.counts("offline")
        assert not inputs.reading().data_valid
        broker.publish("em/online", "true", retain=True)
        await passed_through(inputs, broker)
        await asyncio.sleep(0.7)
        assert not inputs.reading().data_valid, "what it said before it went away proves nothing"


@pytest.mark.parametrize("cause", ["out-of-order", "bad-payload"])
async def test_a_dropped_change_ends_the_holding_of_the_old_value(listening, broker, cause, monkeypatch):
    monkeypatch.setattr("monitor.links.mqtt.settings.STALE_AFTER_S", 0.5)
    broker.publish("em/online", "true", retain=True)
    async with listening('preset = "shelly", topic = "em"') as inputs:
        broker.publish("em/status/em:0", SHELLY)
        await inputs.is_held()
        change = json.dumps({"params": {"ts": time.time() - 60, "em:0": {"a_current": 400}}})
        broker.publish("em/events/rpc", change[:-1] if cause == "bad-payload" else change)
        await inputs.counts(cause)
        await asyncio.sleep(0.55)
        assert not inputs.reading().data_valid


async def test_a_backlog_is_dropped_and_not_taken_for_fresh(listening, broker, monkeypatch):
    monkeypatch.setattr("monitor.links.mqtt.intake.MOST_BEHIND_S", 0.0)
    monkeypatch.setattr("monitor.links.mqtt.intake.LONGEST_TURN_S", 0.0)
    async with listening('topic = "t"') as inputs:
        with socket.create_connection(("127.0.0.1", broker.port)) as flood:
            flood.sendall(b"\x10\x0d\0\4MQTT\4\2\0\0\0\1x" + b"\x30\x04\0\1t5" * 30_000)
            time.sleep(0.2)  # noqa: ASYNC251 - the loop is to fall behind
            await inputs.counts("too-fast", cable="ready")
        assert inputs.health().errors["too-fast"] < 29_000
        await passed_through(inputs, broker)


async def test_a_login_that_is_never_answered_leaves_no_socket_open(site_of, monkeypatch):
    monkeypatch.setattr("monitor.links.mqtt.broker.TIMEOUT_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as frozen:
        link = f'[mqtt.plant]\nurl = "mqtt://127.0.0.1:{frozen.getsockname()[1]}"\n'
        async with running(site_of(link + READY)) as inputs:
            await inputs.counts("connection", cable="ready")
            with frozen.accept()[0] as peer:
                peer.settimeout(5)
                assert b"MQTT" in peer.recv(1000)
                assert peer.recv(1000) == b""


async def test_duplicated_old_and_future_messages_block_no_later_one(listening, broker):
    async with listening(f'{PHASES}, timestamp = "ts"') as inputs:
        now_s = time.time()
        for stamps in ([(50, -1)], [(50, -1), (5, -4), (6, -3600), (60, 86400)], [(70, 0)]):
            for current_a, offset_s in stamps:
                broker.publish("t", three(current_a, ts=1000 * (now_s + offset_s)))
            await inputs.shows(current_a)
        assert [sample[0] for sample in inputs.samples["a"]] == [50, 60, 70]
        assert inputs.health().errors == {"duplicate": 1, "out-of-order": 2}


async def test_it_resubscribes_after_the_broker_restarts(listening, broker):
    async with listening(PHASES) as inputs:
        broker.stop()
        await inputs.counts("connection")
        broker.start()
        await passed_through(inputs, broker)
        broker.publish("t", three(80))
        await inputs.shows(80)


async def test_a_refused_login_is_named_and_the_password_is_not(site_of, tmp_path, caplog):
    with Broker(tmp_path, login=("watch", "right")) as broker:
        url = broker.url.replace("//", "//watch:wr0ng@")
        async with running(site_of(f'[mqtt.plant]\nurl = "{url}"\n{READY}')) as inputs:
            await inputs.counts("login", cable="ready")
    assert "refused the login" in caplog.text
    assert "wr0ng" not in caplog.text


async def test_past_the_limits_input_is_dropped_and_counted_and_the_newest_wins(listening, broker):
    async with listening(PHASES) as inputs:
        broker.publish("t", three(1, padding="x" * 70_000))
        broker.publish("t", json.dumps(three(2))[:-1] + ', "deep": ' + "[" * 17 + "]" * 17 + "}")
        broker.publish("t", "[" * 50_000)
        broker.publish("t", '{"ia": 3')
        await passed_through(inputs, broker)
        assert inputs.health().errors == {"too-large": 1, "too-deep": 2, "bad-payload": 1}
        flood = broker.client()
        for current_a in range(10, 900):
            flood.publish("t", three(current_a), qos=0)
        flood.publish("t", three(900))
        await inputs.shows(900)
        assert len(inputs.samples["a"]) + inputs.health().errors["too-fast"] == 891
        assert inputs.samples["a"] == sorted(inputs.samples["a"])
