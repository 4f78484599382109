"""Publish currents to an MQTT broker as {"ia": ..., "ib": ..., "ic": ...}."""

import asyncio
import json
import logging
from collections.abc import Callable, Mapping
from typing import NoReturn

import aiomqtt

from simulators.profiles import Currents

log = logging.getLogger(__name__)


async def publish_currents(
    topics: Mapping[str, Callable[[], Currents]],
    host: str = "127.0.0.1",
    port: int = 1883,
    interval_s: float = 1.0,
    login: tuple[str | None, str | None] = (None, None),
) -> NoReturn:
    """Publish to each topic every `interval_s` until cancelled, reconnecting as needed."""
    while True:
        try:
            async with aiomqtt.Client(host, port, username=login[0], password=login[1]) as client:
                while True:
                    for topic, currents_a in topics.items():
                        a, b, c = (round(each, 2) for each in currents_a())
                        await client.publish(topic, json.dumps({"ia": a, "ib": b, "ic": c}))
                    await asyncio.sleep(interval_s)
        except aiomqtt.MqttError as error:
            log.warning("%s:%d: %s; trying again", host, port, error)
            await asyncio.sleep(2)
