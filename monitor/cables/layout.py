"""Where each cable of a circuit lies, and which phase it carries."""

import math
from dataclasses import dataclass
from itertools import combinations

from monitor.cables.construction import Construction
from monitor.cables.errors import InputError
from monitor.cables.installation import TWO_WIRE_FORMATIONS, Installation

TOUCHING_TOLERANCE = 0.005
"""A stated spacing this close to the diameter means touching: both are rounded figures."""
TREFOIL_OVER_CABLE = 1 + 2 / math.sqrt(3)
REMOTE_RETURN_M = 10.0
"""From a lone cable to its return, unless stated: too far to matter."""

Point = tuple[float, float]
"""Metres across and down from the circuit's centre."""


@dataclass(frozen=True)
class Layout:
    """A *body* is what meets the air or soil: a duct if there is one, or else a cable."""

    cables_m: tuple[Point, ...]
    phases: tuple[int, ...]
    """0, 1 or 2 for each single-core cable; empty for multi-core cables, a lone cable and a pair."""
    cable_spacing_m: float
    bodies_m: tuple[Point, ...]
    body_diameter_m: float
    body_spacing_m: float
    trefoil: bool

    @property
    def cables_per_body(self) -> int:
        return len(self.cables_m) // len(self.bodies_m)

    @property
    def clearance(self) -> float:
        """The gap between neighbouring bodies, in diameters."""
        return self.body_spacing_m / self.body_diameter_m - 1 if len(self.bodies_m) > 1 else math.inf

    @property
    def half_size_m(self) -> Point:
        """From the centre to the farthest surface: across, and up or down."""
        across_m, down_m = (max(map(abs, each)) for each in zip(*self.bodies_m, strict=True))
        return across_m + self.body_diameter_m / 2, down_m + self.body_diameter_m / 2


def lay_out(construction: Construction, where: Installation) -> Layout:
    """Raises InputError for keys that do not suit the cable, and for cables that overlap or do not fit."""
    cable_m = construction.equivalent_diameter_m
    single, duct = construction.cores == 1, where.duct
    shared = duct is not None and duct.shared
    _check_keys(single, shared, where)
    body_m = cable_m
    if duct:
        body_m = duct.outer_diameter_m
        needed_m = (construction.outer_diameter_m + construction.flat_length_m) * (
            TWO_WIRE_FORMATIONS.get(where.formation or "", TREFOIL_OVER_CABLE) if shared else 1
        )
        if needed_m >= duct.inner_diameter_m:
            raise InputError(
                f"the duct's inner_diameter, {duct.inner_diameter_m * 1e3:.4g} mm, is too small for what "
                f"lies in it, {needed_m * 1e3:.4g} mm across"
            )
    spacing_m = where.spacing_m or body_m
    if math.isclose(spacing_m, body_m, rel_tol=TOUCHING_TOLERANCE):
        spacing_m = body_m

    order = where.phase_order or "".join("CBA" if group % 2 else "ABC" for group in range(where.parallel))
    phases = tuple("ABC".index(letter) for letter in order.replace("/", "")) if single else ()
    if where.formation == "single":
        if spacing_m < body_m:
            raise InputError("a lone cable's spacing is to its return conductor, from centre to centre")
        cables = bodies = [(0.0, 0.0)]
        phases, spacing_m = (), where.spacing_m or REMOTE_RETURN_M
    elif where.formation == "pair":
        cables = [(x_m, 0.0) for x_m in _centred(2 * where.parallel, cable_m if shared else spacing_m)]
        phases, bodies = (), [(0.0, 0.0)] if shared else cables
    elif shared or not single:
        bodies = [(x_m, 0.0) for x_m in _centred(where.parallel, spacing_m)]
        cables = _trefoils([x_m for x_m, _ in bodies], cable_m) if shared else bodies
    elif where.formation == "trefoil":
        cables = bodies = _trefoils(
            _centred(where.parallel, where.group_spacing_m or 2 * spacing_m), spacing_m
        )
    else:
        cables = bodies = _rows(order.split("/"), spacing_m, where.group_spacing_m or 3 * spacing_m)
    if where.formation == "vertical":
        cables = bodies = [(down_m, across_m) for across_m, down_m in bodies]

    nearest_m = min((math.dist(*pair) for pair in combinations(bodies, 2)), default=math.inf)
    if nearest_m < body_m * (1 - TOUCHING_TOLERANCE):
        raise InputError(
            f"{'ducts' if duct else 'cables'} of {body_m * 1e3:.4g} mm overlap with their axes "
            f"{nearest_m * 1e3:.4g} mm apart; spacing and group_spacing are from centre to centre"
        )
    trefoil = bool(phases) and (shared or where.formation == "trefoil")
    return Layout(
        tuple(cables), phases, cable_m if shared else spacing_m, tuple(bodies), body_m, spacing_m, trefoil
    )


