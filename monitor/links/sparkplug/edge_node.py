"""What is known of one edge node: its births, deaths and sequence (specification 3.0, chapter 5). No I/O."""

import math
from dataclasses import dataclass, field
from typing import Any

from monitor.links.channel import ReadError
from monitor.links.device import Point
from monitor.links.sparkplug import payload as payloads
from monitor.links.sparkplug.metric_channel import MetricChannel

SEQUENCE = 256
REORDER_S, MOST_EARLY = 2.0, 32
"""A cluster of brokers may change the order of messages. For so long, so many wait for an earlier one."""
LATE_S = 30.0
FIRST_WAIT_S, LONGEST_WAIT_S = 5.0, 60.0
"""Between requests for a rebirth, which every other host must digest too."""
MOST_BYTES_PER_S, BURST_S, MESSAGE_BYTES = 2**19, 8.0, 500
"""Each message counts for `MESSAGE_BYTES` more than it has."""


@dataclass
class _Birth:
    aliases: dict[int, str] = field(default_factory=dict)
    datatypes: dict[str, int] = field(default_factory=dict)


class EdgeNode:
    def __init__(self, name: str) -> None:
        self.name = name
        self.channels: dict[str, list[MetricChannel]] = {}
        """By device; "" is the node itself."""
        self.offers: dict[tuple[str, str], Point] | None = None
        """For `probe`: every metric of every birth, by device and name."""
        self._births: dict[str, _Birth] = {}
        self._next: int | None = None
        """The `seq` that is due. None while we have lost track."""
        self._session: int | None = None
        self._early: dict[int, tuple[str, str, Any, float]] = {}
        self._behind_s: float | None = None
        """Its clock, behind our monotonic one."""
        self._wants_birth = True
        self._asked_s, self._wait_s = -math.inf, 0.0
        self._busy_until_s = -math.inf

    def set_channels(self, channels: list[MetricChannel]) -> None:
        before = {id(each) for some in self.channels.values() for each in some}
        self.channels = {}
        for channel in channels:
            self.channels.setdefault(channel.device, []).append(channel)
            if id(channel) not in before:  # A reload must not leave it blind for long.
                self._wants_birth, self._asked_s = True, -math.inf

    def take(self, verb: str, device: str, content: bytes, now_s: float) -> None:
        try:
            if self._busy_until_s > now_s:
                raise ReadError("too-fast", "messages come faster than the limit")
            self._spend(MESSAGE_BYTES + min(len(content), payloads.MOST_BYTES), now_s)
            payload = payloads.parse(content)
            self._spend(max(0, payload.ByteSize() - len(content)), now_s)  # If it was compressed.
            if verb == "NDEATH":
                self._take_death(payloads.session_of(payload))
            else:
                self._take_in_order(verb, device, payload, now_s)
        except ReadError as error:
            self._lose_track(error)

    def _spend(self, size: int, now_s: float) -> None:
        self._busy_until_s = max(self._busy_until_s, now_s - BURST_S) + size / MOST_BYTES_PER_S

    def tick(self, now_s: float) -> None:
        """Vouch for the sources, unless a message is outstanding."""
        if self._early:
            if now_s - min(each[3] for each in self._early.values()) > REORDER_S:
                self._lose_track(ReadError("sequence", "a message was lost"))
            return
        for channel in self._every_channel():
            channel.renew(now_s)
            self._wants_birth |= channel.needs_birth(now_s)

    def should_ask(self, now_s: float) -> bool:
        """Whether to request a rebirth now."""
        since_s = now_s - self._asked_s
        if not self._wants_birth or since_s < self._wait_s:
            return False
        has_been_well = since_s > 2 * LONGEST_WAIT_S
        self._asked_s, self._wait_s = (
            now_s,
            FIRST_WAIT_S if has_been_well else min(2 * self._wait_s, LONGEST_WAIT_S),
        )
        return True

    def disconnected(self) -> None:
        self._forget()
        self._wait_s = FIRST_WAIT_S

    def _forget(self) -> None:
        self._next, self._births, self._early, self._wants_birth = None, {}, {}, True
        for channel in self._every_channel():
            channel.is_born = False

    def _lose_track(self, error: ReadError) -> None:
        """A birth may have been missed too, and with it what the aliases mean."""
        self._forget()
        for channel in self._every_channel():
            channel.link_lost(ReadError(error.cause, f"{self.name}: {error}; asking for a rebirth"))

    def _every_channel(self) -> list[MetricChannel]:
        return [channel for channels in self.channels.values() for channel in channels]

    def _take_death(self, session: int | None) -> None:
        if None in (session, self._session) or session == self._session:  # Else an earlier session's will.
            self._forget()
            for channel in self._every_channel():
                channel.die(self.name)

    def _take_in_order(self, verb: str, device: str, payload: Any, now_s: float) -> None:
        if verb == "NBIRTH":
            self._forget()
            self._session, self._behind_s = payloads.session_of(payload), None
            self._next, self._wants_birth = payload.seq % SEQUENCE, False
        elif self._next is None:
            raise ReadError("sequence", "data came before a birth")
        if (payload.seq - self._next) % SEQUENCE > MOST_EARLY or payload.seq % SEQUENCE in self._early:
            raise ReadError("sequence", "a message is out of sequence")
        self._early[payload.seq % SEQUENCE] = verb, device, payload, now_s
        while self._next in self._early:
            message, self._next = self._early.pop(self._next), (self._next + 1) % SEQUENCE
            self._apply(*message)

    def _apply(self, verb: str, device: str, payload: Any, now_s: float) -> None:
        channels, is_birth = self.channels.get(device, []), verb.endswith("BIRTH")
        if verb == "DDEATH":
            self._births.pop(device, None)
            for channel in channels:
                channel.die(channel.topic)
            return
        if not channels and not (is_birth and self.offers is not None):
            return
        if is_birth:
            self._births[device] = _Birth()
        elif device not in self._births:
            raise ReadError("sequence", f"{device} sent data before its birth")
        birth, points = self._births[device], {}
        wanted = {name for channel in channels for name in channel.names}
        templates = {name[:end] for name in wanted for end, letter in enumerate(name) if letter == "/"}
        metrics = payloads.metrics_of(payload, birth.aliases, is_birth=is_birth)
        for metric in sorted(metrics, key=lambda each: each.wire.timestamp or payload.timestamp):
            if is_birth and self.offers is not None:
                self.offers[device, metric.name] = metric.point(0)
            if is_birth and metric.name in wanted:
                birth.datatypes[metric.name] = metric.wire.datatype
            if metric.name in birth.datatypes and not metric.is_historical:
                points[metric.name] = metric.point(birth.datatypes[metric.name])
            elif metric.name in templates and not metric.is_historical:
                points |= self._spoilt_members(metric, wanted)
        if points or is_birth:
            self._check_stamp(payload, now_s)
        for channel in channels:
            (channel.take_birth if is_birth else channel.take_data)(points, now_s)

    @staticmethod
    def _spoilt_members(template: payloads.Metric, wanted: set[str]) -> dict[str, Point]:
        """A template can turn bad or null without naming its members."""
        whole = template.point(0)
        if whole.cause != "flagged" and not template.wire.is_null:
            return {}
        return {name: whole for name in wanted if name.startswith(f"{template.name}/")}

    def _check_stamp(self, payload: Any, now_s: float) -> None:
        """Its clock need not be right. But a message far older than the last is a replay that lacks its mark."""
        if payload.timestamp:
            before_s, self._behind_s = self._behind_s, now_s - payload.timestamp / 1000
            if before_s is not None and self._behind_s - before_s > LATE_S:
                raise ReadError("out-of-order", f"a message is stamped {self._behind_s - before_s:.0f} s ago")
