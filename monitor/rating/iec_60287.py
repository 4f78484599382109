"""Method `iec-60287`: a continuous load, in soil, ducts, troughs or air."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from monitor.cables.cable import Cable
from monitor.rating.circuit.rated import Rated, assembly_of, at_rating
from monitor.rating.circuit.sheet import GROUND_FIELD, sharing, sheet_of
from monitor.rating.circuit.soil import beyond_formulae, doubts
from monitor.rating.result import Line, Rating


def rate(cable: Cable) -> Rating:
    return rating_of(cable, at_rating(cable))


def rating_of(cable: Cable, rated: Rated) -> Rating:
    assembly, current_a = assembly_of(cable), rated.steady.current_a
    lines, warnings = sharing(assembly, current_a)
    lines = sheet_of(assembly, rated) + lines + tuple(_ground_lines(cable, rated))
    if (t2 := assembly.interior.sl_t2_k_m_per_w) and t2[0] < t2[1]:
        by_field_a = at_rating(replace(cable, t2="field"), cyclic=True).steady.current_a
        live = "" if cable.stated_t2 else " The live model already does."
        warnings += (
            f"The convention for T2 is optimistic here: the field solution gives {t2[1]:.3g} K*m/W, not "
            f"{t2[0]:.3g}, and a rating {1 - by_field_a / current_a:.1%} lower. "
            f'Set t2 = "field" to use it.{live}',
        )
    return Rating(current_a, lines, (*assembly.warnings, *doubts(cable), *warnings))


def _ground_lines(cable: Cable, rated: Rated) -> Iterator[Line]:
    if (in_ground := rated.in_ground) is None:
        return
    if reason := beyond_formulae([cable, *cable.beside]):
        yield Line("ground_field_for", "The ground is solved as a field, for", reason, "", GROUND_FIELD)
    if cable.neighbours:
        rise_k = sum(in_ground.moist_k_m_per_w(each) @ in_ground.heats[each] for each in in_ground.neighbours)
        source = GROUND_FIELD if reason else "IEC 60287-2-1, 4.2.3"
        yield Line("neighbour_rise_k", "Rise from neighbours at their ratings", np.max(rise_k), "K", source)
        alone_a = at_rating(cable, cyclic=True, neighbours_cold=True).steady.current_a
        yield Line(
            "alone_ampacity_a", "Rating with the neighbours cold", alone_a, "A", "IEC 60287-1-1, 1.4.1"
        )
