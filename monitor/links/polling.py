"""A link that asks one device for all its sources' points, round after round."""

import asyncio
import random
import time
from collections.abc import Awaitable, Mapping
from typing import Any, TypeVar

from monitor.links.channel import ReadError
from monitor.links.device import Device, Offers, Point, explain
from monitor.links.link import Link
from monitor.links.point_channel import PointChannel
from monitor.links.probe import Probe
from monitor.links.wiring import Feed
from monitor.protection.types import SampleSink

RECONNECT_S = 1.0
RECONNECT_BY_CAUSE_S = {"login": 10.0, "certificate": 10.0}
CHANNELS_IN_ONE_TURN = 50

Result = TypeVar("Result")


class PolledChannel(PointChannel):
    causes = (
        *PointChannel.causes,
        *("login", "certificate", "timeout", "worker", "exception", "bad-reply"),
        *("no-field", "flagged", "heartbeat"),
    )

    def __init__(self, feed: Feed, sink: SampleSink) -> None:
        super().__init__(feed, sink)
        self._heartbeat, self._faults = self.source.guards()
        self.wanted = (*self.names, *self._faults, *filter(None, [self._heartbeat]))
        self._beat: tuple[float | str, float] | None = None
        """The heartbeat's last value, and when it was first seen."""

    def take_poll(self, points: Mapping[str, Point]) -> None:
        self.latest = {name: points[name] for name in self.wanted}
        try:
            for name in self._faults:
                if self._guard(name) != 0:
                    raise ReadError("flagged", f"the fault {name} is set")
            if self._heartbeat and not self._has_beaten(self._heartbeat):
                return
        except ReadError as error:
            self.refuse(error.cause, str(error))
            return
        self.take([points[name] for name in self.names])

    def _guard(self, name: str) -> float | str:
        point = self.latest[name]
        if point.cause or point.value != point.value:
            self._beat = None
            raise ReadError(point.cause or "no-value", f"{name} {point.why or 'is not a number'}")
        return point.value

    def _has_beaten(self, name: str) -> bool:
        """A halted controller serves its last numbers, so only a poll in which the heartbeat has moved is news."""
        value, now_s, before = self._guard(name), time.monotonic(), self._beat
        if before is None or before[0] != value:
            self._beat = value, now_s
            return before is not None
        if now_s - before[1] >= self.feed.stale_after_s:
            raise ReadError("heartbeat", f"the heartbeat {name} stands still; is the controller running?")
        return False

    def link_lost(self, error: ReadError) -> None:
        self._beat = None  # It may have moved, and stopped again, long ago.
        super().link_lost(error)


class PolledLink(Link[PolledChannel]):
    def __init__(self, name: str, settings: Any, device: Device) -> None:
        super().__init__(name, settings)
        self._settings, self._device = settings, device

    def _channel(self, feed: Feed, sink: SampleSink) -> PolledChannel:
        return PolledChannel(feed, sink)

    async def run(self) -> None:
        poll_s = self._settings.poll_s
        # Links that kept in step would each wait for all the others.
        due_s = time.monotonic() - random.random() * poll_s
        try:
            while True:
                due_s = max(due_s + poll_s, time.monotonic())
                try:
                    await self._poll()
                    self._reached()
                except ReadError as error:
                    self._lost(error)
                    due_s = time.monotonic() + RECONNECT_BY_CAUSE_S.get(error.cause, RECONNECT_S)
                await asyncio.sleep(max(0.0, due_s - time.monotonic()))
        finally:
            await self._device.stop()

    async def probe(self, probe: Probe, wait_s: float) -> None:
        """Goes on while a source waits for its heartbeat."""
        until_s = None
        try:
            while self.channels:
                await self._poll()
                until_s = until_s or time.monotonic() + wait_s
                if all(each.health.samples for each in self.channels) or time.monotonic() > until_s:
                    break
                await asyncio.sleep(min(self._settings.poll_s, 0.3))
        except ReadError as error:
            self._lost(error)
        finally:
            await self._device.stop()
        for channel in self.channels:
            channel.report(probe, f"the heartbeat did not change within {wait_s:g} s")

    async def offers(self, wait_s: float) -> Offers:
        try:
            return await self._ask(self._device.offers(wait_s))
        finally:
            await self._device.stop()

    async def _poll(self) -> None:
        channels = self.channels
        names = list(dict.fromkeys(name for channel in channels for name in channel.wanted))
        points = dict(zip(names, await self._ask(self._device.read(names)), strict=True))
        for count, channel in enumerate(channels, 1):
            if channels is not self.channels:  # Reloaded.
                return
            channel.take_poll(points)
            if count % CHANNELS_IN_ONE_TURN == 0:
                await asyncio.sleep(0)

    async def _ask(self, request: Awaitable[Result]) -> Result:
        try:
            return await request
        except Exception as error:  # noqa: BLE001 - see `explain`
            await self._device.close()
            cause, words = explain(error)
            raise ReadError(cause, f"{self._settings.url}: {words}") from None
