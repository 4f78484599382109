"""`cablewatch pump-charts`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cables.errors import InputError
from monitor.cli.common import JsonOption, console, output_file, print_json, table

if TYPE_CHECKING:
    from monitor.rating.pump_charts import Chart

TABLE_STEP_K, PLOT_STEP_K = 5.0, 0.5
PLOT_FORMATS = ("svg", "png", "pdf")


def pump_charts(
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT.svg", help="Also draw them: SVG, PNG or PDF.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Print Baker and Durham's four charts: pump cable ampacity against the ambient in the well."""
    from monitor.rating.pump_charts import charts

    if plot is not None:
        _draw(charts(PLOT_STEP_K), plot)
    if as_json:
        print_json({"charts": [chart._asdict() for chart in charts(TABLE_STEP_K)]})
        return
    out = console()
    for chart in charts(TABLE_STEP_K):
        out.out(f"{_title(chart)}: amperes", style="bold")
        headings = ("degC", "degF", *(f"{size} AWG" for size in chart.ampacity_a))
        rows = table(*headings, numbers=tuple(range(len(headings))))
        for ambient_c, *currents_a in zip(chart.ambient_c, *chart.ampacity_a.values(), strict=True):
            rows.add_row(
                f"{ambient_c:.0f}", f"{_fahrenheit(ambient_c):.0f}", *(f"{a:.1f}" for a in currents_a)
            )
        out.print(rows)
        out.line()


def _fahrenheit(celsius: float) -> float:
    return 1.8 * celsius + 32


def _title(chart: "Chart") -> str:
    rated_c = chart.max_temperature_c
    return f"ESP {chart.shape} {chart.insulation}, conductor at {rated_c:g} degC ({_fahrenheit(rated_c):.0f} degF)"


def _draw(charts: list["Chart"], path: Path) -> None:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in PLOT_FORMATS:
        raise InputError(f"--plot: {path} must end in .svg, .png or .pdf")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 8.5), layout="constrained")
    for place, chart in enumerate(charts, 1):
        axes = figure.add_subplot(2, 2, place)
        for size, currents_a in reversed(chart.ampacity_a.items()):
            axes.plot(chart.ambient_c, currents_a, label=f"{size} AWG")
        span_c = (chart.ambient_c[0], chart.ambient_c[-1])
        axes.set(
            title=_title(chart), xlabel="Ambient, degC", ylabel="Ampacity, A", xlim=span_c, ylim=(0, None)
        )
        axes.twiny().set(xlim=tuple(map(_fahrenheit, span_c)), xlabel="degF")
        axes.grid()
        axes.legend()
    with output_file(path) as file:
        figure.savefig(file, format=kind)
