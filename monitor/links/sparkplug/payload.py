"""Sparkplug B payloads (specification 3.0, chapter 6). Only the fields that we need are declared."""

import time
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from monitor.links.channel import ReadError
from monitor.links.device import Point, point_of

MOST_BYTES = 2**20
MOST_METRICS = 20_000
COMPRESSED = b"SPBV1.0_COMPRESSED"
"""Eclipse Tahu's mark on a payload whose body is another, deflated."""
SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
"""By datatype. A sender may or may not extend the sign."""
BOOLEAN, GOOD_QUALITY = 11, 192

_MESSAGES = {
    "Property": "int_value 3 uint32, long_value 4 uint64",
    "Properties": "keys 1 *bytes, values 2 *Property",
    "Template": "metrics 2 *Metric, is_definition 5 bool",
    "Metric": "name 1 bytes, alias 2 uint64, timestamp 3 uint64, datatype 4 uint32, is_historical 5 bool, "
    "is_null 7 bool, properties 9 Properties, int_value 10 uint32, long_value 11 uint64, float_value 12 float, "
    "double_value 13 double, boolean_value 14 bool, string_value 15 bytes, template_value 18 Template",
    "Payload": "timestamp 1 uint64, metrics 2 *Metric, seq 3 uint64, uuid 4 bytes, body 5 bytes",
}
_VALUES = ("float_value", "double_value", "int_value", "long_value", "boolean_value", "string_value")


def _declare() -> Any:
    field = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for name, members in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for label, number, kind in map(str.split, members.split(",")):
            member = message.field.add(name=label, number=int(number))
            member.label = field.LABEL_REPEATED if kind.startswith("*") else field.LABEL_OPTIONAL
            if (kind := kind.lstrip("*")) in _MESSAGES:
                member.type, member.type_name = field.TYPE_MESSAGE, kind
            else:
                member.type = getattr(field, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


Payload = _declare()


class Metric(NamedTuple):
    name: str
    """A template's member is "Instance/Member"."""
    wire: Any
    within: tuple[Any, ...]
    """The templates that it is a member of, whose marks hold for it too."""

    @property
    def is_historical(self) -> bool:
        return any(each.is_historical for each in (*self.within, self.wire))

    def point(self, datatype: int) -> Point:
        """`datatype` is its birth's, since data may leave it out."""
        wire = self.wire
        value = next((getattr(wire, field) for field in _VALUES if wire.HasField(field)), None)
        if isinstance(value, bytes):
            value = text(value)
        elif isinstance(value, int) and (bits := SIGNED_BITS.get(wire.datatype or datatype)):
            value = (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
        point = point_of(None if wire.is_null else value)
        for each in (*self.within, wire):
            for key, stated in zip(each.properties.keys, each.properties.values, strict=False):
                if key == b"Quality" and (quality := stated.int_value or stated.long_value) != GOOD_QUALITY:
                    return Point(point.value, "flagged", f"has the quality {quality}")
        return point


def text(content: bytes) -> str:
    return content.decode(errors="replace")


def parse(content: bytes) -> Any:
    try:
        payload = Payload.FromString(_within_limit(content))
        if payload.uuid == COMPRESSED:
            inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)  # Deflate or gzip.
            inner = Payload.FromString(_within_limit(inflater.decompress(payload.body, MOST_BYTES + 1)))
            if not inflater.eof:
                raise DecodeError
            if payload.HasField("seq") and not inner.HasField("seq"):
                inner.seq = payload.seq
            payload = inner
    except (DecodeError, zlib.error):
        raise ReadError("bad-payload", "a message is not Sparkplug B") from None
    return payload


def _within_limit(content: bytes) -> bytes:
    if len(content) > MOST_BYTES:
        raise ReadError("too-large", f"a message is over {MOST_BYTES // 2**20} MiB")
    return content


def metrics_of(payload: Any, aliases: dict[int, str], *, is_birth: bool) -> list[Metric]:
    """A birth adds to `aliases`."""
    count = 0

    def walk(wires: Iterable[Any], prefix: str, within: tuple[Any, ...]) -> Iterator[Metric]:
        nonlocal count
        for wire in wires:
            if (count := count + 1) > MOST_METRICS:
                raise ReadError("too-large", f"a message has over {MOST_METRICS:,} metrics")
            has_alias = wire.HasField("alias")
            if wire.name:
                name = prefix + text(wire.name[:1000])
                if is_birth and has_alias and aliases.setdefault(wire.alias, name) != name:
                    aliases[wire.alias] = ""  # Two share it, so it names neither.
            elif not (name := aliases.get(wire.alias, "") if has_alias else ""):
                raise ReadError("sequence", "a metric has no name, and no alias from a birth")
            if not wire.HasField("template_value"):
                yield Metric(name, wire, within)
            elif len(within) == 8:
                raise ReadError("too-deep", "templates are nested over 8 deep")
            elif not wire.template_value.is_definition:
                yield Metric(name, wire, within)
                yield from walk(wire.template_value.metrics, f"{name}/", (*within, wire))

    return list(walk(payload.metrics, "", ()))


def session_of(payload: Any) -> int | None:
    """The bdSeq that ties a node's death to its birth."""
    found = (each for each in payload.metrics[:MOST_METRICS] if each.name == b"bdSeq")
    return next((each.long_value or each.int_value for each in found), None)


def rebirth_request() -> bytes:
    now_ms = round(1000 * time.time())
    request = Payload(timestamp=now_ms)
    request.metrics.add(name=b"Node Control/Rebirth", timestamp=now_ms, datatype=BOOLEAN, boolean_value=True)
    return bytes(request.SerializeToString())
