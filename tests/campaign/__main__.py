"""`make campaign`. With `--seed N`, one trial alone, with its story."""

import argparse
import itertools
import os
import sys
from collections import Counter
from functools import partial
from multiprocessing import Pool

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.campaign.trial import SAFEGUARDS, has_failed, run, verdicts

SEEDS_AT_ONCE = 100


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=100_000, help="cable-hours to simulate")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--without", choices=SAFEGUARDS, help="switch this safeguard off")
    parser.add_argument("--sensed", action="store_const", const=True, help="only the cables with a sensor")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    total = run(
        options.first if options.seed is None else options.seed,
        options.without,
        print if options.seed is not None else lambda _: None,
    )
    if options.seed is None:
        total = Counter()  # That trial only compiled the kernel, before the workers start.
        with Pool(options.jobs) as pool:
            for first in itertools.count(options.first, SEEDS_AT_ONCE):
                seeds = range(first, first + SEEDS_AT_ONCE)
                for seed, counts in zip(
                    seeds,
                    pool.imap(partial(run, without=options.without, sensed=options.sensed), seeds),
                    strict=True,
                ):
                    total.update(counts)
                    if has_failed(counts):
                        print(
                            f'Seed {seed} fails; replay it with: make campaign ARGS="--seed {seed}"',
                            flush=True,
                        )
                if total["hours"] >= options.hours:
                    break
    print(
        f"{total['hours']:,.0f} cable-hours, {total['sensed_hours']:,.0f} with a sensor; {total['faults']:,} faults"
    )
    for words, met in verdicts(total).items():
        print(f"{'ok    ' if met else 'FAILED'} {words}")
    return not all(verdicts(total).values())


if __name__ == "__main__":
    sys.exit(main())
