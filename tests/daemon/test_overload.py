import asyncio
import time

from monitor.daemon import overload
from monitor.daemon.clock import Clock
from monitor.daemon.daemon import Daemon
from monitor.daemon.live_element import LiveElement
from monitor.daemon.preparation import prepare
from monitor.links.sockets import bind
from monitor.protection.element import ThermalElement
from monitor.protection.types import Sample
from tests.rigs.daemon import modbus_link, relay_cable
from tests.rigs.elements import balanced, relay
from tests.rigs.support import eventually


def test_a_burst_or_one_long_stall_is_no_overload():
    watch, now_s = overload.OverloadWatch(), time.monotonic()
    watch.note(now_s + 60, busy=True)
    for turn in range(100):
        watch.note(now_s + 60 + turn / 20, busy=True)
    assert not watch.overloaded


async def test_a_loop_without_rest_raises_the_alarm_until_it_has_some(site_of, tmp_path, meter, monkeypatch):
    monkeypatch.setattr(overload, "MEMORY_S", 0.1)
    site = site_of('[service]\nlisten = "0"\n' + modbus_link(meter) + relay_cable("a"))
    daemon = Daemon(prepare(site), tmp_path, Clock())

    async def hog():
        while True:
            time.sleep(0.003)  # noqa: ASYNC251 - the loop is to have no rest
            await asyncio.sleep(0)

    with bind(site.service.listen) as bound:
        async with daemon.running(bound):
            hogging = asyncio.create_task(hog())
            await eventually(lambda: "overload" in daemon.view.service_alarms, "the alarm")
            hogging.cancel()
            await eventually(lambda: not daemon.view.service_alarms, "its end")


async def test_a_bounded_tick_takes_the_longest_waiting_and_every_cable_near_a_level(
    site_of, tmp_path, meter
):
    names, clock = ["first", "second", "third", "hot"], Clock()
    cables = "".join(relay_cable(name, unit, "100 s") for unit, name in enumerate(names, 1))
    site, clock.held_s = site_of('[service]\nlisten = "0"\n' + modbus_link(meter) + cables), clock.now_s()
    meter.tamper = lambda ask, reply: None
    daemon = Daemon(prepare(site), tmp_path, clock)
    with bind(site.service.listen) as bound:
        async with daemon.running(bound):
            for name in names:
                clock.held_s += 1.9 if name == "hot" else 0.01
                daemon.fleet.take(Sample(name, (1000.0 if name == "hot" else 10.0,) * 3))
            clock.held_s += 0.1
            daemon.tick(most=1)
            ticked = [
                name for name, live in daemon.fleet.elements.items() if live.element.now_s == clock.held_s
            ]
            assert ticked == ["first", "hot"]


def test_only_a_cable_whose_temperature_stands_still_may_wait_to_be_stored():
    element = ThermalElement(relay(), start="ambient")
    live = LiveElement(element, None, Clock())
    element.take(0, balanced(10))
    assert live.is_worth_storing(steady_s=7)
    live.saved()
    element.take(3, balanced(10))
    assert not live.is_worth_storing(steady_s=7) and live.is_worth_storing(steady_s=0)
    element.take(9, balanced(200))
    assert live.is_worth_storing(steady_s=7)
    live.saved()
    element.take(12, balanced(200))
    assert live.is_worth_storing(steady_s=7)
