"""The smallest cable of a family that meets every criterion."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from monitor.cables.cable import Cable
from monitor.cables.catalogue.search import OVER_RATED_VOLTAGE
from monitor.cables.construction import Construction
from monitor.cables.errors import InputError
from monitor.cables.layout import lay_out
from monitor.rating.engine import rate
from monitor.rating.withstand import ADIABATIC_LIMIT_S, withstand_a


class Check(NamedTuple):
    key: str
    """Its name in JSON, ending in its unit."""
    label: str
    value: float
    limit: float
    unit: str
    passed: bool


Criterion = Callable[[Cable], Check]
"""It may raise InputError, which rules that cable out with the reason."""


class Candidate(NamedTuple):
    name: str
    construction: Construction
    checks: tuple[Check, ...] = ()
    refusal: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return self.refusal is None and all(check.passed for check in self.checks)


def try_sizes(
    family: Mapping[str, Construction],
    voltage_v: float,
    lay: Callable[[str], Cable],
    criteria: Sequence[Criterion],
) -> Iterator[Candidate]:
    """From the smallest up, until one passes. `lay` puts the type of that name in the installation.

    A higher voltage class than `voltage_v` needs is tried only in sizes that the lower ones lack.
    """
    by_size: dict[float, str] = {}
    for name in sorted(family, key=lambda name: family[name].rated_voltage_v or 0):
        if voltage_v <= OVER_RATED_VOLTAGE * (family[name].rated_voltage_v or math.inf):
            by_size.setdefault(round(family[name].conductor.area_m2, 9), name)
    for _, name in sorted(by_size.items()):
        construction = family[name]
        try:
            cable = lay(name)
            checks = tuple(criterion(cable) for criterion in criteria)
            candidate = Candidate(name, construction, checks, warnings=rate(cable).warnings)
        except InputError as error:
            candidate = Candidate(name, construction, refusal=str(error))
        yield candidate
        if candidate.passed:
            return


def carries(current_a: float) -> Criterion:
    def check(cable: Cable) -> Check:
        ampacity_a = rate(cable).ampacity_a
        return Check("ampacity_a", "Rating", ampacity_a, current_a, "A", ampacity_a >= current_a)

    return check


def does_not_trip(current_a: float, no_trip_current_a: Callable[[Cable], float]) -> Criterion:
    def check(cable: Cable) -> Check:
        most_a = no_trip_current_a(cable)
        return Check("no_trip_current_a", "No trip", most_a, current_a, "A", most_a >= current_a)

    return check


def drops_at_most(
    percent: float, current_a: float, voltage_v: float, length_m: float, power_factor: float
) -> Criterion:
    """dU = sqrt(3) I L (R cos phi + X sin phi); for two wires, 2 in place of the root. A route counts as its worst."""

    def check(cable: Cable) -> Check:
        phi = math.acos(power_factor) if cable.frequency_hz else 0.0
        ohm_per_m = max(r * math.cos(phi) + x * math.sin(phi) for r, x in map(series_ohm_per_m, cable.parts))
        drop_v = (math.sqrt(3) if cable.is_three_phase else 2) * current_a * length_m * ohm_per_m
        drop = float(100 * drop_v / voltage_v)
        return Check("voltage_drop_percent", "Voltage drop", drop, percent, "%", drop <= percent)

    return check


def withstands(fault_a: float, duration_s: float) -> Criterion:
    """One conductor must bear all of the fault, even among parallel cables: it may lie in that cable."""
    if duration_s > ADIABATIC_LIMIT_S:
        raise InputError(f"the short-circuit formula is for faults of up to {ADIABATIC_LIMIT_S:g} s")

    def check(cable: Cable) -> Check:
        bears_a = withstand_a(cable, duration_s)
        if bears_a is None:
            raise InputError(
                "its short-circuit withstand is not known; give the type a short_circuit_temperature"
            )
        return Check("withstand_a", "Withstand", float(bears_a), fault_a, "A", bool(bears_a >= fault_a))

    return check


def series_ohm_per_m(cable: Cable) -> tuple[float, float]:
    """R and X of one phase, its cables sharing equally.

    R is at the rated temperature, with the losses in sheath and armour (thesis section 6.18).
    X = omega mu0 / (2 pi) (ln(s / r) + 1/4), s the geometric mean spacing (thesis equations 8.3 and 8.4).
    """
    construction, where = cable.construction, cable.installation
    sheet = {line.key: line.value for line in rate(cable).sheet if not isinstance(line.value, str)}
    resistance = sheet.get("ac_resistance_ohm_per_m", sheet["dc_resistance_ohm_per_m"])
    resistance *= 1 + sheet.get("lambda1", 0) + sheet.get("lambda2", 0)
    if construction.cores == 1:
        layout = lay_out(construction, where)
        spacing_m, in_a_row = layout.cable_spacing_m, cable.is_three_phase and not layout.trefoil
    else:
        spacing_m, in_a_row = (
            construction.core_spacing_m,
            construction.cores >= 3 and construction.shape == "flat",
        )
    spacing_m *= 2 ** (1 / 3) if in_a_row else 1
    reactance = (
        4e-7
        * math.pi
        * cable.frequency_hz
        * (math.log(2 * spacing_m / construction.conductor.diameter_m) + 0.25)
    )
    return resistance / where.parallel, reactance / where.parallel
