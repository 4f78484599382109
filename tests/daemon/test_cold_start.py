"""A start for which the caches lack the machine code, or a cable's network."""

import asyncio
import os
import shutil
import signal
import threading
import urllib.error
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path

import aiohttp
import pytest

from monitor.cables.errors import InputError
from monitor.daemon import cold_start, fleet
from monitor.daemon.clock import Clock
from monitor.daemon.daemon import Daemon
from monitor.daemon.preparation import prepare
from monitor.links.sockets import bind
from monitor.protection.types import Sample
from monitor.protection.warm_up import warm_up_kernel
from monitor.store.commands import send
from monitor.thermal.cache import kernel_folder
from tests.rigs import daemon as daemon_rig
from tests.rigs.daemon import Metrics, modbus_link, relay_cable
from tests.rigs.support import cablewatch, eventually, wait_for

COIL = 'trip_output = { modbus = "bus", unit = 9, coil = 3, latch = true }'


def children(pid):
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return [int(each) for task in tasks for each in (task / "children").read_text().split()]


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def test_with_an_empty_cache_a_coil_operates_while_the_compiler_works(tmp_path, meter):
    spares = [relay_cable(f"spare {unit}", unit) for unit in range(2, cold_start.MOST_INTERPRETED + 2)]
    for unit in range(1, len(spares) + 2):
        meter.set_currents(unit, 300 if unit == 1 else 10)
    tables = modbus_link(meter, poll="1 s") + "".join(spares) + relay_cable("a", extra=COIL)
    with daemon_rig.Daemon(tmp_path, tables, env={"CABLEWATCH_CACHE_DIR": str(tmp_path / "cache")}) as daemon:
        wait_for(lambda: meter.coils.get((9, 3)), "the coil")
        (compiler,) = children(daemon.process.pid)
        os.kill(compiler, signal.SIGSTOP)  # However fast the machine is.
        try:
            page = wait_for(
                lambda: len((page := daemon.metrics()).all("ampacity_amperes")) == len(spares) and page,
                "the others",
            )
            waiting = [each.labels["cable"] for each in page.all("protected") if not each.value]
            assert waiting == [f"spare {len(spares) + 1}"]
            assert page.get("service_alarm", alarm="unprotected") == 1
            assert daemon.fetch("/healthz") == "ok\n"
            with pytest.raises(urllib.error.HTTPError, match="503") as refusal:
                daemon.fetch("/readyz")
            refusal.value.close()
        finally:
            os.kill(compiler, signal.SIGCONT)
        daemon.stop()
        wait_for(lambda: has_ended(compiler), "the compiler to end with the daemon")


def test_machine_code_takes_over_and_prepare_leaves_nothing_to_do(tmp_path, meter):
    warm_up_kernel()
    kept = shutil.copytree(kernel_folder(), tmp_path / "cache" / kernel_folder().name)
    min(kept.iterdir(), key=lambda each: each.stat().st_size).write_bytes(b"damaged")
    meter.set_currents(1, 50)
    tables = modbus_link(meter) + relay_cable("a")
    with daemon_rig.Daemon(tmp_path, tables, env={"CABLEWATCH_CACHE_DIR": str(kept.parent)}) as daemon:
        wait_for(lambda: "the estimators are compiled" in daemon.log, "the compiler")
        assert "once for this installation" not in daemon.log, (
            "it compiled on the protection loop's interpreter"
        )
        meter.set_currents(1, 300)
        daemon.wait("alarm", alarm="trip")
        daemon.write(tables + relay_cable("b", 2, "33 s"))
        assert "newly built: 1." in daemon.command("prepare").stdout
        daemon.stop()
        before = daemon.log
        assert daemon.start().fetch("/readyz") == "ok\n"
        assert not {"compiling", "building"} & set(daemon.log.removeprefix(before).split())


def test_prepare_says_where_it_cannot_write(tmp_path):
    (tmp_path / "a file").touch()
    refused = cablewatch("prepare", env=os.environ | {"CABLEWATCH_CACHE_DIR": str(tmp_path / "a file")})
    assert (refused.returncode, f"cannot be written to {tmp_path}" in refused.stderr) == (2, True)


@pytest.fixture
def held_back(site_of, tmp_path, meter, monkeypatch):
    """A daemon whose clock and samples the test gives. The network of `slow` comes when `built` is set."""
    built, faults = threading.Event(), []

    def built_in_turn(cables, _):
        built.wait()
        if faults:
            raise faults[0]
        yield list(cables)

    monkeypatch.setattr(cold_start, "built_in_turn", built_in_turn)
    monkeypatch.setattr("monitor.daemon.daemon.GRACE_S", 0.01)
    meter.tamper = lambda ask, reply: reply if ask.unit == 9 else None

    @asynccontextmanager
    async def run(cables, slow):
        site = site_of('[service]\nlisten = "0"\n' + modbus_link(meter, timeout="100 ms") + cables)
        clock = Clock()
        clock.held_s = clock.now_s()
        daemon = Daemon(replace(prepare(site), unbuilt=frozenset(slow)), tmp_path, clock)
        with bind(site.service.listen) as bound:
            async with daemon.running(bound):
                yield daemon

    run.built, run.faults = built, faults
    yield run
    built.set()


