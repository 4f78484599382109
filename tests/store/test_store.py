"""Nothing is lost: restarts, kills, damage, a full disk."""

import csv
import json
import os
import random
import re
import resource
import shutil
import sqlite3
import subprocess
import threading
import time
from contextlib import closing

import pytest

from monitor.protection.types.view import Minute
from monitor.store.history import HistoryStore
from monitor.store.moment import LONGEST_DOWNTIME_S, UNKNOWN_DOWNTIME_S, Moment
from monitor.store.state import StateStore
from tests.rigs.commands import run
from tests.rigs.daemon import Daemon, modbus_link, relay_cable
from tests.rigs.support import DATA, wait_for

KILLS = int(os.environ.get("KILLS", "5"))
SHORT_LIFE = 'aging = { life = "1 day" }'


def heat_and_unload(daemon, meter):
    """Leaves cable "a" tripped and carrying 10 A."""
    meter.set_currents(1, 10)
    daemon.wait("data_valid", cable="a")
    meter.set_currents(1, 4000)
    daemon.wait("alarm", cable="a", alarm="trip")
    meter.set_currents(1, 10)
    return daemon.wait("current_amperes", 10, cable="a", phase="a")


def slow_site(meter):
    return modbus_link(meter) + relay_cable("a", time_constant="1 h", extra=SHORT_LIFE)


def test_a_restart_keeps_heat_aging_and_alarms_and_counts_the_time_as_missing(tmp_path, meter):
    with Daemon(tmp_path, slow_site(meter)) as daemon:
        before = heat_and_unload(daemon, meter)
        daemon.stop()
        meter.stop()
        stopped_s = time.monotonic()
        stored_c = StateStore(daemon.state, 100).load(0).cables["a"].snapshot.hottest_c
        down_s = time.monotonic() - stopped_s
        after = daemon.start().metrics()
        assert stored_c == pytest.approx(before.get("conductor_temperature_celsius"), abs=0.5)
        assert after.get("conductor_temperature_celsius") >= stored_c - 1e-6
        assert after.get("life_consumed_ratio") > before.get("life_consumed_ratio")
        assert after.get("assumed_seconds_total") > down_s
        assert after.get("data_valid") == 0
        assert {each.labels["alarm"] for each in after.all("alarm") if each.value} >= {
            "trip",
            "warning",
            "data-loss",
        }
        assert [event["alarm"] for event in daemon.events()].count("trip") == 1


def test_downtime_rests_on_the_wall_clock_only_after_a_reboot():
    stopped = Moment(1e9, 500, "boot-1")
    for jump_s in (-86400, 0, 86400):
        assert stopped.seconds_until(Moment(1e9 + 20 + jump_s, 520, "boot-1")) == 20
    assert stopped.seconds_until(Moment(1e9 + 90, 30, "boot-2")) == 90
    assert stopped.seconds_until(Moment(0, 30, "boot-2")) == UNKNOWN_DOWNTIME_S
    assert stopped.seconds_until(Moment(4e9, 30, "boot-2")) == LONGEST_DOWNTIME_S


def test_a_jump_of_the_wall_clock_changes_no_temperature(tmp_path, meter):
    # The daemon's Python takes its wall clock from the size of a file.
    jump = tmp_path / "jump"
    jump.write_bytes(b"..")
    (tmp_path / "sitecustomize.py").write_text(
        "import os, time\nreal = time.time\n"
        f"time.time = lambda: real() + 86400 * (os.path.getsize({str(jump)!r}) - 2)\n"
    )
    with Daemon(
        tmp_path, slow_site(meter), env={"PYTHONPATH": f"{tmp_path}:{os.environ['PYTHONPATH']}"}
    ) as daemon:
        before = heat_and_unload(daemon, meter)
        hot_c = before.get("conductor_temperature_celsius")
        for size in (4, 0):
            jump.write_bytes(b"." * size)
            assert daemon.api("status")["time_s"] - time.time() == pytest.approx(86400 * (size - 2), abs=60)
            samples = daemon.value("source_samples_total")
            page = daemon.wait("source_samples_total", lambda count, then=samples: count > then + 2)
            assert page.get("conductor_temperature_celsius") == pytest.approx(hot_c, abs=1)
            assert page.get("assumed_seconds_total") == before.get("assumed_seconds_total")


