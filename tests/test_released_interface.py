"""Nothing that a release offered may be lost.

tests/data/released-interface.txt has a line for each name. Lines are only ever added, by
`RECORD_INTERFACE=1 pytest tests/test_released_interface.py`.
"""

import dataclasses
import inspect
import json
import os
import socket
import struct

import pytest
import typer

import cablewatch as api
from monitor.cli.main import app
from simulators.__main__ import app as simulators
from tests.rigs.commands import run
from tests.rigs.daemon import Daemon, modbus_link
from tests.rigs.support import DATA, ROOT, cablewatch, free_port, wait_for

RECORD = DATA / "released-interface.txt"
MINE, SUBSTATION = ROOT / "config" / "mine-load-center.toml", ROOT / "config" / "substation.toml"
LOAD = ROOT / "config" / "loads" / "pump.csv"
PLATE = '{ current = "100 A", ambient = "40 degC", max_temperature = "90 degC", time_constant = "600 s" }'


def assert_kept(kind, names):
    present = {f"{kind} {name}" for name in names}
    released = set(RECORD.read_text(encoding="utf-8").splitlines())
    if os.environ.get("RECORD_INTERFACE"):
        released |= present
        RECORD.write_text("".join(f"{line}\n" for line in sorted(released)), encoding="utf-8")
    assert any(line.startswith(f"{kind} ") for line in released)
    assert not sorted(line for line in released - present if line.startswith(f"{kind} "))


def keys(node, path):
    """Every path into a JSON document."""
    yield path
    if isinstance(node, dict):
        for key, value in node.items():
            yield from keys(value, f"{path}.{key}")
    elif isinstance(node, list):
        for value in node:
            yield from keys(value, path)


def test_commands_and_flags():
    def flags():
        for program, application in (("cablewatch", app), ("simulators", simulators)):
            group = typer.main.get_command(application)
            for name, command in {"": group, **group.commands}.items():
                arguments = [each for each in command.params if each.param_type_name == "argument"]
                yield from (f"{program} {name} argument-{place}" for place in range(len(arguments) + 1))
                for each in command.params:
                    for flag in (*each.opts, *each.secondary_opts) if each not in arguments else ():
                        yield f"{program} {name} {flag}"

    assert_kept("flag", flags())