def _check_keys(single: bool, shared: bool, where: Installation) -> None:
    given = where.keys_given
    if not single and (stray := given & {"phase_order", "transposed", "group_spacing"}):
        raise InputError(f"{min(stray)} is for single-core cables")
    if not single and (shared or where.formation == "trefoil"):
        raise InputError("a trefoil and a shared duct are for single-core cables")
    if where.formation in TWO_WIRE_FORMATIONS:
        _check_two_wire_keys(single, shared, where)
        return
    if not single and where.parallel == 1 and (stray := given & {"formation", "spacing"}):
        raise InputError(f"a lone multi-core cable has no {min(stray)}; for several, give parallel")
    if shared and (where.formation not in (None, "trefoil") or "group_spacing" in given):
        raise InputError("cables in a shared duct lie in trefoil, and spacing is between the ducts")
    if shared and where.parallel == 1 and "spacing" in given:
        raise InputError("cables in a shared duct touch; spacing is between parallel ducts")
    if single and not shared and where.formation is None:
        raise InputError(
            'single-core cables need a formation: "trefoil", "flat" or "vertical" for three phases, '
            'or else "pair" or "single"'
        )
    if "/" in (where.phase_order or "") and (shared or where.formation == "trefoil"):
        raise InputError('rows in phase_order go with formation = "flat"')


def _check_two_wire_keys(single: bool, shared: bool, where: Installation) -> None:
    if not single:
        raise InputError(f'formation = "{where.formation}" is for single-core cables')
    if stray := where.keys_given & {"phase_order", "group_spacing"}:
        raise InputError(f"{min(stray)} is for three phases")
    if where.formation == "single" and (shared or where.parallel > 1):
        raise InputError('a lone cable neither shares a duct nor is in parallel; see formation = "pair"')
    if shared and (where.parallel > 1 or where.spacing_m):
        raise InputError("a shared duct holds one pair, whose cables touch")


def _centred(count: int, spacing_m: float) -> list[float]:
    return [(index - (count - 1) / 2) * spacing_m for index in range(count)]


def _trefoils(centres_m: list[float], side_m: float) -> list[Point]:
    """Each group's left, top and right cable."""
    low_m = side_m / (2 * math.sqrt(3))
    corners = ((-side_m / 2, low_m), (0.0, -2 * low_m), (side_m / 2, low_m))
    return [(centre_m + x_m, y_m) for centre_m in centres_m for x_m, y_m in corners]


def _rows(rows: list[str], spacing_m: float, group_spacing_m: float) -> list[Point]:
    points = [
        (index // 3 * group_spacing_m + index % 3 * spacing_m, y_m)
        for row, y_m in zip(rows, _centred(len(rows), spacing_m), strict=True)
        for index in range(len(row))
    ]
    middle_m = max(x_m for x_m, _ in points) / 2
    return [(x_m - middle_m, y_m) for x_m, y_m in points]
