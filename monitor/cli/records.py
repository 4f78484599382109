"""`cablewatch events` and `cablewatch history`: what the store holds. They may run beside the daemon."""

import csv
import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cables.errors import unknown
from monitor.cli.common import CableOption, JsonOption, SiteArgument, console, output_file, print_json
from monitor.studies.reports.spreadsheet import as_text

if TYPE_CHECKING:
    from monitor.site.loading import Site

EVERY_ROW = 2**62


def events(
    site_file: SiteArgument,
    cable: CableOption = None,
    limit: Annotated[int, typer.Option(min=0, max=10**9, help="Only the newest so many; 0 for all.")] = 0,
    as_json: JsonOption = False,
) -> None:
    """List the event log, oldest first."""
    from monitor.protection.types.documents import notice_document, timestamp
    from monitor.site.loading import load_site
    from monitor.store.database import visit
    from monitor.store.state import STATE, newest_notices, stored_names

    site = load_site(site_file)
    with visit(site.service.state_dir, STATE) as connection:
        _select(site, cable, stored_names(connection))
        notices = newest_notices(connection, cable, limit or EVERY_ROW)[::-1]
    if as_json:
        print_json({"events": [notice_document(notice) for notice in notices]})
    else:
        lines = [f"{timestamp(notice.time_s)}  {notice.describe()}" for notice in notices]
        console().out("\n".join(lines) or "No events.")


def history(
    site_file: SiteArgument,
    cable: CableOption = None,
    daily: Annotated[bool, typer.Option("--daily", help="Aging by day, in place of the minutes.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="OUT.csv", help="In place of standard output.")] = None,
) -> None:
    """Export the minute-by-minute history, or daily aging, as CSV."""
    from monitor.site.loading import load_site

    site = load_site(site_file)
    rows = _daily_rows(site, cable) if daily else _minute_rows(site, cable)
    headings = next(rows)  # Before the file is opened, so that a refusal leaves it as it was.
    inputs = (site_file, *site.service.state_dir.glob("*.sqlite3*"))
    with output_file(out, *inputs) if out else nullcontext(sys.stdout.buffer) as binary:
        text = io.TextIOWrapper(binary, "utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(headings)
        writer.writerows(rows)
        text.detach()


def _select(site: "Site", cable: str | None, stored: Iterable[str]) -> list[str]:
    """A cable that has left the site file is still in the store."""
    names = list(dict.fromkeys([*site.protected_cables, *stored]))
    if cable is not None and cable not in names:
        raise unknown("cable", cable, names)
    return names if cable is None else [cable]


def _minute_rows(site: "Site", cable: str | None) -> Iterator[Sequence[Any]]:
    from monitor.protection.types.documents import timestamp
    from monitor.protection.types.view import Minute
    from monitor.store.database import visit
    from monitor.store.history import HISTORY, cables_with_history, read_minutes

    with visit(site.service.state_dir, HISTORY) as connection:
        names = _select(site, cable, cables_with_history(connection))
        yield "time", "cable", *Minute._fields[1:]
        for name in names:
            # Whole, so that a slow reader of the output holds no transaction open.
            for minute in list(read_minutes(connection, name, EVERY_ROW)):
                yield (
                    timestamp(minute.time_s),
                    as_text(name),
                    *(round(v, 2) for v in minute[1:-2]),
                    minute.life_consumed,
                    minute.floor_c,
                )


def _daily_rows(site: "Site", cable: str | None) -> Iterator[Sequence[Any]]:
    from monitor.store.database import visit
    from monitor.store.state import STATE, daily_aging, stored_names

    with visit(site.service.state_dir, STATE) as connection:
        _select(site, cable, stored_names(connection))
        yield "day", "cable", "generation", "life_consumed", "above_rated_s"
        for day, name, *totals in daily_aging(connection, cable):
            yield day, as_text(name), *totals
