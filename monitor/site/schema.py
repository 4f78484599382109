"""The site file's schema."""

import unicodedata
from collections.abc import Mapping
from types import GenericAlias
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag, create_model
from pydantic_settings import BaseSettings, EnvSettingsSource, PydanticBaseSettingsSource, SettingsConfigDict

from monitor.cables.cable import CableTable
from monitor.cables.data_sheet import TypeTable
from monitor.cables.errors import InputError
from monitor.cables.table import Table
from monitor.cables.units import Celsius, Seconds
from monitor.links.modbus.settings import CoilAddress
from monitor.links.protocol import protocols
from monitor.links.settings import SCADA_SLOTS
from monitor.links.wiring import AmbientSource, BreakerSource, CurrentSource, SensorSource
from monitor.protection.settings import ProtectionSettings, SensorSettings, TripPolicy
from monitor.protection.types.places import SitePath
from monitor.web.settings import HttpSettings

MOST_SENSORS = 32
LINK_TABLES = {protocol.key: protocol.link for protocol in protocols().values()}
PROFILE_TABLES = {kind: table for each in protocols().values() for kind, table in each.profiles.items()}


def _by_name(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Fields for tables like `[KIND.NAME]`."""
    return {kind: (GenericAlias(dict, (str, table)), {}) for kind, table in tables.items()}


def _check_name(name: str) -> str:
    if not name.strip() or len(name) > 200 or any(unicodedata.category(each) == "Cc" for each in name):
        raise InputError("a name has 1 to 200 characters, on one line")
    return name


Name = Annotated[str, AfterValidator(_check_name)]
Ambient = Annotated[
    Annotated[Celsius, Tag("<constant>")] | Annotated[AmbientSource, Tag("<live>")],
    Discriminator(lambda written: "<live>" if isinstance(written, dict) else "<constant>"),
]


class TripOutputSettings(TripPolicy, CoilAddress):
    pass


class SensorTable(SensorSettings):
    name: Name
    source: SensorSource | None = None


class CableSettings(CableTable, ProtectionSettings):
    name: Name
    ambient: Ambient | None = None
    source: CurrentSource | None = None
    breaker: BreakerSource | None = None
    sensor: tuple[SensorTable, ...] = Field((), max_length=MOST_SENSORS)
    trip_output: TripOutputSettings | None = None
    scada_slot: int | None = Field(None, ge=1, le=SCADA_SLOTS)


class ServiceSettings(HttpSettings):
    name: str | None = None
    """The status page's title; by default, the site file's name."""
    state_dir: SitePath = Field(default="state", validate_default=True)
    history_s: Seconds = Field(30 * 86400.0, ge=60)
    events_kept: int = Field(200_000, ge=100)


class _Catalogue(Table):
    type: dict[str, TypeTable] = Field(default_factory=dict)


class _Site(BaseSettings):
    """CABLEWATCH_SERVICE__LISTEN and the like override what the file says."""

    model_config = SettingsConfigDict(
        env_prefix="CABLEWATCH_", env_nested_delimiter="__", env_ignore_empty=True
    )

    service: ServiceSettings = Field(default_factory=ServiceSettings)
    catalogues: tuple[SitePath, ...] = ()
    type: dict[str, TypeTable] = {}
    cable: list[CableSettings] = []

    @classmethod
    def settings_customise_sources(
        cls, settings_cls: Any, init_settings: PydanticBaseSettingsSource, *_: Any, **__: Any
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return _Environment(settings_cls, init_settings()), init_settings


class _Environment(EnvSettingsSource):
    """Finds `[mqtt.Plant-2]` by CABLEWATCH_MQTT__PLANT_2__...: a variable's name has no hyphen and no case."""

    def __init__(self, settings_cls: Any, written: dict[str, Any]) -> None:
        super().__init__(settings_cls)
        self._written = written

    def decode_complex_value(self, field_name: str, field: Any, value: Any) -> Any:
        """An address is a tuple to pydantic, but is not written as JSON."""
        try:
            return super().decode_complex_value(field_name, field, value)
        except ValueError:
            return value

    def __call__(self) -> dict[str, Any]:
        overrides = super().__call__()
        for kind in LINK_TABLES:
            links, changes = self._written.get(kind), overrides.get(kind)
            if isinstance(links, dict) and isinstance(changes, dict):
                names = {"".join(c if c.isalnum() else "_" for c in name.lower()): name for name in links}
                overrides[kind] = {names.get(name, name): change for name, change in changes.items()}
        return overrides


# Each protocol adds its own tables.
_OUTPUTS: dict[str, Any] = {
    name: (each.output | None, None) for name, each in protocols().items() if each.output
}
_Outputs = create_model("OutputSettings", __base__=Table, **_OUTPUTS)
CatalogueFile = create_model("CatalogueFile", __base__=_Catalogue, **_by_name(PROFILE_TABLES))
SiteFile = create_model(
    "SiteFile", __base__=_Site, output=(_Outputs, _Outputs()), **_by_name(LINK_TABLES | PROFILE_TABLES)
)
