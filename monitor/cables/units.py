"""Quantities written as text with a unit, turned into plain floats in SI units and degrees Celsius."""

import math
import re
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from monitor.cables.errors import InputError

if TYPE_CHECKING:
    from pint import UnitRegistry

KELVIN_AT_0_C = 273.15
METRES_PER_INCH = 0.0254
SQUARE_METRES_PER_CMIL = math.pi / 4 * (METRES_PER_INCH / 1000) ** 2

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d[\d.,_]*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_GAUGE = re.compile(r"#?\s*(?:([1-4])/0|(0{1,4})|([1-9]\d?))\s*AWG", re.IGNORECASE)
_UNIT_TEXT = re.compile(r"(?:[^\W\d]|[°%*/() ]|\^-?\d(?![\d^*]{2}))+")
# Spellings of the trade that pint lacks or takes for something else (an angle, coulomb, farad).
_TRADE_SPELLINGS = {
    "mil": "thou",
    "mils": "thou",
    "MCM": "kcmil",
    "C": "degC",
    "F": "degF",
    "Ohm": "ohm",
    "KV": "kV",
    "hz": "Hz",
}


@cache
def _registry() -> "UnitRegistry[Any]":
    import pint  # Half a second, which --help should not pay.

    return pint.UnitRegistry()


@cache
def _conversion(written: str, wanted: str) -> tuple[float, float]:
    """Scale and offset from one unit to another. Cached, as a large site repeats a few units."""
    import pint

    text = re.sub(r"(?:°|º|deg\s*)\s*([CF])\b", r"\1", written)
    text = text.replace("²", "^2").replace("³", "^3").replace("**", "^")
    text = re.sub(r"(?<=[A-Za-z])([23])\b", r"^\1", re.sub(r"[·.]", "*", text))
    text = re.sub(r"[A-Za-z]+", lambda word: _TRADE_SPELLINGS.get(word[0], word[0]), text)
    if wanted == "K":  # A difference: 9 degF is 5 K.
        text = re.sub(r"^deg([CF])$", r"delta_deg\1", text)
    if len(text) > 40 or not _UNIT_TEXT.fullmatch(text):
        raise InputError(f"{written!r} is not a known unit")
    try:
        unit = _registry().parse_units(text)
    except Exception:  # noqa: BLE001 - pint's parser leaks tokenizer, type and assertion errors
        raise InputError(f"{written!r} is not a known unit") from None
    try:
        zero, one = (float(_registry().Quantity(value, unit).to(wanted).magnitude) for value in (0.0, 1.0))
    except pint.PintError:
        raise InputError(f"{written!r} is the wrong kind of unit here") from None
    return one - zero, zero


def parse_quantity(written: object, unit: str, example: str) -> float:
    """The value of text such as "1.65 in" in `unit`. `example` is shown when the text is refused."""
    advice = f'write it like "{example}"'
    if not isinstance(written, str):
        raise InputError(f"{written!r} needs a unit and quotes; {advice}")
    text = " ".join(written.replace("\N{MINUS SIGN}", "-").split())
    if unit == "m^2" and (gauge := _GAUGE.fullmatch(text)):
        aughts = int(gauge[1]) if gauge[1] else len(gauge[2] or "")
        return awg_area_m2(1 - aughts if aughts else int(gauge[3]))
    parts = _NUMBER_AND_UNIT.fullmatch(text)
    if not parts or not parts[2]:
        raise InputError(f"{written!r} is not a number with a unit; {advice}")
    if "," in parts[1]:
        raise InputError(f"the comma in {written!r} is ambiguous; use a decimal point and no digit grouping")
    try:
        scale, offset = _conversion(parts[2], unit)
        value = float(parts[1]) * scale + offset
    except InputError as error:
        raise InputError(f"{error}; {advice}") from None
    except ValueError:
        raise InputError(f"{written!r} is not a number with a unit; {advice}") from None
    if not math.isfinite(value):
        raise InputError(f"{written!r} is too large")
    return float(f"{value:.12g}")  # "68 degF" is 20, not 20.00000000000006.


def awg_area_m2(gauge: int) -> float:
    """Area of an American Wire Gauge size (0 is 1/0, -3 is 4/0): 39 equal ratios from 5 to 460 mil."""
    diameter_mil: float = 5 * 92 ** ((36 - gauge) / 39)
    return diameter_mil**2 * SQUARE_METRES_PER_CMIL


def quantity(unit: str, example: str, low: float, high: float) -> BeforeValidator:
    """A pydantic validator for a quantity from `low` to `high`, both in `unit`."""

    def validate(written: object) -> float:
        value = parse_quantity(written, unit, example)
        if value <= 0 < low:
            raise InputError(f"{written!r} must be greater than zero")
        if not low <= value <= high:
            raise InputError(f"{written!r} is outside the accepted range, {low:g} to {high:g} {unit}")
        return value

    return BeforeValidator(validate)


AS_TEXT = WithJsonSchema({"type": "string", "pattern": r"\d.*\S"})

# The ranges only keep out what no cable can be, so that later arithmetic stays finite.
Metres = Annotated[float, quantity("m", "1.65 in", 1e-6, 1e6), AS_TEXT]
SquareMetres = Annotated[float, quantity("m^2", "2/0 AWG", 1e-7, 1e-2), AS_TEXT]
Celsius = Annotated[float, quantity("degC", "20 degC", -80, 400), AS_TEXT]
Kelvins = Annotated[float, quantity("K", "5 K", 0, 200), AS_TEXT]
Seconds = Annotated[float, quantity("s", "5 s", 1e-3, 1e11), AS_TEXT]
SecondsOrZero = Annotated[float, quantity("s", "5 s", 0, 1e11), AS_TEXT]
Amperes = Annotated[float, quantity("A", "100 A", 1e-2, 1e6), AS_TEXT]
Volts = Annotated[float, quantity("V", "13.8 kV", 1, 2e6), AS_TEXT]
Hertz = Annotated[float, quantity("Hz", "60 Hz", 0, 1000), AS_TEXT]
OhmsPerMetre = Annotated[float, quantity("ohm/m", "0.101 ohm/kft", 1e-7, 1), AS_TEXT]
KelvinMetresPerWatt = Annotated[float, quantity("K*m/W", "3.5 K*m/W", 1e-3, 100), AS_TEXT]
JoulesPerCubicMetreKelvin = Annotated[float, quantity("J/(m^3*K)", "2 MJ/(m^3*K)", 1e3, 1e7), AS_TEXT]
JoulesPerMole = Annotated[float, quantity("J/mol", "103 kJ/mol", 1e4, 3e5), AS_TEXT]
SignedMetres = Annotated[float, quantity("m", "500 mm", -1e3, 1e3), AS_TEXT]
WattsPerSquareMetre = Annotated[float, quantity("W/m^2", "1000 W/m^2", 0, 2000), AS_TEXT]
AmperesOrZero = Annotated[float, quantity("A", "100 A", 0, 1e6), AS_TEXT]
VoltAmperes = Annotated[float, quantity("VA", "20 MVA", 1, 1e11), AS_TEXT]
Percent = Annotated[float, quantity("percent", "5 %", 0, 1000), AS_TEXT]
