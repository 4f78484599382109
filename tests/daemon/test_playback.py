import json
import math

import pytest

from monitor.daemon.clock import Clock
from monitor.daemon.daemon import Daemon
from monitor.daemon.playback import play, rehearsal_site
from monitor.daemon.preparation import prepare
from monitor.links.sockets import bind
from monitor.protection.types.places import Address
from monitor.recordings import open_recording
from monitor.site.loading import load_site
from monitor.studies.replay import ReplayOptions, replay, timed_samples
from tests.rigs import daemon as daemon_rig
from tests.rigs.daemon import modbus_link, relay_cable
from tests.rigs.support import DATA, ROOT, wait_for


@pytest.mark.parametrize(("cable", "start"), [("miner", "ambient"), ("miner", "steady"), ("feeder", 60.0)])
async def test_the_daemon_and_replay_give_the_same_temperatures_and_events(tmp_path, cable, start):
    lines = (ROOT / "config" / "loads" / "continuous-miner.csv").read_text().splitlines()
    lines[700] = lines[700].rpartition(",")[0] + ",n/a"
    (tmp_path / "load.csv").write_text("\n".join(lines[:1000] + lines[1600:] + ["7800,0,0,0", "8400,0,0,0"]))
    site, options = load_site(ROOT / "config" / "mine-load-center.toml"), ReplayOptions(start)
    clock, traces, heard, live_c = Clock(), [], [], []
    zero_s = clock.held_s = clock.now_s()
    daemon = Daemon(prepare(rehearsal_site(site, {cable}, plant_outputs=False)), tmp_path, clock, start)
    daemon.event_log.listeners.append(lambda notices, _: heard.extend(notices))
    take = daemon.fleet.take

    def take_and_look(sample):
        take(sample)
        if not math.isnan(sample.currents_a[0]):
            live_c.append(float(daemon.fleet.elements[cable].element.status.conductor_c))

    daemon.fleet.take = take_and_look
    with open_recording(tmp_path / "load.csv", [cable]) as loads:
        (summary,) = replay(site, loads, options, lambda _, trace: traces.extend(trace.conductor_c))
        async with daemon.running(bind(Address("127.0.0.1", 0))):
            await play(daemon, timed_samples(site, loads, options), 1e9)
    assert clock.now_s() - zero_s == pytest.approx(summary.duration_s)
    assert live_c == pytest.approx(traces, abs=0.05)
    assert daemon.view.reading(cable).life_consumed == pytest.approx(summary.life_consumed, rel=0.01)
    assert {"trip", "data-loss"} <= {event.alarm for event in summary.events}
    assert [(each.alarm, each.active) for each in heard] == [
        (each.alarm, each.active) for each in summary.events
    ]
    live_s, replayed_s = (
        [each.time_s - events[0].time_s for each in events] for events in (heard, summary.events)
    )
    assert live_s == pytest.approx(replayed_s, abs=1.5)


async def test_they_do_with_a_sensor_too(tmp_path):
    sensor = '[[cable.sensor]]\nname = "surface"\nat = "surface"\n'
    (tmp_path / "site.toml").write_text((DATA / "sites" / "mine.toml").read_text() + sensor)
    lines = (DATA / "sensor" / "covered.load.csv").read_text().splitlines()
    (tmp_path / "load.csv").write_text(
        "\n".join(lines[:300])
    )  # On the larger cable, which it is too hot for.
    site, options, clock = load_site(tmp_path / "site.toml"), ReplayOptions(), Clock()
    clock.held_s = clock.now_s()
    daemon = Daemon(prepare(rehearsal_site(site, {"4-0"}, plant_outputs=False)), tmp_path, clock, "ambient")
    with open_recording(tmp_path / "load.csv", ["4-0"], sensors={"4-0": ["surface"]}) as loads:
        (summary,) = replay(site, loads, options)
        async with daemon.running(bind(Address("127.0.0.1", 0))):
            await play(daemon, timed_samples(site, loads, options), 1e9)
    reading = daemon.view.reading("4-0")
    assert "poor-cooling" in reading.alarms
    assert reading.conductor_c == pytest.approx(summary.final_conductor_c, abs=0.05)
    assert reading.ampacity_a == pytest.approx(summary.final_ampacity_a, rel=0.005)


def test_a_rehearsal_touches_no_meter_store_coil_or_real_topic(tmp_path, meter, broker):
    tables = modbus_link(meter) + f'[mqtt.plant]\nurl = "{broker.url}"\n[output.mqtt]\nlink = "plant"\n'
    real = daemon_rig.Daemon(
        tmp_path, tables + relay_cable("a", extra='trip_output = { modbus = "bus", coil = 0 }')
    )
    (tmp_path / "load.csv").write_text("time_s,current\n0,200\n60,200\n")
    heard = broker.client("#")
    result = real.command("replay", tmp_path / "load.csv", "--live", "--speed", 20, "--json")
    assert "trip raised" in result.stderr
    assert json.loads(result.stdout)["cables"][0]["events"][-1]["alarm"] == "trip-output"
    wait_for(lambda: "1" in heard.payloads("cablewatch/rehearsal/cable/a/alarm/trip"), "the rehearsed trip")
    assert all(message.topic.startswith("cablewatch/rehearsal/") for message in heard.messages)
    assert (meter.connections, real.state.exists()) == (0, False)
