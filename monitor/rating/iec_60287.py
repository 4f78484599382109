"""Method `iec-60287`: a continuous load, in soil, ducts, troughs or air."""

from dataclasses import replace

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.trench import alone
from monitor.rating.circuit.assembly import assemble
from monitor.rating.circuit.rated import Rated, at_rating
from monitor.rating.circuit.sheet import sharing, sheet_of
from monitor.rating.circuit.soil import doubts, mutual_k_m_per_w
from monitor.rating.result import Line, Rating


def rate(cable: Cable) -> Rating:
    return rating_of(cable, at_rating(cable))


def rating_of(cable: Cable, rated: Rated) -> Rating:
    assembly, current_a = assemble(alone(cable)), rated.steady.current_a
    lines, warnings = sharing(assembly, current_a)
    lines = sheet_of(assembly, rated.steady) + lines + _neighbour_lines(cable, rated)
    if (t2 := assembly.interior.sl_t2_k_m_per_w) and t2[0] < t2[1]:
        by_field_a = at_rating(replace(cable, t2="field"), cyclic=True).steady.current_a
        live = "" if cable.stated_t2 else " The live model already does."
        warnings += (
            f"The convention for T2 is optimistic here: the field solution gives {t2[1]:.3g} K*m/W, not "
            f"{t2[0]:.3g}, and a rating {1 - by_field_a / current_a:.1%} lower. "
            f'Set t2 = "field" to use it.{live}',
        )
    return Rating(current_a, lines, (*assembly.warnings, *doubts(cable), *warnings))


def _neighbour_lines(cable: Cable, rated: Rated) -> tuple[Line, ...]:
    if not cable.neighbours:
        return ()
    heats = zip(cable.beside, rated.neighbours_w_per_m, strict=True)
    rise_k = np.sum([mutual_k_m_per_w(cable, each) @ heat for each, heat in heats], axis=0).max()
    alone_a = at_rating(alone(cable), cyclic=True).steady.current_a
    return (
        Line(
            "neighbour_rise_k", "Rise from neighbours at their ratings", rise_k, "K", "IEC 60287-2-1, 4.2.3"
        ),
        Line("alone_ampacity_a", "Rating with the neighbours cold", alone_a, "A", "IEC 60287-1-1, 1.4.1"),
    )
