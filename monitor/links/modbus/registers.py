"""From the bytes of registers to a number, and whether to believe it."""

import math
import struct
from fnmatch import fnmatchcase
from typing import NamedTuple

from monitor.links.channel import ReadError
from monitor.links.modbus.settings import CONVENTION, ModbusSource
from monitor.protection.types import OVER_RANGE

_FORMATS = {
    name: struct.Struct(f">{letter}")
    for name, letter in zip(
        ("int16", "uint16", "int32", "uint32", "float32", "int64", "uint64", "float64"),
        "hHiIfqQd",
        strict=True,
    )
}
ORDINARY_A = (1.0, 5e3)
"""Swapped words or bytes make almost any number. An extreme one is disbelieved if, swapped back, it falls in here."""
EXTREME_A = (1e-4, 2e4)
NO_METER_READS_A = 1e-9
PROOFS_OF_ORDER = 12
"""After so many usual values in a row, each a new one, the order is right and an extreme value is a true one."""


class Order(NamedTuple):
    word_order: str
    byte_order: str

    def others(self, words: int) -> list["Order"]:
        """The commonest mistake first."""
        word, byte = ("low-first" if each == "high-first" else "high-first" for each in self)
        both = [Order(word, self.byte_order), Order(word, byte)] if words > 1 else []
        return [*both, Order(self.word_order, byte)]

    def keys_from(self, stated: "Order") -> str:
        return ", ".join(
            f'{key} = "{new}"' for key, new, old in zip(self._fields, self, stated, strict=True) if new != old
        )


HIGH_FIRST = Order("high-first", "high-first")


def words_text(data: bytes) -> str:
    return data.hex(" ", 2).upper()


def unpack(data: bytes, kind: str, order: Order = HIGH_FIRST) -> float:
    if order.word_order != order.byte_order and len(data) > 2:
        data = b"".join(data[start : start + 2] for start in range(len(data) - 2, -1, -2))
    return float(_FORMATS[kind].unpack(data[::-1] if order.byte_order == "low-first" else data)[0])


def _is_among(data: bytes, codes: tuple[str, ...]) -> bool:
    return any(fnmatchcase(data.hex().upper(), code) for code in codes)


class Decoder:
    """One source's way from registers to amperes or degC. `limit` is the largest value to believe."""

    def __init__(self, source: ModbusSource, limit: float) -> None:
        self._source, self._limit = source, limit
        self._kind, self._order = source.type or "", Order(source.word_order, source.byte_order)
        self._proofs: set[float] = set()
        self._usual_up_to = min(EXTREME_A[1], limit)

    def word(self, data: bytes) -> bytes:
        """One register, high byte first."""
        return data[::-1] if self._order.byte_order == "low-first" else data

    def decode(self, data: bytes, factor: float) -> float:
        """`factor` comes from the device's own scale or ratio registers."""
        number = unpack(data, self._kind, self._order)
        if self._source.bit is not None:
            return self._source.convert(
                int(number) >> self._source.bit & 1 if math.isfinite(number) else math.nan
            )
        if self._source.over_range and _is_among(data, self._source.over_range):
            return OVER_RANGE
        if math.isnan(number) or self._is_no_value(data, number):
            raise ReadError("no-value", f"the device has no value for it (it sent {words_text(data)})")
        value = self._source.convert(number * factor)
        usual = EXTREME_A[0] <= abs(value) <= self._usual_up_to and abs(number) >= NO_METER_READS_A
        if usual and len(self._proofs) < PROOFS_OF_ORDER:
            self._proofs.add(value)
        elif not usual and value != 0 and len(data) > 2:  # Any one register could be a swapped one.
            self._check_order(data, factor, number, value)
        return value

    def _check_order(self, data: bytes, factor: float, number: float, value: float) -> None:
        in_amperes = self._source.quantity == "current"
        impossible = abs(value) > self._limit or 0 < abs(number) < NO_METER_READS_A
        if not impossible and (len(self._proofs) >= PROOFS_OF_ORDER or not in_amperes):
            return
        readings = [
            (order, self._source.convert(unpack(data, self._kind, order) * factor))
            for order in self._order.others(len(data) // 2)
        ]
        better = [each for each in readings if ORDINARY_A[0] <= each[1] <= min(ORDINARY_A[1], self._limit)]
        if not impossible and not better:
            return
        self._proofs.clear()
        unit = "A" if in_amperes else "degC"
        message = f"{words_text(data)} reads as {value:.6g} {unit}"
        better += [each for each in readings if NO_METER_READS_A < abs(each[1]) <= self._limit]
        if not better:
            raise ReadError(
                "implausible", f"{message}; check the type, the scale and the address ({CONVENTION})"
            )
        order, swapped = better[0]
        raise ReadError(
            "word-order",
            f"{message}, but as {swapped:.6g} {unit} in another order: try {order.keys_from(self._order)}. "
            f"An address one too high can look the same ({CONVENTION})",
        )

    def _is_no_value(self, data: bytes, number: float) -> bool:
        """A stated code, or without any, the end of an integer's range: no meter's true reading sits there."""
        if codes := self._source.no_value:
            return _is_among(data, codes)
        if self._kind[0] == "f":
            return False
        bits = 8 * len(data)
        if self._kind[0] == "u":
            return number == float(2**bits - 1)
        # All ones is also -1, which for 16 bits is a fair reading.
        return abs(number) >= float(2 ** (bits - 1) - 1) or (bits > 16 and number == -1)


def scale_factor(data: bytes) -> float:
    """Ten to the power that a scale register holds."""
    power = unpack(data, "int16")
    if abs(power) > 10:
        raise ReadError("no-value", f"the scale register holds {words_text(data)}, which is no power of ten")
    return float(10**power)


def ratio_factor(mode: bytes, primary: bytes, secondary: bytes) -> float:
    """The CT ratio of a meter in secondary mode (0), or 1."""
    if int.from_bytes(mode):
        return 1.0
    primary_a, secondary_a = int.from_bytes(primary), int.from_bytes(secondary)
    if secondary_a not in (1, 5) or not 0 < primary_a < 0xFFFF:
        raise ReadError(
            "implausible",
            f"the meter sends secondary values and gives its CT as {primary_a}:{secondary_a}; "
            "set it to primary mode, or state ct_ratio",
        )
    return primary_a / secondary_a
