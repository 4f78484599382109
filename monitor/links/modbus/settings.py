"""Modbus links, meter profiles and sources, as a site file writes them. Light to import."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self
from urllib.parse import parse_qsl, unquote, urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from monitor.links.settings import LinkSettings, OutputSettings, Profiles, SourceSettings
from monitor.protection.types import InputError, Seconds, SecondsOrZero, Table, unknown
from monitor.protection.types.places import LOOPBACK, Address, ListenAddress

CONVENTION = (
    "addresses are as on the wire, counted from 0: a manual's register 1, 30001 or 40001 is address 0, "
    "and the leading 3 or 4 means function 4 or 3"
)
_URLS = '"tcp://host:502", "rtu+tcp://host:port" or "rtu:///dev/ttyUSB0?baudrate=9600"'
_SERIAL_CHOICES = {"parity": "NEO", "stopbits": "12", "bytesize": "78"}
WORDS = {
    "int16": 1,
    "uint16": 1,
    "int32": 2,
    "uint32": 2,
    "float32": 2,
    "int64": 4,
    "uint64": 4,
    "float64": 4,
}


class Endpoint(NamedTuple):
    scheme: str
    host: str
    """Or the serial device."""
    port: int = 0
    baudrate: int = 9600
    parity: str = "N"
    stopbits: int = 1
    bytesize: int = 8

    def __str__(self) -> str:
        return self.host if self.scheme == "rtu" else f"{self.host}:{self.port}"


def _endpoint(written: Any) -> Endpoint:
    try:
        url = urlsplit(str(written).strip())
        if url.scheme == "rtu" and url.netloc + url.path:
            return Endpoint("rtu", unquote(url.netloc + url.path), **_serial_options(url.query))
        port = url.port or (502 if url.scheme == "tcp" and url.port is None else None)
        if url.scheme in ("tcp", "rtu+tcp") and url.hostname and port and not url.query + url.path.strip("/"):
            url.hostname.encode("idna")
            return Endpoint(url.scheme, url.hostname, port)
    except InputError:
        raise
    except ValueError:
        pass
    raise InputError(f"write it like {_URLS}")


def _serial_options(query: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, value in parse_qsl(query, keep_blank_values=True):
        if key == "baudrate":
            options[key] = int(value) if value.isdecimal() else 0
            if not 50 <= options[key] <= 4_000_000:
                raise InputError(f"{value!r} is not a baudrate")
        elif key not in _SERIAL_CHOICES:
            raise unknown("serial option", key, ["baudrate", *_SERIAL_CHOICES])
        elif (choice := {"NONE": "N", "EVEN": "E", "ODD": "O"}.get(value.upper(), value.upper())) in set(
            _SERIAL_CHOICES[key]
        ):
            options[key] = choice if key == "parity" else int(choice)
        else:
            raise InputError(f"{key} is one of {', '.join(_SERIAL_CHOICES[key])}")
    return options


class ModbusLink(LinkSettings):
    url: Annotated[Endpoint, BeforeValidator(_endpoint, json_schema_input_type=str)]
    poll_s: Seconds = Field(1.0, ge=0.01, le=3600)
    timeout_s: Seconds = Field(1.0, ge=0.01, le=60)
    pause_s: SecondsOrZero = Field(0.0, le=10)
    """Between a reply and the next request, for devices that need a rest."""

    def exclusive_device(self) -> str | None:
        return self.url.host if self.url.scheme == "rtu" else None

    def check_unit(self, unit: int) -> None:
        if self.url.scheme != "tcp" and not 1 <= unit <= 247:
            raise InputError("on an RTU link, a unit is from 1 to 247; 0 is a broadcast to every device")


def from_manual(address: int) -> tuple[int, int] | None:
    """The function and wire address, if `address` is written as a manual's 3xxxx or 4xxxx."""
    if not re.fullmatch(r"[34](?!0000)\d{4}", str(address)):
        return None
    return 4 if address < 40000 else 3, address % 10000 - 1


def address_advice(address: int) -> str:
    if meant := from_manual(address):
        return f"{CONVENTION}; so {address} may be address {meant[1]} with function {meant[0]}"
    return CONVENTION


def _address(written: Any) -> int:
    if isinstance(written, bool) or not isinstance(written, int) or not 0 <= written <= 0xFFFF:
        raise InputError(f"{written!r} is not an address from 0 to 65535, without quotes; {CONVENTION}")
    return written


