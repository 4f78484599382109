"""Signals that come before the daemon runs. Light to import, so that this is in place early."""

import os
import signal

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)

early_hangups: list[int] = []
"""Held until a reload is possible. A signal mask would not do: numpy's threads start without it."""


def exit_on_stop_signals() -> None:
    """Until the daemon runs there is nothing to save, and the compiler would swallow an exception."""
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))
    signal.signal(signal.SIGHUP, lambda number, _: early_hangups.append(number))
