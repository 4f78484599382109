"""`cablewatch size`."""

import math
import re
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cables.errors import InputError, located, unknown
from monitor.cables.units import Amperes, Metres, Percent, Seconds, VoltAmperes, Volts
from monitor.cli.common import JsonOption, SiteArgument, console, print_json, quantity_option, table
from monitor.cli.file_options import with_file_options
from monitor.cli.simulate import IntervalOption
from monitor.cli.size_duty import open_duty
from monitor.cli.study_options import GapOption
from monitor.recordings import FileOptions

if TYPE_CHECKING:
    from monitor.cables.cable import Cable
    from monitor.cables.construction import Construction
    from monitor.rating.sizing import Candidate
    from monitor.site.loading import Site

USUAL_DROP, USUAL_FAULT_DURATION = "5 %", "1 s"


def _option(example: str, text: str) -> Any:
    return typer.Option(metavar=f"'{example}'", help=text)


@with_file_options
def size(
    context: typer.Context,
    site_file: SiteArgument,
    cable: Annotated[
        str | None,
        typer.Option("--cable", metavar="NAME", help="Whose installation and ambient to size for."),
    ] = None,
    current: Annotated[str | None, _option("400 A", "The load, as the current in each phase.")] = None,
    power: Annotated[str | None, _option("20 MVA", "The load, in VA; or in W, at the power factor.")] = None,
    interval: IntervalOption = None,
    load: Annotated[Path | None, typer.Option(metavar="FILE", help="The load, as a recording.")] = None,
    gap: GapOption = None,
    voltage: Annotated[str | None, _option("20 kV", "Between phases, in place of the cable's.")] = None,
    family: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Choose from this family, not the cable's own. Repeatable."),
    ] = None,
    length: Annotated[str | None, _option("800 m", "Check the voltage drop over this length.")] = None,
    max_drop: Annotated[str, _option("5 %", "The highest voltage drop.")] = USUAL_DROP,
    power_factor: Annotated[float, typer.Option(help="Of the load, lagging.")] = 0.9,
    fault: Annotated[str | None, _option("25 kA", "Check the conductor against this short circuit.")] = None,
    fault_duration: Annotated[str, _option("1 s", "Until the fault is cleared.")] = USUAL_FAULT_DURATION,
    as_json: JsonOption = False,
    *,
    file_options: FileOptions,
) -> None:
    """Name the smallest catalogue cable for a load. Exits with 1 if none will do."""
    from monitor.protection.no_trip import no_trip_current_a
    from monitor.rating import sizing
    from monitor.site.loading import load_site

    site = load_site(site_file)
    protected, *others = site.select(cable)
    if others:
        raise InputError(f"{site.path}: has several cables; say with --cable which installation to size for")
    voltage_v = protected.cable.voltage_v if voltage is None else quantity_option("--voltage", voltage, Volts)
    if voltage_v is None and (power or length):
        raise InputError(f"{site.place_of(protected.name)}: has no voltage; give it one, or give --voltage")
    if not 0 < power_factor <= 1:
        raise InputError("--power-factor: must be above 0 and at most 1")
    if length is None and max_drop != USUAL_DROP:
        raise InputError("--max-drop: give --length too, or the voltage drop is not checked")
    if fault is None and fault_duration != USUAL_FAULT_DURATION:
        raise InputError("--fault-duration: give --fault too, or the short circuit is not checked")
    duty = open_duty(
        context.with_resource(ExitStack()), site, protected.name, interval, load, gap, file_options
    )
    criteria = [duty.criterion] if duty else []
    if duty and current is None and power is None:
        current_a = duty.highest_a
    else:
        current_a = _load_a(current, power, voltage_v or 0.0, power_factor, protected.cable)
        criteria += [
            sizing.carries(current_a),
            sizing.does_not_trip(
                current_a, lambda each: no_trip_current_a(replace(protected, cable=each), cyclic=True)
            ),
        ]
    if length is not None:
        percent, length_m = (
            quantity_option("--max-drop", max_drop, Percent),
            quantity_option("--length", length, Metres),
        )
        criteria.append(sizing.drops_at_most(percent, current_a, voltage_v or 0.0, length_m, power_factor))
    if fault is not None:
        duration_s = quantity_option("--fault-duration", fault_duration, Seconds)
        criteria.append(sizing.withstands(quantity_option("--fault", fault, Amperes), duration_s))

    with located(site.place_of(protected.name)):
        families = _families(site, protected.cable, family or [])
        class_v = voltage_v or getattr(protected.cable.body, "rated_voltage_v", None)
        if class_v is None and any(len({c.rated_voltage_v for c in each.values()}) > 1 for each in families):
            raise InputError("has no voltage, which the choice depends on; give it one, or give --voltage")
        lay = partial(_laid, site, protected.name, voltage_v)
        tried = [
            each for types in families for each in sizing.try_sizes(types, class_v or 0.0, lay, criteria)
        ]
        if not tried:
            raise InputError(f"no cable of that family is rated for {(class_v or 0) / 1e3:g} kV")
    passed = [each for each in tried if each.passed]
    smallest = min(passed, key=lambda each: each.construction.conductor.area_m2, default=None)
    if as_json:
        head = {"name": protected.name, "current_a": current_a, "voltage_v": voltage_v}
        head |= {"notes": duty.notes} if duty else {}
        print_json(
            head | {"smallest": smallest.name if smallest else None, "tried": list(map(_document, tried))}
        )
    else:
        _print(f"{protected.name}, {'a duty of up to ' * bool(duty)}{current_a:.1f} A", tried, smallest)
        for note in duty.notes if duty else ():
            console().out(note)
    if smallest is None:
        raise typer.Exit(1)


