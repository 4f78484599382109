"""Which topics a source listens to, and where in their payloads its values lie. The presets are here."""

import re
from typing import NamedTuple

from monitor.links.mqtt.flags import Flags, shelly_flags, tasmota_flags
from monitor.links.mqtt.payload import WHOLE
from monitor.links.mqtt.settings import MqttSource


class Route(NamedTuple):
    topic: str
    paths: tuple[tuple[str, ...], ...]
    """For each CT, the fields that may hold it; none if this topic does not carry it."""
    timestamp: str | None = None
    batch: str | None = None
    """A field that may hold a list of records."""
    shared: bool = False
    """The topic also carries messages that are about something else."""
    flags: Flags | None = None


class Routing(NamedTuple):
    routes: tuple[Route, ...]
    availability: tuple[str, ...] = ()
    """The first vouches for a silent source. Any of them can declare it offline."""
    on_change: bool = False


def routing_of(source: MqttSource) -> Routing:
    presets = {"shelly": _shelly, "tasmota": _tasmota, "telegraf": _telegraf, "zigbee2mqtt": _zigbee2mqtt}
    routes, availability, on_change = presets.get(source.preset or "", _plain)(source)
    if source.timestamp:
        routes = tuple(route._replace(timestamp=source.timestamp) for route in routes)
    if source.availability:
        availability, on_change = (source.availability,), source.preset not in ("tasmota", "telegraf")
    return Routing(routes, availability, on_change if source.on_change is None else source.on_change)


def _stated(source: MqttSource, *prefixes: str) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(prefix + field for prefix in (*prefixes, "")) for field in source.fields)


def _one_of(count: int, index: int, paths: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
    return tuple(paths if each == index else () for each in range(count))


def _plain(source: MqttSource, *prefixes: str) -> Routing:
    paths = _stated(source, *prefixes)
    if source.topic is None:
        each = [(paths or ((WHOLE,),))[index % max(1, len(paths))] for index in range(len(source.topics))]
        return Routing(tuple(Route(t, _one_of(len(each), i, each[i])) for i, t in enumerate(source.topics)))
    if not paths and source.quantity == "current":
        # A bare number or array, or else the plain load file's names.
        usual = tuple(tuple(prefix + name for prefix in (*prefixes, "")) for name in ("ia", "ib", "ic"))
        return Routing((Route(source.topic, ((WHOLE,),)), Route(source.topic, usual)))
    return Routing((Route(source.topic, paths or ((WHOLE,),)),))


def _telegraf(source: MqttSource) -> Routing:
    routes = _plain(source, "fields.").routes
    return Routing(tuple(route._replace(timestamp="timestamp", batch="metrics") for route in routes))


def _shelly(source: MqttSource) -> Routing:
    """`topic` is the device's prefix, or any topic under it."""
    topic = source.topic or ""
    prefix = re.sub(r"/(status/[^/]+|events/rpc)$", "", topic)
    if source.fields:
        status = topic if prefix != topic else f"{prefix}/status/em:0"
        routes = [Route(status, _stated(source, "params.em:0.", "params."), "params.ts", shared=True)]
    else:
        events = tuple((f"params.em:0.{p}_current", f"params.em1:{i}.current") for i, p in enumerate("abc"))
        routes = [
            Route(f"{prefix}/status/em:0", tuple((f"{phase}_current",) for phase in "abc")),
            Route(f"{prefix}/events/rpc", events, "params.ts", shared=True),
            *(Route(f"{prefix}/status/em1:{i}", _one_of(3, i, ("current",))) for i in range(3)),
        ]
    if source.quantity == "current":
        routes = [route._replace(flags=shelly_flags) for route in routes]
    return Routing(tuple(routes), (f"{prefix}/online",), on_change=True)


def _tasmota(source: MqttSource) -> Routing:
    """`topic` is the device's own topic, or the whole of its SENSOR topic."""
    topic = source.topic or ""
    stem = (
        topic.removesuffix("/SENSOR") if topic.endswith("/SENSOR") else f"tele/{topic.removeprefix('tele/')}"
    )
    paths = _stated(source, "ENERGY.") or (("ENERGY.Current",),)
    flags = tasmota_flags if source.quantity == "current" else None
    return Routing((Route(f"{stem}/SENSOR", paths, "Time", flags=flags),), (f"{stem}/LWT",))


def _zigbee2mqtt(source: MqttSource) -> Routing:
    """`topic` is the device's whole topic, or its friendly name if that has no slash."""
    topic = source.topic or ""
    topic = topic if "/" in topic else f"zigbee2mqtt/{topic}"
    paths = _stated(source) or (
        ("current_a", "current_l1", "current_phase_a", "current"),
        ("current_b", "current_l2", "current_phase_b"),
        ("current_c", "current_l3", "current_phase_c"),
    )
    availability = (f"{topic}/availability", f"{topic.partition('/')[0]}/bridge/state")
    return Routing((Route(topic, paths, "last_seen"),), availability, on_change=True)
