"""Which source feeds which cable, over which link. Light to import."""

import hashlib
import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, reduce
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, create_model, model_validator

from monitor.links.protocol import Protocol, protocols
from monitor.links.settings import (
    AmbientSettings,
    BreakerSettings,
    CurrentSettings,
    LinkSettings,
    Profiles,
    SensorSourceSettings,
    SourceSettings,
)
from monitor.protection.types import InputError, Quantity, Supervision, located, unknown

LONGEST_HOLD_S = 3900.0
"""Of a source that speaks only on a change. Such devices usually also report once an hour."""


def _one_value(protocol: Protocol) -> type[SourceSettings]:
    """The protocol's source for a single value, where `register = 7` may stand for `registers = [7]`."""
    one, many = protocol.point, f"{protocol.point}s"

    def offer_to_editors(schema: dict[str, Any]) -> None:
        schema["properties"][one] = schema["properties"][many]["items"]

    class OneValue(protocol.source):  # type: ignore[name-defined, misc]
        model_config = ConfigDict(json_schema_extra=offer_to_editors)

        @model_validator(mode="before")
        @classmethod
        def _take_the_singular(cls, table: Any) -> Any:
            if not isinstance(table, dict) or one not in table or many in table:
                return table
            return {key: value for key, value in table.items() if key != one} | {many: [table[one]]}

    kind = protocol.source.model_fields[many].annotation
    narrowed: dict[str, Any] = {many: (kind, Field((), max_length=1))}
    return create_model("OneValue", __base__=OneValue, **narrowed)


@cache
def _source_class(folder: str, meaning: type[SourceSettings]) -> type[SourceSettings]:
    protocol = protocols()[folder]
    where = protocol.source if meaning is CurrentSettings else _one_value(protocol)
    name = "Currents" if meaning is CurrentSettings else meaning.quantity.title()
    return create_model(folder.title() + name, __base__=(where, meaning))


def _protocol_named_in(written: Any) -> str | None:
    if not isinstance(written, dict):
        return None
    riders_first = sorted(protocols().items(), key=lambda each: each[1].preset is None)
    for folder, protocol in riders_first:
        if protocol.key in written and protocol.preset in (None, written.get("preset")):
            return f"<{folder}>"
    return None


def on_any_link(meaning: type[SourceSettings]) -> Any:
    """The type of a site file's key that takes a source of this quantity, in any protocol."""
    each = (Annotated[_source_class(folder, meaning), Tag(f"<{folder}>")] for folder in protocols())
    keys = ", ".join(dict.fromkeys(protocol.key for protocol in protocols().values()))
    message = f'must be a table that names its link, like {{ modbus = "gateway", ... }}, by one of {keys}'
    by_link = Discriminator(_protocol_named_in, custom_error_type="source", custom_error_message=message)
    return Annotated[reduce(operator.or_, each), by_link]


if TYPE_CHECKING:
    CurrentSource = CurrentSettings
    AmbientSource = AmbientSettings
    BreakerSource = BreakerSettings
    SensorSource = SensorSourceSettings
else:
    CurrentSource = on_any_link(CurrentSettings)
    AmbientSource = on_any_link(AmbientSettings)
    BreakerSource = on_any_link(BreakerSettings)
    SensorSource = on_any_link(SensorSourceSettings)


class Feed(NamedTuple):
    """One source of one cable, with its defaults filled in."""

    cable: str
    quantity: Quantity
    source: SourceSettings
    supervision: Supervision
    link: str
    """The protocol's folder and the link's name: "modbus.gateway"."""
    sensor: str = ""

    @property
    def key(self) -> tuple[str, str, str]:
        """No two feeds of a site have the same."""
        return self.cable, self.quantity, self.sensor

    @property
    def title(self) -> str:
        return f"sensor {self.sensor!r}" if self.sensor else self.quantity

    @property
    def stale_after_s(self) -> float:
        return self.supervision.stale_after_s


@dataclass(frozen=True)
class Wiring:
    links: Mapping[str, LinkSettings]
    """By their table: "modbus.gateway"."""
    profiles: Profiles

    def __post_init__(self) -> None:
        users: dict[str, str] = {}
        for name, link in self.links.items():
            if (device := link.exclusive_device()) and users.setdefault(device, name) != name:
                raise InputError(f"{users[device]} and {name} both use {device}")

    def settings_of(self, link: str) -> LinkSettings:
        """Of a link named as `Feed.link` is."""
        folder, _, name = link.partition(".")
        protocol = protocols()[folder]
        prefix = f"{protocol.key}."
        if prefix + name not in self.links:
            known = [each.removeprefix(prefix) for each in self.links if each.startswith(prefix)]
            raise unknown(f"{protocols()[protocol.key].title} link", name, known)
        return self.links[prefix + name]

    def feed(self, cable: str, key: str, source: SourceSettings, sensor: str = "") -> Feed:
        """Check the source that stands under a cable's `key` against its link and its profile."""
        folder, protocol = next(each for each in protocols().items() if isinstance(source, each[1].source))
        link = f"{folder}.{getattr(source, protocol.key)}"
        with located(key):
            settings = self.settings_of(link)
            source = source.completed(settings, self.profiles)
        place = repr((settings.device(), source.place()))
        supervision = Supervision(
            stale_after_s=source.stale_after_s or source.usual_stale_after_s(settings),
            held_s=source.stale_after_s or LONGEST_HOLD_S,
            interval_s=source.interval_s(settings),
            frozen_after_s=source.frozen_after_s,
            full_scale=source.top_of_scale(),
            identity=hashlib.blake2s(place.encode(), digest_size=8).hexdigest(),
            self_powered=isinstance(source, SensorSourceSettings) and source.self_powered,
        )
        return Feed(cable, source.quantity, source, supervision, link, sensor)

    def beside_the_daemon(self) -> Self:
        return replace(self, links={name: link.beside_the_daemon() for name, link in self.links.items()})
