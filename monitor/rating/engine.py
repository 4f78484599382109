"""Rate a cable by its method."""

from dataclasses import replace
from functools import lru_cache
from importlib import import_module

from monitor.cables.cable import Cable
from monitor.cables.construction import Construction
from monitor.cables.errors import InputError, located
from monitor.cables.installation import REEL_FACTORS
from monitor.rating.harmonics import harmonic_notes
from monitor.rating.result import Line, Rating
from monitor.rating.withstand import withstand_lines


@lru_cache(maxsize=256)
def rate(cable: Cable) -> Rating:
    if cable.route:
        return _of_route(cable)
    if cable.installation.trench is not None and not cable.neighbours:
        raise InputError(f"the other cables of trench {cable.installation.trench!r} are not known")
    rating = _derated(by_method(cable), cable)
    lines, warnings = harmonic_notes(cable)
    lines, warnings = rating.sheet + lines, rating.warnings + warnings
    if cable.returns_by_screen:
        warnings += (
            "The screen is taken to carry the whole current back, as a concentric neutral does. If another conductor "
            'does that, give the `spacing` to it, or bonding = "single-point".',
        )
    if rating.flat_load_a:
        label = "Rating without the daily cycle"
        lines += (Line("continuous_a", label, rating.flat_load_a, "A", "load factor 1"),)
    if isinstance(cable.body, Construction):
        lines += withstand_lines(cable, rating.continuous_a)
        if cable.body.assumed:
            warnings += (f"Assumed of this type: {'; '.join(cable.body.assumed)}.",)
        if not cable.body.verified:
            warnings += ("The dimensions are unverified: check them against the cable or its data sheet.",)
    return replace(rating, sheet=lines, warnings=warnings)


def by_method(cable: Cable) -> Rating:
    """The methods rate a reeled or bundled cable as if it lay in free air."""
    # Imported on demand: a site of nameplates need not wait for the field solver.
    rating: Rating = import_module(f"monitor.rating.{cable.method.replace('-', '_')}").rate(cable)
    return rating


def _derated(rating: Rating, cable: Cable) -> Rating:
    """A reel has the lower of its solved factor and the usual one. Stated factors are believed."""
    where = cable.installation
    if where.rating_factor is None and not where.turns:
        return rating
    factor, source, warnings = where.rating_factor or 1.0, "stated", rating.warnings
    lines = [Line("free_air_a", "Rating as worked above, before the factor", rating.ampacity_a, "A")]
    is_usual = where.kind == "reel" and where.factors == REEL_FACTORS
    if is_usual:
        source = "ICEA, recalled"
    if where.kind in ("reel", "coil") and isinstance(cable.body, Construction):
        from monitor.rating.wound import solved_factor  # On demand, as the methods are.

        solved = solved_factor(cable, rating)
        lines.append(
            Line("solved_derating", "Factor of the solved winding", solved, "", "2-D field solution")
        )
        if where.kind == "coil":
            factor, source = factor * solved, "solved" + " x stated" * bool(where.derating)
        elif is_usual:
            lines.append(Line("table_derating", "The usual factor", factor, "", source))
            factor, source = min(factor, solved), "the lower of the two"
        elif solved < factor:
            warnings += (
                f"The stated factor, {factor:g}, is above that of the solved winding, {solved:.2f}.",
            )
    elif is_usual:
        warnings += (
            "The Bureau of Mines measured reeled cables hotter than the usual factors allow for; see `factors`.",
        )
    label = f"Factor for a reel, {where.layers} deep" if where.layers else "Factor for the grouping"
    lines.append(Line("derating", label, factor, "", source))
    return Rating(rating.ampacity_a * factor, rating.sheet + tuple(lines), warnings, derating=factor)


def _of_route(cable: Cable) -> Rating:
    sections = {}
    for section in cable.route:
        with located(f"section {section.name!r}"):
            sections[section.name] = rate(section.cable)
    limiting = min(sections, key=lambda name: sections[name].ampacity_a)
    cyclic = any(rating.flat_load_a for rating in sections.values())
    return Rating(
        sections[limiting].ampacity_a,
        (Line("limiting_section", "Section that limits the route", limiting, ""), *sections[limiting].sheet),
        tuple(dict.fromkeys(warning for rating in sections.values() for warning in rating.warnings)),
        min(rating.continuous_a for rating in sections.values()) if cyclic else None,
        tuple(sections.items()),
    )