def _code(written: str) -> str:
    digits = re.sub(r"\s|0X", "", written.upper())
    if not re.fullmatch(r"([0-9A-F?]{4})+", digits):
        raise InputError(f'{written!r} is not words in hexadecimal, as sent, like "FFFF 7FFF"')
    return digits


WireAddress = Annotated[int, BeforeValidator(_address)]
Function = Annotated[
    Literal[3, 4],
    BeforeValidator(
        lambda written: {"holding": 3, "input": 4}.get(str(written), written),
        json_schema_input_type=Literal[3, 4, "holding", "input"],
    ),
]
WordOrder = Annotated[
    Literal["high-first", "low-first"],
    BeforeValidator(
        lambda written: {"big": "high-first", "little": "low-first"}.get(str(written), written),
        json_schema_input_type=Literal["high-first", "low-first", "big", "little"],
    ),
]


class RatioRegisters(Table):
    """For a meter that sends secondary amperes while `mode` reads 0, and keeps its CT ratio in registers."""

    mode: WireAddress
    primary: WireAddress
    secondary: WireAddress


class Registers(SourceSettings):
    """Where values lie in a device and how they are coded."""

    function: Function = 3
    registers: tuple[WireAddress, ...] = Field((), max_length=3)
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "int64", "uint64", "float64"] | None = None
    word_order: WordOrder = "high-first"
    byte_order: WordOrder = "high-first"
    """Within each word."""
    scale_register: WireAddress | None = None
    """Holds a signed power of ten."""
    ratio_registers: RatioRegisters | None = None
    no_value: tuple[Annotated[str, AfterValidator(_code)], ...] = ()
    over_range: tuple[Annotated[str, AfterValidator(_code)], ...] = ()
    ok_registers: tuple[WireAddress, ...] = Field((), max_length=4)
    """The values count only while none of these holds 0."""
    max_registers: int = Field(60, ge=1, le=125)
    max_gap: int = Field(0, ge=0, le=123)
    """Unwanted registers that one request may pass over."""
    sunspec_model: int | None = Field(None, ge=1, le=0xFFFE)
    """If given, addresses count from that model's ID register."""

    @property
    def words(self) -> int:
        return WORDS[self.type or "uint16"]

    def check_complete(self) -> None:
        if not self.registers or self.type is None:
            raise InputError(f"give a meter, or registers and their type ({', '.join(WORDS)})")
        ordered = sorted(self.registers)
        if any(after - before < self.words for before, after in pairwise(ordered)):
            raise InputError(f"the registers overlap: each {self.type} takes {self.words}")
        if ordered[-1] + self.words > 0x10000 or self.words > self.max_registers:
            raise InputError(
                f"a {self.type} at {ordered[-1]} does not fit the address range or max_registers"
            )
        if any(len(code) != 4 * self.words for code in (*self.no_value, *self.over_range)):
            raise InputError(
                f"each no_value or over_range code of a {self.type} has {4 * self.words} hexadecimal digits"
            )


class MeterProfile(Registers):
    source: str | None = None
    """Where the map comes from."""
    tested: bool = False
    """On the hardware itself."""
    caution: str | None = None
    """What `check` says to whoever reads these registers."""
    thermometer: bool = False
    self_powered: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_complete()
        return self


@cache
def built_in_meters() -> Mapping[str, MeterProfile]:
    tables = tomllib.loads(files(__package__).joinpath("meters.toml").read_text(encoding="utf-8"))["meter"]
    return {name: MeterProfile.model_validate(table) for name, table in tables.items()}


def _offer_meters(schema: dict[str, Any]) -> None:
    """To editors. They are not the only choices: a site may define its own."""
    schema["examples"] = list(built_in_meters())


