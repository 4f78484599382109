"""Rate a cable by its method."""

from dataclasses import replace
from functools import lru_cache
from importlib import import_module

from monitor.cables.cable import Cable
from monitor.cables.construction import Construction
from monitor.cables.errors import InputError, located
from monitor.cables.installation import REEL_FACTORS, Installation
from monitor.rating.harmonics import harmonic_notes
from monitor.rating.result import Line, Rating
from monitor.rating.withstand import withstand_lines


@lru_cache(maxsize=256)
def rate(cable: Cable) -> Rating:
    if cable.route:
        return _of_route(cable)
    if cable.installation.trench is not None and not cable.neighbours:
        raise InputError(f"the other cables of trench {cable.installation.trench!r} are not known")
    rating = _derated(by_method(cable), cable.installation)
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


def _derated(rating: Rating, where: Installation) -> Rating:
    factor = where.rating_factor
    if factor is None:
        return rating
    usual = where.kind == "reel" and where.factors == REEL_FACTORS
    label = f"Factor for a reel, {where.layers} deep" if where.layers else "Factor for the grouping"
    lines = (
        Line("free_air_a", "Rating in free air, as worked above", rating.ampacity_a, "A"),
        Line("derating", label, factor, "", "ICEA, recalled" if usual else "stated"),
    )
    warning = (
        "The Bureau of Mines measured reeled cables hotter than the usual factors allow for; see `factors`."
    )
    warnings = rating.warnings + (warning,) * usual
    return Rating(rating.ampacity_a * factor, rating.sheet + lines, warnings, derating=factor)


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
