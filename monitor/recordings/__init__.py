"""Recorded load, in whatever form it was saved, as blocks of samples.

    source -> table (delimited, workbook, json_lines, comtrade_record) -> layout -> feed -> spool -> track

Importing this package is cheap: the readers and their libraries load when a file is opened.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from monitor.protection.types import InputError, located
from monitor.recordings.options import FileOptions, Progress
from monitor.recordings.track import Quality, Track

__all__ = ["FileOptions", "Quality", "Track", "open_recording"]


@contextmanager
def open_recording(
    path: Path,
    cables: Sequence[str],
    options: FileOptions = FileOptions(),  # noqa: B008 - frozen
    progress: Progress | None = None,
) -> Iterator[dict[str, Track]]:
    """Read a load file ("-" is standard input) and give the load of each of `cables` that it holds.

    A file with one unnamed load gives the same track for every cable. Tracks are valid inside the context.
    """
    from monitor.recordings.recording import read_tracks

    with ExitStack() as resources:
        with located("standard input" if str(path) == "-" else path):
            try:
                tracks = read_tracks(path, cables, options, progress or (lambda done, total: None), resources)
            except OSError as error:
                raise InputError(f"cannot be read: {error.strerror or error}") from None
        yield tracks
