"""The HTML report of a replay: one file that needs no network and runs no script."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from monitor.studies.reports import drawing
from monitor.studies.reports.history import Account
from monitor.studies.reports.moments import moment
from monitor.studies.reports.text import duration
from monitor.studies.reports.time_plot import PANELS_IN, TimeAxis, draw_cable

MOST_EVENTS = 500
_OPEN_EVENTS = 25
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class Markup(str):
    """Text that is HTML already. Anything else is escaped."""


def report_html(title: str, subtitle: str, accounts: Sequence[Account]) -> str:
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{escape(title)}</title><style>{style}</style></head><body>",
            f'<h1>{escape(title)}</h1><p class="quiet">{escape(subtitle)}</p>',
            _overview(accounts) if len(accounts) > 1 else "",
            *(_section(number, account) for number, account in enumerate(accounts, 1)),
            "<footer>Temperatures are computed from current, not measured, and hold no safety factor beyond "
            "the site file's hot-spot allowance.</footer></body></html>",
        ]
    )


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def cells(tag: str, row: Sequence[str]) -> str:
        texts = (cell if isinstance(cell, Markup) else escape(cell) for cell in row)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    head = f"<thead>{cells('th', headings)}</thead>" if headings else ""
    return f"<table>{head}<tbody>{''.join(cells('td', row) for row in rows)}</tbody></table>"


def _verdict(account: Account) -> Markup:
    raised = {event.alarm for event in account.events}
    if "trip" in raised:
        return Markup('<span class="verdict trip">Reached the trip level</span>')
    if "warning" in raised:
        return Markup('<span class="verdict warning">Reached the warning level</span>')
    return Markup('<span class="verdict">Stayed below the warning level</span>')


def _overview(accounts: Sequence[Account]) -> str:
    labels = ["Peak current", "Peak conductor", "Life used"]
    rows = (
        [
            Markup(f'<a href="#cable-{number}">{escape(account.name)}</a>'),
            *(dict(account.figures)[label] for label in labels),
            _verdict(account),
        ]
        for number, account in enumerate(accounts, 1)
    )
    return _table(["Cable", *labels, "Result"], rows)


def _section(number: int, account: Account) -> str:
    with drawing.figure(PANELS_IN) as drawn:
        draw_cable(drawn, account)
        chart = drawing.inline_svg(drawn)
    figures = (
        f"<div><dt>{escape(label)}</dt><dd>{escape(text)}</dd></div>" for label, text in account.figures
    )
    return "\n".join(
        [
            f'<section id="cable-{number}"><h2>{escape(account.name)} {_verdict(account)}</h2>',
            f"<dl>{''.join(figures)}</dl>",
            *(f'<p class="caution">{escape(warning)}</p>' for warning in account.warnings),
            f"<figure>{chart}</figure>",
            f"<h3>Events</h3>{_events(account)}",
            f"<h3>Time at temperature</h3>{_bands(account)}",
            f"<h3>Aging</h3>{_table((), account.aging)}<figure>{_aging_chart(account)}</figure>",
            f"<h3>Data quality</h3>{_table((), account.quality)}",
            f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in account.notes)}</ul></section>",
        ]
    )


def _events(account: Account) -> str:
    events = list(account.events)
    if not events:
        return "<p>No alarm was raised.</p>"
    tally = []
    for alarm in dict.fromkeys(event.alarm for event in events):
        raised_s = [event.time_s for event in events if event.alarm == alarm and event.active]
        cleared_s = [event.time_s for event in events if event.alarm == alarm and not event.active]
        active_s = sum([*cleared_s, account.history.duration_s][: len(raised_s)]) - sum(raised_s)
        tally.append([alarm, f"{len(raised_s):,}", moment(account.start, raised_s[0]), duration(active_s)])
    # Where not all fit, a trip must not be crowded out by lesser alarms.
    shown = sorted(sorted(events, key=lambda e: e.alarm != "trip")[:MOST_EVENTS], key=lambda e: e.time_s)
    rows = (
        [
            moment(account.start, event.time_s),
            f"{event.alarm} {'raised' if event.active else 'cleared'}"
            + f" ({event.note})" * bool(event.note),
            "" if event.conductor_c is None else f"{event.conductor_c:.1f} °C",
            "assumed" if event.assumed else "measured",
        ]
        for event in shown
    )
    label = (
        f"{len(shown)} of {len(events):,} events; --json lists all"
        if len(shown) < len(events)
        else "Every event"
    )
    return (
        _table(["Alarm", "Times raised", "First", "Active for"], tally)
        + f"<details{' open' * (len(events) <= _OPEN_EVENTS)}><summary>{label}</summary>"
        + _table(["Time", "Event", "Conductor", "Load"], rows)
        + "</details>"
    )


def _share(share: float) -> Markup:
    text = "&lt; 0.1 %" if 0 < share < 0.0005 else f"{100 * share:.1f} %"
    return Markup(f'<span class="bar"><span style="width:{100 * share:.1f}%"></span></span> {text}')


def _bands(account: Account) -> str:
    bands = account.history.bands()
    if not bands:
        return "<p>One sample covers no time.</p>"
    total_s, life = sum(band.time_s for band in bands), sum(band.life for band in bands)
    rows = (
        [
            f"{band.low_c:g} to {band.high_c:g} °C"
            if math.isfinite(band.high_c)
            else f"over {band.low_c:g} °C",
            duration(band.time_s),
            _share(band.time_s / total_s),
            _share(band.life / (life or 1)),
        ]
        for band in reversed(bands)
    )
    return _table(["Conductor", "Time", "Share of the time", "Share of the aging"], rows)


def _aging_chart(account: Account) -> str:
    time = TimeAxis(account.history.duration_s, account.start)
    time_s, life = account.history.life_consumed.points()
    with drawing.figure(1.9) as drawn:
        axes = drawn.subplots()
        axes.plot(time.at(time_s), 100 * life, color=drawing.BLUE)
        axes.set_ylabel("Life used (%)")
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter("{x:.3g}")
        time.label(axes)
        return drawing.inline_svg(drawn)
