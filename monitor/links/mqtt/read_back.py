"""Finding out whether a broker passes on what the output sends, and if not, why."""

import time

import aiomqtt

from monitor.links.mqtt.broker import BrokerAccess, BrokerError

ECHO_S = 5.0


class ReadBack:
    """Of one connection. It watches a topic of each kind, for each cable: access rules can differ by either."""

    def __init__(self, prefix: str) -> None:
        self.filters = [
            f"{prefix}/{each}" for each in ("status", "event", "cable/+/state", "cable/+/alarm/trip")
        ]
        self.heard = 0
        self.contradicted = False
        """The status topic says something other than online."""
        self._due_s: dict[str, float] = {}
        """By topic, the earliest first."""

    def expect(self, topic: str) -> None:
        if topic.endswith(("/status", "/event", "/state", "/alarm/trip")):
            self._due_s.setdefault(topic, time.monotonic() + ECHO_S)

    def came(self, topic: str) -> None:
        self.heard += 1
        self.forget(topic)

    def forget(self, topic: str) -> None:
        self._due_s.pop(topic, None)

    def overdue(self) -> str | None:
        topic = next(iter(self._due_s), None)
        return topic if topic and self._due_s[topic] <= time.monotonic() else None


async def refused_options(access: BrokerAccess, will: aiomqtt.Will, reads: bool) -> str:
    """What to set for a broker that hangs up on this will, a message like it, or reading; else nothing."""

    async def takes(qos: int, *, retain: bool, reading: bool = False) -> bool:
        try:
            async with access.connect(
                None, aiomqtt.Will(will.topic, will.payload, qos, retain), "out"
            ) as client:
                await client.publish(will.topic, will.payload, qos, retain)
                if reading:
                    await client.subscribe(will.topic)
                await client.unsubscribe(will.topic)  # Its answer shows that the connection has survived.
        except BrokerError:
            return False
        return True

    if not await takes(0, retain=False):
        return ""
    cures = []
    if will.retain and not await takes(0, retain=True):
        cures.append(("retained messages", "retain = false"))
    if will.qos and not await takes(will.qos, retain=False):
        cures.append(("QoS 1", "qos = 0"))
    if reads and not await takes(0, retain=False, reading=True):
        cures.append(("our subscription", "read_back = false"))
    refused, keys = (" and ".join(each[part] for each in cures) for part in (0, 1))
    return f"the broker refuses {refused}; set {keys} in [output.mqtt]" if cures else ""
