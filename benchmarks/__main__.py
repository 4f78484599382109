"""Run every part of the benchmark, or those named."""

import argparse
import multiprocessing
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import live, month, stepping
from benchmarks.common import ROOT


def _scale(folder: Path, seconds: int) -> None:
    for cables in (20, 500, 4000, 10_000):
        live.live(folder, cables, max(30, seconds // 2))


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
        "start": live.start_up,
        "live": lambda folder: live.live(folder, 2000, options.seconds),
        "scale": lambda folder: _scale(folder, options.seconds),
        "month": _month,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument(
        "--seconds", type=int, default=120, help="of the live run; half as long at each other size"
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
