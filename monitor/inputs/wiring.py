"""Which source feeds which cable, over which link. Light to import."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Discriminator, Tag

from monitor.inputs.modbus.settings import (
    MeterProfile,
    ModbusAmbient,
    ModbusCurrents,
    ModbusLink,
    ModbusSource,
    address_advice,
    built_in_meters,
    from_manual,
)
from monitor.inputs.mqtt.settings import MqttAmbient, MqttCurrents, MqttLink
from monitor.protection.types import InputError, located, unknown

MQTT_STALE_AFTER_S = 30.0
SLOW_STALE_AFTER_S = 660.0
"""Two of Tasmota's usual reports, and a little. Also for ambients, which change slowly."""

_BY_LINK = Discriminator(
    lambda written: next(
        (f"<{k}>" for k in ("modbus", "mqtt") if isinstance(written, dict) and k in written), None
    ),
    custom_error_type="source",
    custom_error_message='must be a table that names its link, like { modbus = "gateway", ... } or { mqtt = ... }',
)
CurrentSource = Annotated[
    Annotated[ModbusCurrents, Tag("<modbus>")] | Annotated[MqttCurrents, Tag("<mqtt>")], _BY_LINK
]
AmbientSource = Annotated[
    Annotated[ModbusAmbient, Tag("<modbus>")] | Annotated[MqttAmbient, Tag("<mqtt>")], _BY_LINK
]
Source = ModbusCurrents | MqttCurrents | ModbusAmbient | MqttAmbient
Quantity = Literal["current", "ambient"]


class Feed(NamedTuple):
    """One source of one cable, with its defaults filled in."""

    cable: str
    quantity: Quantity
    source: Source
    stale_after_s: float

    @property
    def link(self) -> str:
        source = self.source
        return f"modbus.{source.modbus}" if isinstance(source, ModbusSource) else f"mqtt.{source.mqtt}"


@dataclass(frozen=True)
class Wiring:
    modbus: Mapping[str, ModbusLink]
    mqtt: Mapping[str, MqttLink]
    meters: Mapping[str, MeterProfile]

    def __post_init__(self) -> None:
        devices: dict[str, Any] = {}
        for name, link in self.modbus.items():
            if link.url.scheme == "rtu" and devices.setdefault(link.url.host, name) != name:
                raise InputError(f"modbus.{devices[link.url.host]} and modbus.{name} both use {link.url}")

    def feed(self, cable: str, quantity: Quantity, source: Source) -> Feed:
        """Check a source against its link and its meter."""
        with located("source" if quantity == "current" else "ambient"):
            if isinstance(source, ModbusSource):
                return self._modbus_feed(cable, quantity, source)
            if source.mqtt not in self.mqtt:
                raise unknown("MQTT link", source.mqtt, self.mqtt)
            slow = quantity == "ambient" or source.preset in ("tasmota", "zigbee2mqtt")
            usual_s = SLOW_STALE_AFTER_S if slow else MQTT_STALE_AFTER_S
            return Feed(cable, quantity, source, source.stale_after_s or usual_s)

    def notes(self, feed: Feed) -> list[str]:
        """What is doubtful about a source, though not wrong for certain."""
        source = feed.source
        if isinstance(source, ModbusCurrents) and source.meter:
            profile = self.meters.get(source.meter) or built_in_meters()[source.meter]
            origin = f" is from documents ({profile.source}) and" if profile.source else ""
            return (
                [] if profile.tested else [f"The meter profile{origin} is untested on hardware; try `probe`."]
            )
        if isinstance(source, ModbusSource) and from_manual(source.registers[0]):
            return [f"Check the address: {address_advice(source.registers[0])}."]
        return []

    def _modbus_feed(self, cable: str, quantity: Quantity, source: ModbusCurrents | ModbusAmbient) -> Feed:
        if source.modbus not in self.modbus:
            raise unknown("Modbus link", source.modbus, self.modbus)
        link = self.modbus[source.modbus]
        if isinstance(source, ModbusCurrents):
            source = source.with_profile(self.meters)
        source.check_complete()
        if link.url.scheme != "tcp" and not 1 <= source.unit <= 247:
            raise InputError("on an RTU link, a unit is from 1 to 247")
        stale_after_s = source.stale_after_s or max(5.0, 3 * link.poll_s + 2 * link.timeout_s)
        if stale_after_s <= link.poll_s:
            raise InputError(f"stale_after must be longer than the link's poll, {link.poll_s:g} s")
        return Feed(cable, quantity, source, stale_after_s)
