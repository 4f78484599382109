"""What `calibrate` may change in a cable's description."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from monitor.cables.cable import Cable, in_plain_air
from monitor.cables.construction import Construction
from monitor.cables.errors import InputError
from monitor.cables.installation import Installation
from monitor.cables.layers import Layer, Shell
from monitor.cables.nameplate import Nameplate
from monitor.cables.table import Table
from monitor.rating.circuit import soil
from monitor.rating.engine import rate

AnyTable = TypeVar("AnyTable", bound=Table)

KELVINS_PER_STEP = 15.0


class Description(NamedTuple):
    body: Construction | Nameplate
    installation: Installation
    ambient_c: float


@dataclass(frozen=True)
class Parameter:
    """The fit moves a `step` from 0. One step multiplies a value by e, or adds 15 K to a temperature."""

    unit: str
    start: float
    low: float
    high: float
    put: Callable[[Description, float], Description]

    def value(self, step: float) -> float:
        """To four figures, so that what is printed is what was tested."""
        exact = self.start + KELVINS_PER_STEP * step if self.unit == "degC" else self.start * math.exp(step)
        return min(max(float(f"{exact:.4g}"), min(self.low, self.start)), max(self.high, self.start))

    def step(self, value: float) -> float:
        return (
            (value - self.start) / KELVINS_PER_STEP if self.unit == "degC" else math.log(value / self.start)
        )

    def spread(self, step: float, steps: float) -> float:
        """`steps` in the parameter's own unit, on the side where its range leaves more room."""
        return max(abs(self.value(step + sign * min(steps, 10.0)) - self.value(step)) for sign in (-1, 1))


def _changed(table: AnyTable, **changes: Any) -> AnyTable:
    return table.model_copy(update=changes)


def _in_body(field: str) -> Callable[[Description, float], Description]:
    return lambda old, value: old._replace(body=_changed(old.body, **{field: value}))


def _in_installation(field: str, scale: float = 1.0) -> Callable[[Description, float], Description]:
    return lambda old, value: old._replace(installation=_changed(old.installation, **{field: value * scale}))


def available(cable: Cable) -> dict[str, Parameter]:
    """The parameters that this cable has, by the name that `--fit` takes."""
    top_c = cable.max_temperature_c - 5
    ambient = Parameter("degC", cable.ambient_c, -60, top_c, lambda old, value: old._replace(ambient_c=value))
    if isinstance(cable.body, Nameplate):
        return _of_nameplate(cable.body) | {"ambient": ambient}
    return _of_surroundings(cable) | _of_construction(cable) | {"ambient": ambient}


def _of_nameplate(plate: Nameplate) -> dict[str, Parameter]:
    def around(unit: str, start: float, field: str) -> Parameter:
        return Parameter(
            unit, start, max(start / 20, 1 if unit == "s" else 0.01), start * 20, _in_body(field)
        )

    cooling_s = plate.cooling_time_constant_s or plate.time_constant_s
    return {
        "current": around("A", plate.current_a, "current_a"),
        "time-constant": around("s", plate.time_constant_s, "time_constant_s"),
        "cooling-time-constant": around("s", cooling_s, "cooling_time_constant_s"),
    }


def _of_surroundings(cable: Cable) -> dict[str, Parameter]:
    where, found = cable.installation, {}
    if where.kind == "buried":
        driest = where.drying.dry_resistivity_k_m_per_w if where.drying else 6.0
        put = _in_installation("soil_resistivity_k_m_per_w")
        found["soil-resistivity"] = Parameter("K*m/W", soil.resistivity_k_m_per_w(where), 0.2, driest, put)
        put = _in_installation("soil_heat_capacity_j_per_m3_k", 1e6)
        capacity = soil.heat_capacity_j_per_m3_k(where) / 1e6
        found["soil-heat-capacity"] = Parameter("MJ/(m^3*K)", capacity, 0.5, 4.2, put)
    elif where.kind != "well":
        # A reel starts from its solved factor, if that is the lower.
        start = rate(cable).derating if where.layers else where.derating or 1.0
        found["derating"] = Parameter("", start, 0.1, 1.0, _put_derating)
    if where.duct and where.duct.filling != "grout":
        found["duct-gap"] = Parameter("x", where.duct.gap_factor, 0.1, 10.0, _put_gap)
    if in_plain_air(cable):
        found["emissivity"] = Parameter(
            "", max(where.emissivity, 0.05), 0.05, 1.0, _in_installation("emissivity")
        )
    return found