def _load_a(
    current: str | None, power: str | None, voltage_v: float, power_factor: float, cable: "Cable"
) -> float:
    if current is not None and power is None:
        return quantity_option("--current", current, Amperes)
    if current is not None or power is None:
        raise InputError("give the load by either --current or --power, or by --interval or --load")
    root = math.sqrt(3) if cable.is_three_phase else 1
    current_a = quantity_option("--power", power, VoltAmperes) / (root * voltage_v)
    # Watts and horsepower convert to VA one for one, but draw more current.
    if re.search(r"(A|amperes?)\s*$", power):
        return current_a
    if not re.search(r"(W|watts?)\s*$", power):
        raise InputError(
            "--power: give what the load draws, in VA or W; a motor's output leaves out its losses"
        )
    return current_a / (power_factor if cable.frequency_hz else 1)


def _families(site: "Site", cable: "Cable", wanted: list[str]) -> list[dict[str, "Construction"]]:
    from monitor.cables.catalogue import families

    known = families(site.types)
    if not wanted:
        own = getattr(cable.body, "family", None)
        if own is None:
            raise InputError(f"belongs to no family; give --family, one of {', '.join(known)}")
        wanted = [own]
    for name in wanted:
        if name not in known:
            raise unknown("family", name, known)
    return [known[name] for name in dict.fromkeys(wanted)]


def _laid(site: "Site", name: str, voltage_v: float | None, kind: str) -> "Cable":
    """The site's cable `name` with another type, beside the same neighbours."""
    from monitor.cables.trench import with_neighbours

    written = site.cables[name]
    method = None if written.method == "nameplate" else written.method
    changed = written.model_copy(
        update={"type": kind, "nameplate": None, "method": method, "voltage_v": voltage_v}
    )
    cables = {each: protected.cable for each, protected in site.protected_cables.items()}
    return with_neighbours(cables | {name: changed.resolve(site.types, cables[name].ambient_c)})[name]


def _document(candidate: "Candidate") -> dict[str, Any]:
    return {
        "type": candidate.name,
        "passed": candidate.passed,
        "refusal": candidate.refusal,
        **{check.key: check.value for check in candidate.checks},
        "checks": [check._asdict() for check in candidate.checks],
        "warnings": candidate.warnings,
    }


def _print(load: str, tried: list["Candidate"], smallest: "Candidate | None") -> None:
    out = console()
    out.out(f"{load}: {smallest.name if smallest else 'none of these will do'}", style="bold")
    asked = max((each.checks for each in tried), key=len)
    headings = [f"{check.label}, {check.unit}\n(limit {check.limit:.5g})" for check in asked]
    rows = table("Type", *headings, "Result", numbers=tuple(range(1, len(asked) + 1)))
    for each in tried:
        values = [f"{check.value:.{0 if check.value >= 100 else 2}f}" for check in each.checks] or [
            "-"
        ] * len(asked)
        failed = ", ".join(check.label.lower() for check in each.checks if not check.passed)
        rows.add_row(each.name, *values, each.refusal or (f"fails: {failed}" if failed else "passes"))
    out.print(rows)
    for warning in smallest.warnings if smallest else ():
        out.out(f"Warning: {warning}", style="yellow")
