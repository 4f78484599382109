"""The steady current for a conductor temperature other than the rated one, as the live model has it."""

import math
from dataclasses import replace

from monitor.cables.cable import Cable, with_field_t2
from monitor.cables.errors import InputError
from monitor.rating.derating import poorly_cooled
from monitor.rating.engine import by_method, rate


def current_at_a(cable: Cable, conductor_c: float, *, cyclic: bool = False) -> float:
    """0 if the cable is that hot with no load. `cyclic` credits a load factor, as `ampacity_a` does."""
    if cable.route:
        return min(current_at_a(part, conductor_c, cyclic=cyclic) for part in cable.parts)
    cable = with_field_t2(cable)
    rating = rate(cable)
    rated_a = rating.ampacity_a if cyclic else rating.continuous_a
    if conductor_c == cable.max_temperature_c:
        return rated_a
    if conductor_c <= cable.ambient_c:
        return 0.0
    if cable.method == "nameplate":
        heat_share = (conductor_c - cable.ambient_c) / (cable.max_temperature_c - cable.ambient_c)
        if conductor := cable.nameplate.conductor:
            heat_share *= conductor.dc_resistance_ohm_per_m(cable.max_temperature_c)
            heat_share /= conductor.dc_resistance_ohm_per_m(conductor_c)
        return rated_a * math.sqrt(heat_share)

    # Imported on demand: a site of nameplates need not wait for the field solver.
    from monitor.rating import baker_durham
    from monitor.rating.circuit.solver import solve

    if cable.method == "baker-durham":  # Its correction factor stays that of the rated temperature.
        return solve(replace(baker_durham.circuit_of(cable), max_temperature_c=conductor_c)).current_a
    body = cable.body.model_copy(update={"max_temperature_c": conductor_c})
    try:
        there = by_method(replace(poorly_cooled(cable, rating), body=body))
    except InputError:  # Below the rating, standing heat alone is too much. Above it, nothing is stable.
        return 0.0 if conductor_c < cable.max_temperature_c else rated_a
    return there.ampacity_a if cyclic else there.continuous_a
