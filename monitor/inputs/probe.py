"""Read each source once, for commissioning, and say what looks wrong."""

import asyncio
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import aiomqtt

from monitor.inputs.channel import Channel, ReadError
from monitor.inputs.modbus.connection import Connection
from monitor.inputs.modbus.poller import Poller
from monitor.inputs.modbus.registers import words_text
from monitor.inputs.modbus.settings import from_manual
from monitor.inputs.modbus.unit import ModbusChannel, Unit
from monitor.inputs.mqtt.subscriber import Subscriber
from monitor.protection.types import Sample

LONGEST_PAYLOAD_SHOWN = 300
SECONDARY_A = 6.0
"""A CT's secondary carries 5 A at full load."""
TOO_MANY_RATINGS = 3.0
UNBALANCED_SHARE = 0.5


@dataclass
class Finding:
    raw: list[str] = field(default_factory=list)
    values: list[float | None] = field(default_factory=list)
    """The three phases in amperes, or the ambient in degC."""
    problems: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return bool(self.values) and all(value is not None and not math.isnan(value) for value in self.values)


class Probe:
    def __init__(self) -> None:
        self.findings: dict[tuple[str, str], Finding] = {}
        """By cable and quantity."""

    def take(self, sample: Sample) -> None:
        """The sink for the links."""
        if sample.ambient_c is not None:
            self._finding(sample.cable, "ambient").values = [sample.ambient_c]
            return
        finding = self._finding(sample.cable, "current")
        before = finding.values or [None] * 3
        finding.values = [
            old if new is None else new for old, new in zip(before, sample.currents_a, strict=True)
        ]

    def of(self, channel: Channel) -> Finding:
        return self._finding(channel.feed.cable, channel.feed.quantity)

    def _finding(self, cable: str, quantity: str) -> Finding:
        return self.findings.setdefault((cable, quantity), Finding())

    async def poll(self, poller: Poller) -> None:
        try:
            for channel in poller.channels:
                await self._poll_channel(channel, poller.connection)
        finally:
            poller.connection.close()

    async def _poll_channel(self, channel: ModbusChannel, connection: Connection) -> None:
        finding = self.of(channel)
        try:
            replies = await Unit(channel.source.unit, [channel]).read(connection)
        except ReadError as error:
            finding.problems.append(str(error))
            return
        for request, reply in replies.items():
            if isinstance(reply, bytes):
                finding.raw.append(f"function {request.function} at {request.address}: {words_text(reply)}")
        channel.take(replies)
        if not finding.ok:
            finding.problems.append(channel.health.last_error or "no value")
        if channel.health.errors.keys() & {"exception", "implausible", "word-order"} or _is_lopsided(finding):
            finding.hints += await _other_addresses(channel, connection)

    async def listen(self, subscriber: Subscriber, wait_s: float) -> None:
        heard: dict[str, str] = {}

        def overhear(message: aiomqtt.Message) -> None:
            text = ascii(message.payload[:LONGEST_PAYLOAD_SHOWN].decode(errors="replace"))[1:-1]
            heard[message.topic.value] = f"{message.topic.value}{' (retained)' * message.retain}: {text}"

        def is_settled(channel: Channel) -> bool:
            return self.of(channel).ok or bool(
                channel.health.errors.keys() & {"connection", "login", "refused"}
            )

        subscriber.overhear = overhear
        listening = asyncio.create_task(subscriber.run())
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                while not all(map(is_settled, subscriber.channels)):  # noqa: ASYNC110 - many ways to settle
                    await asyncio.sleep(0.05)
        listening.cancel()
        await asyncio.wait([listening], timeout=3)
        for channel in subscriber.channels:
            finding = self.of(channel)
            finding.raw = [heard[t] for t in (*channel.routes, *channel.routing.availability) if t in heard]
            if not finding.ok:
                silence = f"{'some phase had no value' if finding.values else 'no message came'} within {wait_s:g} s"
                finding.problems.append(channel.health.last_error or silence)


def _is_lopsided(finding: Finding) -> bool:
    sizes_a = [abs(value or 0) for value in finding.values]
    return finding.ok and min(sizes_a) < UNBALANCED_SHARE * max(sizes_a)


async def _other_addresses(channel: ModbusChannel, connection: Connection) -> list[str]:
    """Try the same device at the addresses that a manual's numbering would mean."""
    source, hints = channel.source, []
    guesses = [
        (source.function, -1, "counted from 1"),
        (7 - source.function, 0, "meant for the other function"),
    ]
    if meant := from_manual(source.registers[0]):
        guesses.insert(0, (meant[0], meant[1] - source.registers[0], "in a manual's 3xxxx or 4xxxx form"))
    for function, shift, reason in guesses:
        registers = [address + shift for address in source.registers]
        if min(registers) < 0 or source.sunspec_model:
            continue
        changes = {"function": function, "registers": tuple(registers), "scale_register": None}
        trial = Probe()
        other = ModbusChannel(channel.feed._replace(source=source.model_copy(update=changes)), trial.take)
        with suppress(ReadError):
            other.take(await Unit(source.unit, [other]).read(connection))
        found = trial.of(other)
        if found.ok and any(found.values) and not _is_lopsided(found):
            values = ", ".join(f"{value:.5g}" for value in found.values if value is not None)
            hints.append(
                f"The addresses may be {reason}: function = {function}, registers = {registers} read {values}."
            )
    return hints


def load_hints(currents_a: Sequence[float], rating_a: float) -> list[str]:
    """What a believable reading says when it is held against the cable's rating."""
    largest_a, smallest_a = max(map(abs, currents_a)), min(map(abs, currents_a))
    if largest_a == 0:
        return ["Every phase reads 0 A. Probe again under load: some devices answer 0 at any address."]
    if largest_a <= SECONDARY_A and largest_a < 0.1 * rating_a:
        return [
            f"{largest_a:.3g} A is little for a cable rated {rating_a:.0f} A. If it is under load, these are "
            'secondary amperes: give the CT ratio, as in ct_ratio = "600:5".'
        ]
    if largest_a > TOO_MANY_RATINGS * rating_a:
        return [
            f"{largest_a:.0f} A is {largest_a / rating_a:.0f} times the cable's rating. Check the scale, and that "
            "the CT ratio is not applied both in the meter and by ct_ratio."
        ]
    if smallest_a < UNBALANCED_SHARE * largest_a:
        return [
            "The phases differ by over half. Check that each register or field is a current, and each CT."
        ]
    return []