def test_killed_at_random_it_loses_no_announced_event_and_little_aging(tmp_path, meter, broker):
    """KILLS=100 runs the full count."""
    tables = (
        modbus_link(meter, poll="20 ms")
        + f'[mqtt.plant]\nurl = "{broker.url}"\n[output.mqtt]\nlink = "plant"\n'
    )
    tables += "".join(relay_cable(f"busy {unit}", unit, "1 s") for unit in range(2, 8))
    tables += relay_cable("steady", 1, "1 s", SHORT_LIFE)
    meter.set_currents(1, 100)
    dice, done = random.Random(4), threading.Event()

    def churn():
        loads = random.Random(5)
        while not done.wait(0.05):
            meter.set_currents(loads.randint(2, 7), loads.choice([0, 0, 160]))

    heard, daemon = broker.client("cablewatch/event"), Daemon(tmp_path, tables)
    threading.Thread(target=churn, daemon=True).start()
    try:
        for _ in range(KILLS):
            with daemon:
                time.sleep(dice.uniform(0, 1) ** 2 * 6)
                killed = Moment.at(time.monotonic())
            assert not list(daemon.state.glob("*corrupt*"))
            copy = shutil.copytree(daemon.state, tmp_path / "copy", dirs_exist_ok=False)
            with (
                closing(StateStore(copy, 10**6)) as store,
                closing(sqlite3.connect(store.path)) as connection,
            ):
                assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
                stored = {
                    row[0]: row[1:]
                    for row in connection.execute("SELECT id, cable, alarm, active FROM events")
                }
                behind_s = store.load(0).cables["steady"].moment.seconds_until(killed)
            shutil.rmtree(copy)
            print(f"{behind_s:.2f} s behind, {len(stored)} events")
            assert behind_s <= 5
            for event in map(json.loads, heard.payloads("cablewatch/event")):
                assert stored[event["id"]] == (event["cable"], event["alarm"], event["active"])
    finally:
        done.set()
    with daemon:
        # What was committed but not yet sent comes after the restart.
        wait_for(
            lambda: stored.keys() <= {json.loads(e)["id"] for e in heard.payloads("cablewatch/event")},
            "events",
        )
    assert len(stored) > 2 * KILLS


def scribble_on_the_header(path):
    path.write_bytes(b"not a database" * 20 + path.read_bytes()[280:])


def flip_a_stored_number(path):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE cables SET hottest_c = 41")


@pytest.mark.parametrize(
    "damage", [scribble_on_the_header, flip_a_stored_number, lambda path: path.write_bytes(b"")]
)
async def test_a_corrupt_store_is_set_aside_and_history_stands_in(tmp_path, meter, damage):
    meter.set_currents(1, 10)
    daemon = Daemon(tmp_path, modbus_link(meter) + relay_cable("miner", time_constant="1 h"))
    shutil.copytree(DATA / "store-1", daemon.state)
    with closing(HistoryStore(daemon.state, 100)) as history:
        await history.add([("miner", Minute(time.time(), 95, 95, 95, 10, 40, 0, 0.25))])
    damage(daemon.state / "state.sqlite3")
    damaged = (daemon.state / "state.sqlite3").read_bytes()
    with daemon:
        page = daemon.wait("service_alarm", alarm="store-corrupt")
        assert page.get("life_consumed_ratio") == pytest.approx(0.25)
        assert page.get("conductor_temperature_celsius") == pytest.approx(95, abs=1)
        (aside,) = daemon.state.glob("state.sqlite3.corrupt-*[0-9]")
        assert aside.read_bytes() == damaged
        assert aside.name in daemon.log
        if damage is flip_a_stored_number:
            assert "trip" in [event["alarm"] for event in daemon.events()[:5]], "the events are salvaged"
        aside.rename(tmp_path / "kept")
        daemon.wait("service_alarm", 0, alarm="store-corrupt")


def test_a_full_disk_raises_an_alarm_and_protection_carries_on(tmp_path, meter):
    daemon = Daemon(tmp_path, slow_site(meter))
    meter.set_currents(1, 10)

    def allow(size):
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    try:
        daemon.start(stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        daemon.wait("data_valid")
        allow(0)
        heat_and_unload(daemon, meter)
        daemon.wait("service_alarm", alarm="store-failure")
        allow(resource.RLIM_INFINITY)
        daemon.wait("service_alarm", 0, alarm="store-failure")
        assert {"trip", "store-failure"} <= {event["alarm"] for event in daemon.events()}

        daemon.stop()
        full = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))}
        daemon.start(stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **full)
        assert daemon.wait("service_alarm", alarm="store-failure").get("alarm", alarm="trip") == 1
    finally:
        daemon.kill()