def load(daemon, *currents_a):
    for current_a in currents_a:
        daemon.clock.held_s += 1
        for name in daemon.fleet.names:
            daemon.fleet.take(Sample(name, (current_a,) * 3))


async def fetch(daemon, path):
    async with aiohttp.ClientSession() as client, client.get(daemon.url + path) as response:
        return await (response.text() if path == "metrics" else response.json())


async def protect_all(held_back, daemon):
    held_back.built.set()
    await eventually(lambda: not daemon.fleet.waiting, "the last cable")
    await daemon.event_log.settled()


async def test_a_cable_that_waited_has_lost_nothing(held_back):
    async with held_back(relay_cable("quick") + relay_cable("slow", 2), {"slow"}) as daemon:
        load(daemon, *[50] * 5, *[250] * 10, float("nan"), *[20] * 40)
        shown = await fetch(daemon, "api/v1/cable?cable=slow")
        assert (shown["protected"], shown["conductor_c"]) == (False, None)
        assert shown["service_alarms"] == {"unprotected": "1 of 2 cables wait; their samples are kept"}
        await protect_all(held_back, daemon)
        quick, slow = map(daemon.view.reading, daemon.fleet.names)
        assert slow.protected and slow.trips == 1 and not daemon.view.service_alarms
        for field in ("conductor_c", "floor_c", "life_consumed", "above_rated_s"):
            assert getattr(slow, field) == pytest.approx(getattr(quick, field), rel=1e-3)
        quick, slow = [await daemon.view.events(name, 99) for name in daemon.fleet.names]
        assert [(each.alarm, each.active) for each in slow] == [(each.alarm, each.active) for each in quick]
        assert [each.time_s for each in slow] == pytest.approx([each.time_s for each in quick], abs=0.1)


async def test_samples_beyond_the_room_are_counted_and_become_missing_data(held_back, monkeypatch):
    async with held_back(relay_cable("a"), ()) as daemon:
        load(daemon, 50, 50)
    monkeypatch.setattr(fleet, "MOST_KEPT", 10)
    async with held_back(relay_cable("a"), {"a"}) as daemon:
        load(daemon, *[60] * 30)
        assert Metrics(await fetch(daemon, "metrics")).get("unprotected_samples_dropped_total") == 20
        await protect_all(held_back, daemon)
        assert daemon.view.reading("a").assumed_s == pytest.approx(21, abs=1)


async def test_a_trip_that_is_over_when_its_samples_are_taken_does_not_pulse_the_coil(held_back, meter):
    async with held_back(relay_cable("a", extra=COIL.replace(", latch = true", "")), {"a"}) as daemon:
        load(daemon, *[250] * 10, *[0] * 2000)
        await protect_all(held_back, daemon)
        await eventually(lambda: daemon.fleet.elements["a"].output == "idle", "the coil to be read back")
        assert daemon.view.reading("a").trips == 1
    assert (9, 3, True) not in meter.writes()


async def test_a_latch_holds_through_a_rename_a_wait_and_a_stop(held_back, meter, tmp_path):
    async with held_back(relay_cable("old", extra=COIL), ()) as daemon:
        load(daemon, *[250] * 10)
    meter.coils.clear()
    async with held_back(relay_cable("new", extra=COIL), {"new"}) as daemon:
        await eventually(lambda: meter.coils.get((9, 3)), "the coil")
        assert daemon.view.is_active("new", "trip")
    send(tmp_path, "replace", "new", "")
    async with held_back(relay_cable("new", extra=COIL), {"new"}) as daemon:
        await asyncio.sleep(0.1)
        await protect_all(held_back, daemon)
        assert daemon.view.reading("new").trip_output
        await eventually(lambda: daemon.fleet.elements["new"].generation == 2, "the command that waited")


async def test_a_cable_that_cannot_be_modelled_still_refuses_the_start(held_back):
    held_back.faults.append(InputError("no network"))
    with pytest.raises(ExceptionGroup) as caught:
        async with held_back(relay_cable("a"), {"a"}):
            held_back.built.set()
            await eventually(lambda: False, "the refusal")
    assert caught.group_contains(InputError, match="no network")


def test_circuits_that_warm_each_other_wait_together(site_of):
    def circuit(name, trench, offset_m):
        soil = 'kind = "buried", depth = "1 m", soil_resistivity = "1 K*m/W"'
        where = f'installation = {{ {soil}, trench = "{trench}", offset = "{offset_m} m" }}'
        return f'[[cable]]\nname = "{name}"\ntype = "G-GC 2/0 round"\nambient = "20 degC"\n{where}\n'

    site = site_of(
        circuit("a", "east", 0) + circuit("c", "west", 0) + circuit("b", "east", 1) + circuit("d", "west", 1)
    )
    assert cold_start.must_wait(cold_start.Prepared(site, {}, None, None, unbuilt=frozenset("b"))) == {
        "a",
        "b",
    }
