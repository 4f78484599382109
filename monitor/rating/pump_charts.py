"""Baker and Durham's four charts: the ampacity of pump cables against the ambient in the well."""

from typing import NamedTuple

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.catalogue import catalogue_entry
from monitor.cables.installation import Installation
from monitor.rating import baker_durham

SIZES = ("6", "4", "2", "1", "1/0")
FIGURES = (("round", "PP"), ("flat", "PP"), ("round", "EPDM"), ("flat", "EPDM"))


class Chart(NamedTuple):
    shape: str
    insulation: str
    max_temperature_c: float
    ambient_c: list[float]
    ampacity_a: dict[str, list[float]]
    """By size in AWG, one for each ambient."""


def charts(step_k: float) -> list[Chart]:
    """Each ends at the conductor's own limit, where no current is left."""
    result, well = [], Installation(kind="well")
    for shape, insulation in FIGURES:
        types = {size: catalogue_entry(f"ESP {size} {shape} {insulation}") for size in SIZES}
        rated_c = types[SIZES[0]].max_temperature_c
        ambients_c = [*np.arange(baker_durham.COLDEST_CHARTED_C, rated_c, step_k).tolist(), rated_c]
        ampacities_a = {
            size: [
                baker_durham.rate(Cable("baker-durham", body, well, each_c)).ampacity_a
                for each_c in ambients_c
            ]
            for size, body in types.items()
        }
        result.append(Chart(shape, insulation, rated_c, ambients_c, ampacities_a))
    return result