def test_site_file_keys_and_their_choices():
    schema = json.loads(cablewatch("schema").stdout)

    def walk(node, path):
        if not isinstance(node, dict):
            return
        yield path
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for choice in (
            *node.get("enum", ()),
            *node.get("examples", ()),
            *[node.get("const")] * ("const" in node),
        ):
            yield f"{path}={choice}"
        for each in (*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items")):
            yield from walk(each, path)
        yield from walk(node.get("additionalProperties"), f"{path}.*")
        for key, each in node.get("properties", {}).items():
            yield from walk(each, f"{path}.{key}")

    assert_kept("key", walk(schema, "site"))


def test_python_names():
    def names():
        for name in api.__all__:
            public = getattr(api, name)
            members = {name: public} | {
                f"{name}.{key}": value for key, value in vars(public).items() if not key.startswith("_")
            }
            for member, value in members.items():
                yield member
                if inspect.isfunction(value):
                    for place, each in enumerate(inspect.signature(value).parameters.values()):
                        yield f"{member}({each.name if each.kind == each.KEYWORD_ONLY else f'{place}:{each.name}'})"
            if dataclasses.is_dataclass(public):
                yield from (f"{name}.{field.name}" for field in dataclasses.fields(public))
            yield from (f"{name}[{at}]={field}" for at, field in enumerate(getattr(public, "_fields", ())))

    assert_kept("python", names())


def test_what_the_desk_commands_print(tmp_path):
    (tmp_path / "site.toml").write_text(f'[[cable]]\nname = "a"\nnameplate = {PLATE}\n')
    trace = tmp_path / "trace.csv"
    calls = [
        ["rate", MINE],
        ["rate", SUBSTATION],
        ["size", MINE, "--cable", "miner", "--current", "250 A"],
        ["emergency", MINE, "--cable", "miner", "--preload", "70 %"],
        ["pump-charts"],
        ["simulate", MINE, "--cable", "miner", "--current", "600 A", "--on", "20 min", "--off", "5 min"],
        ["curve", MINE, "--cable", "miner"],
        ["replay", tmp_path / "site.toml", LOAD, "--initial", "95 degC", "--trace", trace],
        ["calibrate", tmp_path / "site.toml", trace],
    ]
    names = []
    for call in calls:
        document = json.loads(run(*call, "--json"))
        names += keys(document, call[0])
        for cable in document["cables"] if call[0] == "rate" else ():
            names += (f"rate.sheet={line['key']}" for line in cable.get("sheet", ()))
    names += (f"trace column {name}" for name in trace.read_text().partition("\n")[0].split(","))
    assert_kept("json", names)


@pytest.fixture
def daemon(tmp_path, meter, broker):
    """A tripped cable with every output, a second that has a route, and an error on a source."""
    meter.set_currents(1, 50)
    meter.set_currents(2, 9000)
    scada_port = free_port()
    tables = f"""{modbus_link(meter)}
        [mqtt.plant]
        url = "{broker.url}"
        [output.mqtt]
        link = "plant"
        interval = "1 s"
        [output.modbus]
        listen = "127.0.0.1:{scada_port}"
        [[cable]]
        name = "steady"
        nameplate = {PLATE}
        alarms = {{ warning = "81 degC" }}
        source = {{ modbus = "bus", unit = 1, meter = "eastron-sdm630" }}
        [[cable]]
        name = "hot"
        type = "G-GC 2/0 round"
        ambient = "30 degC"
        source = {{ modbus = "bus", unit = 2, meter = "eastron-sdm630" }}
        trip_output = {{ modbus = "bus", unit = 2, coil = 0, latch = true }}
        route = [{{ name = "entry", kind = "air" }}]
        [[cable]]
        name = "dead"
        nameplate = {PLATE}
        source = {{ modbus = "bus", unit = 3, meter = "eastron-sdm630" }}
    """
    with Daemon(tmp_path, tables) as running:
        running.scada_port = scada_port
        running.wait("trip_output_operated", cable="hot")
        running.wait("alarm", cable="dead", alarm="data-loss")
        yield running


def test_what_the_daemon_serves(daemon, broker):
    listener = broker.client("cablewatch/#")
    names = [f"route {path}" for path in ("/", "/healthz", "/readyz") if daemon.fetch(path)]
    for route in ("status", "cable?cable=hot", "history?cable=hot", "events"):
        names += keys(daemon.api(route), f"route /api/v1/{route}")
    names += (
        f"history column {at}={each}" for at, each in enumerate(daemon.api("history?cable=hot")["columns"])
    )
    own_labels = ("cable", "le", "version", "source", "link", "cause", "section")
    for sample in daemon.metrics().samples:
        labels = (
            key if key in own_labels else f"{key}={value}" for key, value in sorted(sample.labels.items())
        )
        names.append(f"metric {sample.name}{{{','.join(labels)}}}")

    assert daemon.command("replace", "--cable", "steady").returncode == 0
    wanted = {"cablewatch/event", "cablewatch/cable/dead/state", "cablewatch/cable/hot/state"}
    wait_for(lambda: wanted <= {message.topic for message in list(listener.messages)}, "the topics")
    for message in list(listener.messages):
        is_json = message.payload.startswith(b"{")
        names += keys(json.loads(message.payload) if is_json else None, f"topic {message.topic}")

    names += keys(json.loads(daemon.command("events", "--json").stdout), "events")
    names += keys(json.loads(daemon.command("probe", "--cable", "steady", "--json").stdout), "probe")
    for flags in ((), ("--daily",)):
        headings = daemon.command("history", *flags).stdout.partition("\n")[0].split(",")
        names += (f"history{''.join(flags)} column {at}={each}" for at, each in enumerate(headings))
    assert_kept("live", names)

    def registers(address, count):
        with socket.create_connection(("127.0.0.1", daemon.scada_port)) as client:
            client.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, 3, address, count))
            return client.makefile("rb").read(9 + 2 * count)[9:]

    version, _, cables, anywhere, own = struct.unpack(">5H", registers(0, 5))
    assert (version, cables, anywhere & 0b11111, own) == (1, 3, 0b01111, 0)
    alarms, status, conductor, exponential, *rest = struct.unpack(">2H6h8H6f", registers(100, 28))
    assert (alarms, status & 0b1111) == (0, 0b0111)
    assert rest[:11] == [32767, 400, 810, 900, 50, 50, 50, 100, 65534, 65534, 0]
    assert (conductor / 10, exponential / 10) == pytest.approx((rest[12], rest[12]), abs=0.1)
    assert rest[13:17] == [50, 50, 50, float("inf")]
    assert rest[11] == round(1e4 * rest[17]) == 0
    alarms, status = struct.unpack(">2H", registers(132, 2))
    assert (alarms & 0b11111, status & 0b1111) == (0b00111, 0b1111)