class ModbusSource(Registers):
    modbus: str
    unit: int = Field(1, ge=0, le=255)
    meter: str | None = Field(None, json_schema_extra=_offer_meters)
    coil: WireAddress | None = None
    discrete_input: WireAddress | None = None
    bit: int | None = Field(None, ge=0, le=63)
    """Of the register, from its lowest."""

    @model_validator(mode="after")
    def _check_bits(self) -> Self:
        if self.quantity != "breaker" and (self.coil, self.discrete_input, self.bit) != (None, None, None):
            raise InputError("coil, discrete_input and bit are for a breaker")
        if [bool(self.registers), self.coil is not None, self.discrete_input is not None].count(True) > 1:
            raise InputError("give only one of register, coil and discrete_input")
        return self

    def place(self) -> object:
        return self.unit, self.function, self.registers, self.sunspec_model

    def interval_s(self, link: ModbusLink) -> float:
        return link.poll_s

    def describe(self) -> str:
        start = f" of SunSpec model {self.sunspec_model}" if self.sunspec_model else ""
        order = f" {self.word_order}" if self.words > 1 else ""
        order += ", low byte first" if self.byte_order == "low-first" else ""
        layout = (
            f"function {self.function} at {', '.join(map(str, self.registers))}{start} as {self.type}{order}"
        )
        layout += "" if self.bit is None else f", bit {self.bit}"
        return f"modbus.{self.modbus} unit {self.unit}, {layout}" + (f" ({self.meter})" if self.meter else "")

    def completed(self, link: ModbusLink, profiles: Profiles) -> Self:
        source = self._with_profile(profiles)
        if self.quantity == "breaker":
            source = source._as_a_state()
        source.check_complete()
        if self.quantity != "current" and len(source.registers) > 1:
            raise InputError(
                f"the meter {self.meter!r} gives currents; name the register of the {self.quantity}"
            )
        link.check_unit(source.unit)
        if source.stale_after_s and source.stale_after_s <= link.poll_s:
            raise InputError(f"stale_after must be longer than the link's poll, {link.poll_s:g} s")
        return source

    def usual_stale_after_s(self, link: ModbusLink) -> float:
        return max(5.0, 3 * link.poll_s + 2 * link.timeout_s)

    def notes(self, profiles: Profiles) -> list[str]:
        if profile := self._profile(profiles):
            origin = f" is from documents ({profile.source}) and" if profile.source else ""
            cautions = [profile.caution] if profile.caution and self.registers == profile.registers else []
            untested = f"The meter profile{origin} is untested on hardware; try `probe`."
            return cautions if profile.tested else [*cautions, untested]
        if from_manual(self.registers[0]):
            return [f"Check the address: {address_advice(self.registers[0])}."]
        return []

    def _as_a_state(self) -> Self:
        """A bit is read as a register that holds 0 or 1."""
        for function, address in ((1, self.coil), (2, self.discrete_input)):
            if address is not None:
                return self.model_copy(
                    update={
                        "function": function,
                        "registers": (address,),
                        "type": "uint16",
                        "byte_order": "high-first",
                    }
                )
        if not self.registers:
            raise InputError("give a coil, a discrete_input or a register")
        if (self.bit or 0) >= 16 * self.words:
            raise InputError(f"a {self.type or 'uint16'} has no bit {self.bit}")
        return self.model_copy(update={"type": self.type or "uint16"})

    def _profile(self, profiles: Profiles) -> MeterProfile | None:
        if self.meter is None:
            return None
        meters: dict[str, MeterProfile] = {**built_in_meters(), **profiles["meter"]}
        if self.meter not in meters:
            raise unknown("meter", self.meter, meters)
        return meters[self.meter]

    def _with_profile(self, profiles: Profiles) -> Self:
        """The meter's keys, except those that this source states itself."""
        if (profile := self._profile(profiles)) is None:
            return self
        keys = (profile.model_fields_set & set(Registers.model_fields)) - self.model_fields_set
        if profile.thermometer and self.quantity not in ("ambient", "sensor"):
            raise InputError(f"the meter {self.meter!r} gives a temperature, not a {self.quantity}")
        if self.quantity == "sensor":
            keys |= {"self_powered"} - self.model_fields_set
        if "ct_ratio" in self.model_fields_set:
            keys.discard("ratio_registers")
        return self.model_copy(update={key: getattr(profile, key) for key in keys})


class CoilAddress(Table):
    modbus: str
    unit: int = Field(1, ge=0, le=255)
    coil: int = Field(ge=0, le=65535)

    @property
    def link(self) -> str:
        return f"modbus.{self.modbus}"

    def check_against(self, link: LinkSettings) -> None:
        assert isinstance(link, ModbusLink)
        link.check_unit(self.unit)

    def describe(self) -> str:
        return f"{self.link} unit {self.unit} coil {self.coil}"


class ScadaSettings(OutputSettings):
    uses_slots = True

    listen: ListenAddress = Address(LOOPBACK, 5502)

    def describe(self) -> str:
        return f"Serves Modbus TCP on {self.listen}."