@pytest.mark.parametrize("version", [1, 2])
def test_a_store_of_each_format_opens_whole_and_a_newer_one_is_left_alone(tmp_path, meter, version):
    cable = '[[cable]]\nname = "miner"\ntype = "G-GC 2/0 round"\nambient = "20 degC"\n'
    daemon = Daemon(
        tmp_path, modbus_link(meter) + cable + 'source = { modbus = "bus", meter = "eastron-sdm630" }\n'
    )
    shutil.copytree(DATA / f"store-{version}", daemon.state)
    expected = json.loads((daemon.state / "expected.json").read_text())

    def assert_whole():
        """Later formats add keys, columns and rows at the end."""
        events = json.loads(run("events", daemon.site, "--json"))["events"]
        assert len(events) >= len(expected["events"]["events"])
        assert all(
            old.items() <= new.items() for old, new in zip(expected["events"]["events"], events, strict=False)
        )
        old, new = expected["history"].splitlines(), run("history", daemon.site).splitlines()
        assert [line[: len(was)] for was, line in zip(old, new, strict=False)] == old

    assert_whole()
    assert run("history", daemon.site, "--daily") == expected["daily"]
    with daemon:
        page = daemon.metrics()
        assert page.get("service_alarm", alarm="store-corrupt") == 0
        assert page.get("conductor_temperature_celsius") >= expected["conductor_c"] - 0.01
        assert page.get("life_consumed_ratio") >= expected["life_consumed"] > 0
        daemon.stop()
    assert_whole()
    for name in ("history", "state"):
        with closing(sqlite3.connect(daemon.state / f"{name}.sqlite3")) as connection:
            assert connection.execute("PRAGMA user_version").fetchone() == (2,)
            connection.execute("PRAGMA user_version = 99")
    result = daemon.command("run")
    assert (result.returncode, "format 99, from a newer Cablewatch" in result.stderr) == (2, True)
    assert not list(daemon.state.glob("*corrupt*"))


def test_replacing_a_cable_restarts_its_aging_and_keeps_the_old_record(tmp_path, meter):
    name = "=1+1'; DROP TABLE cables; --\"\\"
    meter.set_currents(1, 100)
    with Daemon(tmp_path, modbus_link(meter) + relay_cable(name, 1, "1 s", SHORT_LIFE)) as daemon:
        daemon.wait("life_consumed_ratio", lambda life: life > 1e-5, cable=name)
        meter.set_currents(1, 0)
        old = daemon.wait("conductor_temperature_celsius", lambda hot_c: hot_c < 45).get(
            "life_consumed_ratio"
        )
        result = daemon.command("replace", "--cable", name, "--note", "work order 17")
        assert re.search(r"had used 0\.00\d+ % of its life", result.stdout), result.stderr
        assert daemon.value("life_consumed_ratio") < old / 10
        daemon.stop()
        assert "takes effect at its start" in daemon.command("replace", "--cable", name).stdout
        daemon.start()
        wait_for(lambda: [event["alarm"] for event in daemon.events()].count("replaced") == 2, "the second")
        assert "work order 17" in daemon.command("events").stdout
        days = {
            row["generation"]: row
            for row in csv.DictReader(daemon.command("history", "--daily").stdout.splitlines())
        }
        assert list(days) == ["1", "2", "3"]
        assert days["1"]["cable"] == f"'{name}"
        assert float(days["1"]["life_consumed"]) >= old


async def test_history_is_bounded_and_keeps_peaks_when_thinned(tmp_path):
    with closing(HistoryStore(tmp_path, 100)) as history:
        for minute in range(250):
            row = Minute(60 * minute, 50, 120 if minute == 222 else 51, 50, 100, 20, 0, minute / 1e6)
            await history.add([("a", row), ("b", row._replace(conductor_c=30))])
        rows = await history.read("a", 10**6, 1000)
        assert [row.time_s for row in rows] == [60 * minute for minute in range(150, 250)]
        assert rows[-1] == Minute(60 * 249, 50, 51, 50, 100, 20, 0, 249 / 1e6)
        thinned = await history.read("b", 100, 10)
        assert len(thinned) <= 11
        assert (max(row.peak_conductor_c for row in thinned), thinned[0].conductor_c) == (120, 30)
    with closing(sqlite3.connect(tmp_path / "history.sqlite3")) as connection:
        assert connection.execute("SELECT count(*) FROM minutes").fetchone() == (200,)
