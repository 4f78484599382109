"""Which topics a source listens to, and where in their payloads its values lie. The presets are here."""

import re
from typing import NamedTuple

from monitor.links.mqtt.flags import Flags, shelly_flags, tasmota_flags
from monitor.links.mqtt.payload import WHOLE
from monitor.links.mqtt.settings import FIRST_SHELLIES, MqttSource

_SHELLY_TOPIC = re.compile(
    r"(?P<prefix>.*?)(/status/(?P<component>[^/]+)|/events/rpc|/emeter/(?P<first_generation>\d)(/current)?)?"
)


class Route(NamedTuple):
    topic: str
    paths: tuple[tuple[str, ...], ...]
    """For each CT, the fields that may hold it; none if this topic does not carry it."""
    timestamp: str | None = None
    shared: bool = False
    """The topic also carries messages that are about something else."""
    flags: Flags | None = None
    quality: str | None = None


class Routing(NamedTuple):
    routes: tuple[Route, ...]
    availability: tuple[str, ...] = ()
    """The first vouches for a silent source. Any of them can declare it offline."""
    on_change: bool = False


def routing_of(source: MqttSource) -> Routing:
    presets = {"shelly": _shelly, "tasmota": _tasmota, "telegraf": _telegraf, "zigbee2mqtt": _zigbee2mqtt}
    routes, availability, on_change = presets.get(source.preset or "", _plain)(source)
    routes = tuple(
        route._replace(timestamp=source.timestamp or route.timestamp, quality=source.quality)
        for route in routes
    )
    if source.availability:
        availability = (source.availability, *availability[1:])
        on_change = source.preset not in ("tasmota", "telegraf")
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
    return Routing(tuple(route._replace(timestamp="timestamp") for route in routes))


def _shelly(source: MqttSource) -> Routing:
    """`topic` is the device's prefix or its events, for all its CTs as phases; or the topic of one component."""
    parts = _SHELLY_TOPIC.fullmatch(source.topic or "")
    assert parts
    prefix, component = parts["prefix"], parts["component"]
    status, events = f"{prefix}/status/{component or 'em:0'}", f"{prefix}/events/rpc"
    inside = f"params.{component or 'em:0'}."
    phases = [f"{phase}_current" for phase in "abc"]
    if parts["first_generation"]:
        routes = [Route(f"{prefix}/emeter/{parts['first_generation']}/current", ((WHOLE,),))]
    elif source.fields:
        paths = _stated(source, inside, "params.")
        routes = [Route(topic, paths, "params.ts", shared=True) for topic in (status, events)]
    elif component:
        names = phases if component.startswith("em:") else ["current"]
        routes = [
            Route(status, tuple((name,) for name in names)),
            Route(events, tuple((inside + name,) for name in names), "params.ts", shared=True),
        ]
    else:
        either = tuple((inside + name, f"params.em1:{i}.current") for i, name in enumerate(phases))
        routes = [
            Route(status, tuple((name,) for name in phases)),
            Route(events, either, "params.ts", shared=True),
            *(Route(f"{prefix}/status/em1:{i}", _one_of(3, i, ("current",))) for i in range(3)),
        ]
        if prefix.startswith(FIRST_SHELLIES):
            routes += [Route(f"{prefix}/emeter/{i}/current", _one_of(3, i, (WHOLE,))) for i in range(3)]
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
        ("current_a", "current_l1", "current_phase_a", "current_X", "current_x", "current"),
        ("current_b", "current_l2", "current_phase_b", "current_Y", "current_y"),
        ("current_c", "current_l3", "current_phase_c", "current_Z", "current_z"),
    )
    # Both the base topic and the name may have slashes, so the bridge could be at any of them.
    bridges = (f"{topic[: slash.start()]}/bridge/state" for slash in re.finditer("/", topic))
    availability = (f"{topic}/availability", *bridges)
    return Routing((Route(topic, paths, "last_seen"),), availability, on_change=True)
