"""Whatever bytes come, the decoders do not crash and no NaN reaches a cable's state."""

import json
import math
import time
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.links.channel import ReadError
from monitor.links.modbus.connection import Connection, Request
from monitor.links.modbus.settings import WORDS, ModbusLink
from monitor.links.mqtt import payload
from monitor.protection.readings import read
from monitor.site.loading import load_site
from tests.rigs.daemon import relay_cable
from tests.rigs.links import Inputs

KEYS = [
    "ia",
    "ib",
    "ic",
    "ts",
    "current",
    "a_current",
    "ENERGY",
    "Current",
    "Time",
    "params",
    "em:0",
    "fields",
]
KEYS += ["metrics", "timestamp", "last_seen", "state", "tags", "values", "id", "v", "q"]
DOCUMENTS = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=8) | st.datetimes().map(str),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=5),
    max_leaves=12,
)
ALMOST = st.lists(
    st.sampled_from([*'{}[]",:= \\\n', '"ia"', "ia", "nan", "1", "1e999", "t", "5i", '"ts"']), max_size=25
).map(lambda pieces: "".join(pieces).encode())
PAYLOADS = st.binary(max_size=40) | ALMOST | DOCUMENTS.map(lambda document: json.dumps(document).encode())


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    sources = [
        f'mqtt = "m", topic = "t", preset = "{name}"'
        for name in ("shelly", "tasmota", "telegraf", "zigbee2mqtt")
    ]
    sources += [
        'mqtt = "m", topic = "t", timestamp = "ts"',
        'mqtt = "m", topic = "t", fields = ["values[id=1].v", "[id=1].v"], quality = "q", timestamp = "ts"',
        'mqtt = "m", topics = ["t", "u"], match = { tags = 1 }',
    ]
    for kind in WORDS:
        for more in ("", ', word_order = "low-first", scale_register = 12, scale = 1e9'):
            sources.append(f'modbus = "b", registers = [0, 4, 8], type = "{kind}"{more}')
    path = tmp_path_factory.mktemp("fuzz") / "site.toml"
    links = '[mqtt.m]\nurl = "mqtt://127.0.0.1"\n[modbus.b]\nurl = "tcp://127.0.0.1"\n'  # Never opened.
    path.write_text(
        links + "".join(relay_cable(str(index), source=each) for index, each in enumerate(sources))
    )
    return Inputs(load_site(path))


def assert_sound(inputs):
    for element in inputs.elements.values():
        reading = read(element, forecasts=False)
        assert np.isfinite(element.memory.state.work[0]).all()
        assert all(
            math.isfinite(each)
            for each in (*reading.currents_a, reading.conductor_c, reading.life_consumed)
            if each
        )


@settings(max_examples=300)
@given(PAYLOADS)
def test_any_payload(inputs, content):
    assert payload.says_online(content) in (True, False)
    with suppress(ReadError):
        document = payload.parse(content)
        for channel in inputs.links.by_name["mqtt.m"].channels:
            for topic in channel.routes:
                channel.take(topic, document)
            channel.attend(time.monotonic() + 1)
    assert_sound(inputs)


@settings(max_examples=200)
@given(st.binary(min_size=24, max_size=24), st.integers(-12, 12))
def test_any_registers(inputs, data, power):
    for channel in inputs.links.by_name["modbus.b"].channels:
        channel.take({Request(3, 0, 13): data + power.to_bytes(2, signed=True)})
    assert_sound(inputs)


@settings(max_examples=300)
@given(st.sampled_from(["tcp", "rtu+tcp"]), st.binary(max_size=60))
def test_any_bytes_on_a_modbus_link(scheme, noise):
    connection = Connection(ModbusLink(url=f"{scheme}://127.0.0.1:1"))
    assert noise.endswith(connection.take_frames(noise))
