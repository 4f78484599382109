"""What the polled protocols share, and the rules of OPC UA that need no server."""

import asyncio
import math
import os
from unittest.mock import Mock

import pytest
from asyncua import ua

from monitor.links import worker
from monitor.links.channel import ReadError
from monitor.links.device import Point, ReportedError
from monitor.links.enip.controller import members
from monitor.links.opcua.session import judge
from monitor.links.polling import PolledChannel
from monitor.protection.types import OVER_RANGE
from tests.rigs.daemon import modbus_link, relay_cable
from tests.rigs.links import running
from tests.rigs.support import ROOT, eventually


def is_gone(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return True
    return False


async def test_a_worker_that_spins_swells_or_crashes_holds_up_nothing(site_of, meter, monkeypatch):
    monkeypatch.setattr(worker, "FAREWELL_S", 1.0)
    device = worker.Worker(ROOT / "tests/rigs/unruly_device.py", {}, timeout_s=0.1)

    async def pid():
        return int((await device.read(["pid"]))[0].value)

    meter.set_currents(1, 50)
    async with running(site_of(modbus_link(meter, poll="50 ms") + relay_cable("a"))) as inputs:
        first = await pid()
        with pytest.raises(ReportedError, match="MemoryError"):
            await device.read(["swell"])
        assert await pid() == first
        spinning = asyncio.create_task(device.read(["spin"]))
        await inputs.more_samples(2)
        assert not spinning.done()
        with pytest.raises(ReportedError, match="hung"):
            await spinning
    await eventually(lambda: is_gone(first), "the end of the one that spun")
    with pytest.raises(ReportedError, match="ended"):
        await device.read(["crash"])
    last = await pid()
    await device.stop()
    await eventually(lambda: is_gone(last), "the end of the last")


@pytest.fixture
def guarded(site_of):
    source = 'enip = "x", tags = ["Ia"], heartbeat = "Beat", fault = ["F1", "F2"], stale_after = "1 h"'
    site = site_of('[enip.x]\nurl = "tcp://127.0.0.1:1"\n' + relay_cable("a", source=source))
    samples = []
    channel = PolledChannel(site.feeds[0], samples.append)

    def poll(**changes):
        """The current that was delivered, if any."""
        points = {"Ia": 50.0, "F1": 0.0, "F2": 0.0} | changes
        samples.clear()
        channel.take_poll({name: p if isinstance(p, Point) else Point(p) for name, p in points.items()})
        return samples[0].currents_a[0] if samples else None

    return channel, poll


def test_only_a_poll_in_which_the_heartbeat_moved_is_a_reading(guarded):
    channel, poll = guarded
    assert [poll(Beat=beat) for beat in (7, 7, 8, 8, 0)] == [None, None, 50, None, 50]
    channel.link_lost(ReadError("timeout", "no reply"))
    assert [poll(Beat=beat) for beat in (9, 10)] == [None, 50]


@pytest.mark.parametrize(
    "fault",
    [{"F2": 1.0}, {"F1": Point(cause="no-field", why="is absent")}, {"Beat": math.nan}, {"Ia": "12"}],
)
def test_a_fault_or_a_guard_that_cannot_be_read_makes_it_missing(guarded, fault):
    channel, poll = guarded
    poll(Beat=1)
    assert math.isnan(poll(**{"Beat": 2} | fault)) and channel.health.errors


def test_over_range_is_passed_on(guarded):
    _, poll = guarded
    poll(Beat=1)
    assert poll(Beat=2, Ia=Point(600, "over-range", "is at its high limit")) == OVER_RANGE


@pytest.mark.parametrize(
    ("status", "value", "cause"),
    [
        (0, 5.5, ""),
        (0x0480, 5.5, ""),  # A subscription's queue overflowed.
        (0x0600, 5.5, "over-range"),
        (ua.StatusCodes.UncertainEngineeringUnitsExceeded | 0x0600, 5.5, "over-range"),
        (ua.StatusCodes.BadSensorFailure | 0x0600, 5.5, "flagged"),
        (0x0700, 5.5, "flagged"),  # Constant.
        (0x0402, 5.5, "flagged"),  # Interpolated.
        (ua.StatusCodes.GoodLocalOverride, 5.5, "flagged"),
        (ua.StatusCodes.UncertainSubstituteValue, 5.5, "flagged"),
        (0x0FFF0000, 5.5, "flagged"),
        (ua.StatusCodes.BadNodeIdUnknown, None, "no-field"),
        (0, None, "no-value"),
        (0, [1.0, 2.0], "no-value"),
    ],
)
def test_an_opcua_value_counts_only_if_plainly_good(status, value, cause):
    assert judge(ua.DataValue(ua.Variant(value), ua.StatusCode(status))).cause == cause


def test_a_structure_is_listed_by_its_members():
    def tag(name, kind, size=0):
        return Mock(
            TagName=name, SymbolType=kind, DataTypeValue=kind, Struct=kind > 255, Array=size, Size=size
        )

    fields = [tag("ZZZZZZZZZZMiner0", 0xC2), tag("Closed", 0xC1), tag("Amps", 0xCA, 3)]
    plc = Mock(UDT={900: Mock(Fields=fields)}, CIPTypes={0xC1: (1, "BOOL"), 0xCA: (4, "REAL")})
    assert dict(members(plc, tag("Miners", 900, 2), "Miners")) == {
        "Miners[0].Closed": "BOOL",
        "Miners[0].Amps[0]": "REAL, the first of 3",
    }
