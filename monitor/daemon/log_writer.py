"""Log lines leave on a thread of their own: a reader that stalls must not stop protection."""

import logging
import os
import queue
import threading
import time
from contextlib import suppress

MOST_WAITING = 10_000
FLUSH_S = 1.0
STANDARD_ERROR = 2


class LogWriter(logging.Handler):
    """In place of QueueListener, whose handler would hold its lock while stalled, and so hang the exit."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str] = queue.Queue(MOST_WAITING)
        threading.Thread(target=self._write, name="log", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(f"{self.format(record)}\n")

    def flush(self) -> None:
        give_up_s = time.monotonic() + FLUSH_S
        while self._lines.unfinished_tasks and time.monotonic() < give_up_s:
            time.sleep(0.005)

    def _write(self) -> None:
        while True:
            line = self._lines.get().encode(errors="backslashreplace")
            with suppress(OSError):
                while line:
                    line = line[os.write(STANDARD_ERROR, line) :]
            self._lines.task_done()
