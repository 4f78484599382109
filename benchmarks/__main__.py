"""Run every part of the benchmark, or those named."""

import argparse
import multiprocessing
import os
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks import live, month, stepping
from benchmarks.common import ROOT, report

PARTS = ("stepping", "two-years", "one-year", "live", "scale", "start", "month")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seconds", type=int, default=120, help="of each live run")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    (ROOT / "build").mkdir(exist_ok=True)
    with TemporaryDirectory(dir=ROOT / "build") as scratch:  # On a real disk, for the store's sake.
        for part in options.parts or PARTS:
            _run(part, Path(scratch), options.seconds)


def _run(part: str, folder: Path, seconds: int) -> None:
    if part == "live":
        live.live(folder, 2000, seconds)
    elif part == "scale":
        for cables in (20, 500, 5000, 10_000):
            outcome = live.live(folder, cables, max(30, seconds // 2))
            report(
                f"Live, {cables:,} cables: processor time a sample", f"{1e6 * outcome.cores / cables:.0f} us"
            )
    elif part == "month":  # In a fresh process, so that its memory is its own.
        process = multiprocessing.get_context("spawn").Process(target=month.month, args=(folder,))
        process.start()
        process.join()
    else:
        {"stepping": stepping.stepping, "two-years": stepping.two_years, "one-year": stepping.one_year}.get(
            part, live.start_up
        )(folder)


if __name__ == "__main__":
    main()
