"""Table values shown beside our rating of a trailing cable. They decide nothing.

Both come from one public transcription (jordanp123/melec); neither ICEA's tables nor the regulation was opened.
"""

import math

import numpy as np

from monitor.cables.construction import Construction
from monitor.cables.units import SQUARE_METRES_PER_CMIL, awg_area_m2
from monitor.rating.result import Line

_ICEA_FACTOR_BY_AMBIENT_C = {10: 1.26, 20: 1.18, 30: 1.10, 40: 1.00, 50: 0.90}
_BREAKER_A_BY_GAUGE = {14: 50, 12: 75, 10: 150, 8: 200, 6: 300, 4: 500, 3: 600, 2: 800, 1: 1000}
_BREAKER_A_BY_GAUGE |= {0: 1250, -1: 1500, -2: 2000, -3: 2500}
_BREAKER_A_BY_AREA_M2 = {awg_area_m2(gauge): limit_a for gauge, limit_a in _BREAKER_A_BY_GAUGE.items()} | {
    kcmil * 1e3 * SQUARE_METRES_PER_CMIL: 2500 for kcmil in (250, 300, 350, 400, 500)
}


def table_lines(construction: Construction, ambient_c: float) -> tuple[Line, ...]:
    """The lines that the tables have for this cable. Nothing is extrapolated."""
    lines = []
    if table_a := construction.icea_ampacity_a:
        lines.append(
            Line("icea_table_a", "ICEA table, 40 degC air", table_a, "A", "MSHA PH20-V-5, table A-1")
        )
        ambients_c, factors = zip(*_ICEA_FACTOR_BY_AMBIENT_C.items(), strict=True)
        if ambients_c[0] <= ambient_c <= ambients_c[-1]:
            here_a = table_a * float(np.interp(ambient_c, ambients_c, factors))
            lines.append(Line("icea_ampacity_a", "ICEA table, this ambient", here_a, "A", "ambient factors"))
    conductor = construction.conductor
    for area_m2, limit_a in _BREAKER_A_BY_AREA_M2.items():
        if conductor.material == "copper" and math.isclose(area_m2, conductor.area_m2, rel_tol=0.005):
            source = "30 CFR 75.601-1, second-hand"
            lines.append(
                Line("breaker_limit_a", "Highest instantaneous breaker setting", limit_a, "A", source)
            )
    return tuple(lines)
