"""The shape of a current that is no sine wave, as a drive or a rectifier draws."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, TypeAdapter, model_validator

from monitor.cables.errors import InputError
from monitor.cables.table import Table
from monitor.cables.units import Percent

SIX_PULSE_ORDERS = (5, 7, 11, 13, 17, 19, 23, 25)
HIGHEST_ORDER = 50


class Component(NamedTuple):
    order: int
    share: float
    """Its current squared, over the square of what the meter reads."""


SINE_WAVE = (Component(1, 1.0),)


def _pairs(written: Any) -> list[tuple[int, float]]:
    if not isinstance(written, dict):
        raise InputError(
            'write each order with its share of the fundamental, like { 5 = "30 %", 7 = "12 %" }'
        )
    for order in map(str, written):
        if not (order.isdecimal() and 2 <= int(order) <= HIGHEST_ORDER):
            raise InputError(f"an order is a whole number from 2 to {HIGHEST_ORDER}, not {order!r}")
    percent = TypeAdapter(Percent)
    return sorted((int(order), percent.validate_python(each)) for order, each in written.items())


Spectrum = Annotated[
    tuple[tuple[int, float], ...], BeforeValidator(_pairs, json_schema_input_type=dict[str, Percent])
]


class Harmonics(Table):
    spectrum: Spectrum = ()
    """Each order, with its current in percent of the fundamental."""
    distortion: Percent | None = None
    """All harmonics together, in percent of the fundamental."""
    meter: Literal["true-rms", "fundamental"]
    """What the source of the current reads."""

    @property
    def components(self) -> tuple[Component, ...]:
        squares = {order: (percent / 100) ** 2 for order, percent in self.spectrum}
        if self.distortion is not None:  # An ideal six-pulse bridge, in which order h has 1 / h.
            scale = (self.distortion / 100) ** 2 / sum(order**-2 for order in SIX_PULSE_ORDERS)
            squares = {order: scale / order**2 for order in SIX_PULSE_ORDERS}
        read = 1 + sum(squares.values()) if self.meter == "true-rms" else 1
        return tuple(Component(order, square / read) for order, square in ({1: 1.0} | squares).items())

    @model_validator(mode="before")
    @classmethod
    def _meter_has_no_default(cls, table: Any) -> Any:
        if isinstance(table, dict) and "meter" not in table:
            raise InputError(
                'say what is measured: meter = "true-rms", as by most power meters, or "fundamental", as by most relays'
            )
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.spectrum) == (self.distortion is not None):
            raise InputError("give either a spectrum or a distortion")
        return self
