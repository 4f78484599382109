"""Run every part of the benchmark, or those named."""

import argparse
import multiprocessing
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import live, month, starting, stepping
from benchmarks.common import ROOT


def _month(folder: Path) -> None:
    """In a fresh process, so that its memory is its own."""
    process = multiprocessing.get_context("spawn").Process(target=month.month, args=(folder,))
    process.start()
    process.join()


def main() -> None:
    parts = {
        "stepping": stepping.stepping,
        "two-years": stepping.two_years,
        "one-year": stepping.one_year,
        "many-replays": lambda folder: stepping.many_circuits(folder, max(options.cables or [200])),
        "start": starting.small_site,
        "many-starts": lambda folder: starting.many_circuits(
            folder, max(options.cables or [2000]), options.patience
        ),
        "live": lambda folder: [
            live.live(folder, each, options.seconds) for each in options.cables or (20, 2000, 10_000)
        ],
        "mqtt": lambda folder: live.against_a_bare_client(
            folder, max(options.cables or [10_000]), options.seconds
        ),
        "overload": lambda folder: live.overloaded(folder, max(options.cables or [20_000]), options.seconds),
        "month": _month,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seconds", type=int, default=60, help="of each live run")
    parser.add_argument("--cables", type=int, action="append", help="in place of the usual sizes")
    parser.add_argument(
        "--patience", type=float, default=3600, help="seconds after which many-starts is cut short"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()!r}")
    (ROOT / "build").mkdir(exist_ok=True)
    with TemporaryDirectory(dir=ROOT / "build") as scratch:  # On a real disk, for the store's sake.
        for part in options.parts or parts:
            parts[part](Path(scratch))


if __name__ == "__main__":
    main()