def _put_gap(old: Description, factor: float) -> Description:
    assert old.installation.duct is not None
    duct = _changed(old.installation.duct, gap_factor=factor)
    return old._replace(installation=_changed(old.installation, duct=duct))


def _put_derating(old: Description, factor: float) -> Description:
    where = old.installation
    if not where.layers:
        return old._replace(installation=_changed(where, derating=factor))
    # Fewer layers cannot be worse, nor more layers better.
    fewer, more = (
        (*where.factors, *[factor] * where.layers)[: where.layers - 1],
        where.factors[where.layers :],
    )
    factors = (*(max(each, factor) for each in fewer), factor, *(min(each, factor) for each in more))
    return old._replace(installation=_changed(where, factors=factors))


def _of_construction(cable: Cable) -> dict[str, Parameter]:
    """Each is a factor: on the conductor, or on every layer that is not metal."""
    body = cable.construction
    shells = {"layers": body.core_shells(cable.voltage_v), "common_layers": body.common_shells()}

    def on_layers(field: str, most: float) -> Callable[[Description, float], Description]:
        def scaled(layer: Layer, shell: Shell, factor: float) -> Layer:
            value = min(most, float(f"{getattr(shell, field) * factor:.4g}"))
            return layer if layer.is_metallic else _changed(layer, **{field: value})

        def put(old: Description, factor: float) -> Description:
            layers = {
                key: tuple(scaled(*pair, factor) for pair in zip(getattr(old.body, key), each, strict=True))
                for key, each in shells.items()
            }
            return old._replace(body=_changed(old.body, **layers))

        return put

    conductor = body.conductor
    ohm_per_m = conductor.dc_resistance_ohm_per_m(conductor.resistance_at_c)
    over_solid = (
        conductor.dc_resistance_ohm_per_m(20) * conductor.area_m2 / conductor.metal.resistivity_20c_ohm_m
    )

    def put_resistance(old: Description, factor: float) -> Description:
        changed = _changed(conductor, resistance_ohm_per_m=float(f"{ohm_per_m * factor:.5g}"))
        return old._replace(body=_changed(old.body, conductor=changed))

    return {
        "thermal-resistivity": Parameter(
            "x", 1.0, 0.25, 4.0, on_layers("thermal_resistivity_k_m_per_w", 100)
        ),
        "heat-capacity": Parameter("x", 1.0, 0.25, 4.0, on_layers("heat_capacity_j_per_m3_k", 1e7)),
        "resistance": Parameter("x", 1.0, 0.9 / over_solid, 2 / over_solid, put_resistance),
    }


def usual(cable: Cable, measured: Collection[str]) -> list[str]:
    """What is least sure about such a cable, and can be told from what was measured."""
    if isinstance(cable.body, Nameplate):
        return [
            "current",
            "time-constant",
            *["cooling-time-constant"] * bool(cable.body.cooling_time_constant_s),
        ]
    # From one place, a duct's gap looks like the cable's own layers, and it is the less certain.
    gap = "duct-gap" in _of_surroundings(cable) and set(measured) != {"duct"}
    layers = "conductor" in measured and (not gap or bool({"surface", "sheath"} & set(measured)))
    inside = ["duct-gap"] * gap + ["thermal-resistivity"] * layers
    if cable.installation.kind == "buried":
        return ["soil-resistivity", "soil-heat-capacity", *inside]
    if cable.installation.kind == "well":
        return ["thermal-resistivity", "heat-capacity"]
    bare = in_plain_air(cable) and not cable.installation.rating_factor
    return ["emissivity" if bare else "derating", *inside, "heat-capacity"]


def chosen(cable: Cable, names: list[str]) -> dict[str, Parameter]:
    known = available(cable)
    for name in names:
        if name not in known:
            raise InputError(f"--fit: this cable has no parameter {name!r}; it has {', '.join(known)}")
    return {name: known[name] for name in names}


def described(cable: Cable, parameters: Mapping[str, Parameter], values: Mapping[str, float]) -> Cable:
    description = Description(cable.body, cable.installation, cable.ambient_c)
    for name, parameter in parameters.items():
        description = parameter.put(description, values[name])
    return replace(cable, **description._asdict())
