"""Named tasks that a reload may add, replace or remove, and that are restarted if they fail."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from typing import NamedTuple

log = logging.getLogger(__name__)

RESTART_S = 1.0


class Job(NamedTuple):
    signature: object
    """The task goes on undisturbed while this stays equal."""
    run: Callable[[], Awaitable[None]]


class Supervisor:
    def __init__(self, on_failure: Callable[[], None]) -> None:
        self._on_failure = on_failure
        self._running: dict[str, tuple[object, asyncio.Task[None]]] = {}

    async def set_jobs(self, jobs: Mapping[str, Job]) -> None:
        outdated = [
            name
            for name, (was, _) in self._running.items()
            if name not in jobs or jobs[name].signature != was
        ]
        tasks = {self._running.pop(name)[1] for name in outdated}
        while tasks:  # Again and again: before Python 3.12, `wait_for` can swallow a cancellation.
            for task in tasks:
                task.cancel()
            _, tasks = await asyncio.wait(tasks, timeout=3)
        for name, job in jobs.items():
            if name not in self._running:
                self._running[name] = (
                    job.signature,
                    asyncio.create_task(self._keep_going(name, job), name=name),
                )

    async def _keep_going(self, name: str, job: Job) -> None:
        while True:
            try:
                await job.run()
            except Exception:  # A fault in one link must not end the protection of every other cable.
                log.exception("%s failed, and is restarted", name)
                self._on_failure()
            await asyncio.sleep(RESTART_S)
