"""Slow work done on every core. Workers hand back nothing: they leave their results in the caches.

So whatever goes wrong with one only costs time, as the caller then does that job itself. A process pool would run
the caller's main script again in each worker, and would outlive a caller that is killed.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import TypeVar

from monitor.thermal.cache import can_keep
from monitor.thermal.interpreted import stand_in

Key = TypeVar("Key")
Job = Callable[[], object]

WORTH_WORKERS_S = 4.0
"""Each takes about 2 s to start."""
BYTES_PER_WORKER = 600e6
"""Of the machine's memory; a worker takes about half."""


@contextmanager
def worker() -> Iterator[Callable[[Job], None]]:
    """Gives a function that has a job done in another process. That raises OSError if the process is gone."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        process_group=0,  # Ctrl-C is for the caller.
    ) as process:

        def have_done(job: Job) -> None:
            assert process.stdin and process.stdout
            process.stdin.write(pickle.dumps((stand_in.active, job)))
            process.stdin.flush()
            if not process.stdout.read(1):
                raise BrokenPipeError

        yield have_done


def as_they_come(jobs: Mapping[Key, Job]) -> Iterator[Key]:
    """Each key when it is the caller's turn to do that job, which a worker may have made quick."""
    waiting, began_s = deque(jobs), time.monotonic()
    for done in range(len(jobs)):
        if done == 1:  # The first also imports the solvers.
            began_s = time.monotonic()
        elif done and (time.monotonic() - began_s) / (done - 1) * len(waiting) > WORTH_WORKERS_S:
            break
        yield waiting.popleft()
    count = min(_most_workers(), len(waiting))
    yield from _shared_out(jobs, waiting, count) if count > 1 and can_keep() else waiting


def _shared_out(jobs: Mapping[Key, Job], waiting: deque[Key], count: int) -> Iterator[Key]:
    left, done, serving = len(waiting), SimpleQueue[Key](), set[int]()

    def serve(number: int) -> None:
        with suppress(OSError, IndexError), worker() as have_done:
            have_done(_step_back)  # Until it has started, the caller goes on alone.
            while True:
                key = waiting.popleft()
                serving.add(number)
                try:
                    have_done(jobs[key])
                except BaseException:
                    serving.discard(number)
                    raise
                finally:
                    done.put(key)

    def next_key() -> Key:
        if not serving:
            with suppress(IndexError):
                return waiting.popleft()
        return done.get()

    for number in range(count):
        threading.Thread(target=serve, args=(number,), name="worker", daemon=True).start()
    try:
        for _ in range(left):
            yield next_key()
    finally:
        waiting.clear()


def _step_back() -> None:
    """The caller and the compiler come first."""
    if sys.platform != "win32":
        os.nice(5)


def _most_workers() -> int:
    if sys.platform != "linux":
        return os.cpu_count() or 1
    memory_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min(len(os.sched_getaffinity(0)), int(memory_bytes / BYTES_PER_WORKER))


def _work() -> None:
    orders = SimpleQueue[tuple[bool, Job]]()

    def listen() -> None:
        try:
            while True:
                orders.put(pickle.load(sys.stdin.buffer))
        finally:  # The caller has finished, or has died.
            os._exit(0)

    with suppress(OSError):  # If memory runs out, this ends and protection does not.
        Path("/proc/self/oom_score_adj").write_text("1000", encoding="ascii")
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    threading.Thread(target=listen, daemon=True).start()
    while True:
        stand_in.active, job = orders.get()
        with suppress(Exception):  # The caller meets it again, and knows the place.
            job()
        answers.write(b".")
        answers.flush()


if __name__ == "__main__":
    _work()
