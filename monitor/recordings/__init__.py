"""Recorded load, in whatever form it was saved, as blocks of samples.

    source -> table -> columns -> candidates -> layout -> feed -> spool -> track

Every form (workbook, parquet, json_lines, prometheus, comtrade_record) is first turned into a table.
Importing this package is cheap: the readers and their libraries load when a file is opened.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from monitor.protection.types import InputError, located
from monitor.recordings.options import FileOptions, Progress, no_progress
from monitor.recordings.track import Contents, Offer, Quality, Track

__all__ = ["Contents", "FileOptions", "Offer", "Quality", "Track", "open_contents", "open_recording"]


@contextmanager
def open_recording(
    path: Path,
    cables: Sequence[str],
    options: FileOptions = FileOptions(),  # noqa: B008 - frozen
    progress: Progress = no_progress,
    *,
    sensors: Mapping[str, Collection[str]] | None = None,
    buried: Collection[str] = (),
) -> Iterator[dict[str, Track]]:
    """Read a load file ("-" is standard input) and give the load of each of `cables` that it holds.

    A file with one unnamed load gives the same track for every cable. Tracks are valid inside the context.
    `sensors` gives, by cable, the names of further temperatures to read, for `Track.measured`. `buried` names the
    cables whose ambient is the soil's.
    """
    from monitor.recordings.recording import read_tracks

    with ExitStack() as resources:
        with _reading(path):
            tracks = read_tracks(path, cables, options, progress, resources, sensors or {}, buried)
        yield tracks


@contextmanager
def open_contents(
    path: Path, cables: Sequence[str], options: FileOptions, progress: Progress = no_progress
) -> Iterator[Contents]:
    """Read every load that a file holds, or those that `options` select. `cables` may be empty."""
    from monitor.recordings.recording import read_contents

    with ExitStack() as resources:
        with _reading(path):
            contents = read_contents(path, cables, options, progress, resources)
        yield contents


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with located("standard input" if str(path) == "-" else path):
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}") from None
