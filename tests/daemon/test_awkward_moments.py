"""Stops, reloads, resets and operators' commands at the worst time."""

import asyncio
import os
import select
import signal
import socket
import struct
import subprocess
import sys
import termios
from contextlib import ExitStack, asynccontextmanager

import pytest
import uvloop

from monitor.daemon.clock import Clock
from monitor.daemon.daemon import Daemon
from monitor.daemon.preparation import prepare
from monitor.links.channel import ReadError
from monitor.links.modbus.connection import Connection, Request
from monitor.links.modbus.scada import ScadaServer
from monitor.links.modbus.settings import ScadaSettings
from monitor.links.output import Surroundings
from monitor.links.sockets import bind
from monitor.protection.types import Sample
from monitor.store.database import visit
from monitor.store.history import HISTORY, read_minutes
from monitor.store.state import STATE, Command, saved_cables
from tests.rigs import daemon as daemon_rig
from tests.rigs.daemon import modbus_link, relay_cable
from tests.rigs.fake_meter import FakeMeter
from tests.rigs.support import cablewatch, eventually, free_port, wait_for

COIL = 'trip_output = { modbus = "bus", coil = 0, latch = true'


@pytest.fixture
def by_hand(site_of, tmp_path, meter):
    """A daemon whose clock and samples the test gives, with the meter silent."""

    def site(extra, name="a"):
        head = '[service]\nlisten = "0"\nstate_dir = "."\n' + modbus_link(meter, timeout="60 s")
        return site_of(head + relay_cable(name, 1, "100 s", extra))

    @asynccontextmanager
    async def run(extra=""):
        meter.tamper, clock, prepared = lambda ask, reply: None, Clock(), prepare(site(extra))
        clock.held_s = clock.now_s()
        daemon = Daemon(prepared, tmp_path, clock)

        def load(current_a, span_s):
            for _ in range(span_s):
                daemon.fleet.take(Sample("a", (current_a,) * 3))
                clock.held_s += 1
            return daemon.fleet.elements["a"]

        with bind(prepared.site.service.listen) as bound:
            async with daemon.running(bound):
                run.operator = daemon.operator
                yield daemon.fleet, load

    run.site = site
    return run


async def test_a_forced_release_holds_although_assumed_current_may_trip(by_hand):
    async with by_hand(f"{COIL}, on_assumed_current = true }}") as (_, load):
        assert load(200, 30).output == "operated"
        load(0, 1)
        await by_hand.operator.obey(Command(1, "acknowledge", "a", "force"))
        live = load(0, 2)
        assert (live.output, "trip" in live.element.alarms) == ("releasing", True)
        assert "trip" not in load(0, 300).element.alarms
        load(105, 70)
        assert load(float("nan"), 900).output == "operated", "the next trip is on assumed current"


@pytest.mark.parametrize("key", ['alarms = { trip = "80 degC" }', 'hot_spot_allowance = "10 K"'])
async def test_a_measured_load_under_the_rating_that_holds_a_trip_operates_the_coil(by_hand, key):
    async with by_hand(f"{COIL} }}\n{key}\ninitial_rise_cap = 0") as (_, load):
        load(95, 1)
        live = load(float("nan"), 600)
        assert (live.output, "trip" in live.element.alarms) == ("idle", True)
        assert load(88, 900).output == "idle"
        assert load(91, 300).output == "operated"


async def test_a_latch_moves_with_a_rename_and_is_not_left_under_the_old_name(by_hand):
    async with by_hand(f"{COIL} }}") as (fleet, load):
        load(200, 30)
        fleet.apply(by_hand.site(f"{COIL} }}", "b"))
    with visit(by_hand.site("").service.state_dir, STATE) as connection:
        outputs = {each.name: each.output for each in saved_cables(connection, [])}
    assert outputs == {"a": "idle", "b": "operated"}


async def test_the_last_minute_keeps_its_peak_through_a_reload_and_a_stop(by_hand, tmp_path):
    async with by_hand() as (fleet, load):
        load(400, 10)
        assert load(0, 30).element.status.conductor_c < 130
        fleet.apply(by_hand.site('alarms = { warning = "70 degC" }'))
        load(0, 2)
    stored = (tmp_path / "state.sqlite3").read_bytes()
    refused = cablewatch("history", tmp_path / "site.toml", "--out", tmp_path / "state.sqlite3")
    assert (refused.returncode, (tmp_path / "state.sqlite3").read_bytes()) == (2, stored)
    with visit(tmp_path, HISTORY) as connection:
        assert [row.peak_conductor_c > 140 for row in read_minutes(connection, "a", 9)] == [True]


def test_a_reload_asked_for_during_the_start_is_held_until_it_runs(tmp_path, meter):
    daemon = daemon_rig.Daemon(tmp_path, modbus_link(meter) + relay_cable("a"), 'token_file = "token"')
    os.mkfifo(tmp_path / "token")  # The start waits here.
    command = [sys.executable, "-m", "monitor", "run", daemon.site]
    with (tmp_path / "daemon.log").open("w") as log:
        daemon.process = subprocess.Popen(command, stderr=log, env=os.environ | {"OPENBLAS_NUM_THREADS": "2"})
    try:
        with (tmp_path / "token").open("w") as token:
            daemon.process.send_signal(signal.SIGHUP)
            (tmp_path / "token").unlink()
            (tmp_path / "token").write_text("new")
            token.write("old")
        wait_for(lambda: daemon.process.poll() is not None or "reloaded" in daemon.log, "the reload")
        daemon.stop()
    finally:
        daemon.kill()


def test_a_burst_of_scada_clients_is_cut_to_the_limit_without_a_fault(monkeypatch, caplog):
    monkeypatch.setattr("monitor.links.modbus.scada.MOST_CONNECTIONS", 3)

    async def burst(stack):
        address = f"127.0.0.1:{free_port()}"
        server = ScadaServer(settings := ScadaSettings(listen=address), Surroundings(None, None, None, None))
        server.claim()
        stack.callback(server.release)
        stack.callback(asyncio.create_task(server.run()).cancel)
        reader, busy = await asyncio.open_connection(*settings.listen)
        stack.callback(busy.close)
        busy.write(struct.pack(">HHHBBHH", 1, 0, 6, 1, 6, 0, 0) * 150)
        await reader.read(1)
        clients = [stack.enter_context(socket.create_connection(settings.listen)) for _ in range(20)]
        await eventually(lambda: len(select.select(clients, [], [], 0)[0]) == 18, "the idle to be dropped")

    async def main():
        with ExitStack() as stack:
            await burst(stack)

    uvloop.run(main())
    assert not caplog.records


def test_a_request_on_a_socket_that_has_just_died_goes_out_on_a_new_one(site_of, meter):
    meter.set_currents(1, 50)

    async def read_twice():
        connection = Connection(site_of(modbus_link(meter) + relay_cable("a")).wiring.links["modbus.bus"])
        first = await connection.read(1, Request(4, 6, 2))
        connection._transport.abort()
        assert await connection.read(1, Request(4, 6, 2)) == first
        connection.close()

    uvloop.run(read_twice())


async def test_a_serial_port_that_refuses_its_settings_is_a_connection_error(site_of, monkeypatch):
    def refuse(*_):
        raise termios.error(22, "Invalid argument")

    with FakeMeter("rtu") as meter:
        monkeypatch.setattr(termios, "tcsetattr", refuse)
        connection = Connection(site_of(modbus_link(meter) + relay_cable("a")).wiring.links["modbus.bus"])
        with pytest.raises(ReadError, match="refuses this baudrate, parity"):
            await connection.read(1, Request(4, 6, 2))
