"""`probe` on a broker: listen until each source has spoken, and keep what was said."""

import asyncio
from contextlib import suppress
from typing import TYPE_CHECKING

from monitor.links.channel import Channel
from monitor.links.mqtt.intake import Message
from monitor.links.probe import Probe

if TYPE_CHECKING:
    from monitor.links.mqtt.subscriber import Subscriber

LONGEST_PAYLOAD_SHOWN = 300


async def listen(probe: Probe, subscriber: "Subscriber", wait_s: float) -> None:
    heard: dict[str, str] = {}

    def overhear(message: Message) -> None:
        text = ascii(message.payload[:LONGEST_PAYLOAD_SHOWN].decode(errors="replace"))[1:-1]
        heard[message.topic] = f"{message.topic}{' (retained)' * message.retain}: {text}"

    def is_settled(channel: Channel) -> bool:
        return probe.of(channel).ok or bool(channel.health.errors.keys() & {"connection", "login", "refused"})

    subscriber.overhear = overhear
    listening = asyncio.create_task(subscriber.run())
    with suppress(TimeoutError):
        async with asyncio.timeout(wait_s):
            while not all(map(is_settled, subscriber.channels)):  # noqa: ASYNC110 - many ways to settle
                await asyncio.sleep(0.05)
    listening.cancel()
    await asyncio.wait([listening], timeout=3)
    for channel in subscriber.channels:
        finding = probe.of(channel)
        finding.raw = [heard[t] for t in (*channel.routes, *channel.routing.availability) if t in heard]
        if not finding.ok:
            silence = (
                f"{'some phase had no value' if finding.values else 'no message came'} within {wait_s:g} s"
            )
            finding.problems.append(channel.health.last_error or silence)
