"""Leave a command in the store for the daemon, and wait for its answer. The right to write there is the permission."""

import time
from pathlib import Path

from monitor.protection.types import InputError
from monitor.store.database import visit
from monitor.store.lock import is_claimed
from monitor.store.state import STATE

MAY_WAIT = ("replace", "load-history")
"""For the daemon's next start. The others are about the present."""
ANSWER_S = 30.0
LOOK_S = 0.1


def send(folder: Path, action: str, cable: str, argument: str) -> str:
    """The daemon's answer."""
    running = is_claimed(folder)
    if not running and action not in MAY_WAIT:
        raise InputError(f"no daemon is running on {folder}, and only it can {action.replace('-', ' ')}")
    with visit(folder, STATE, writing=True) as connection:
        with connection:
            new = "INSERT INTO commands (action, cable, argument) VALUES (?, ?, ?)"
            number = connection.execute(new, (action, cable, argument)).lastrowid
        if not running:
            return (
                f"No daemon is running; the change to {cable!r} is recorded, and takes effect at its start."
            )
        try:
            give_up_s = time.monotonic() + ANSWER_S
            while time.monotonic() < give_up_s:
                done, outcome = connection.execute(
                    "SELECT done, outcome FROM commands WHERE id = ?", (number,)
                ).fetchone()
                if done:
                    return str(outcome)
                if done is not None:
                    raise InputError(outcome)
                time.sleep(LOOK_S)
        finally:
            with connection:
                connection.execute("UPDATE commands SET done = 0 WHERE id = ? AND done IS NULL", (number,))
    raise InputError(
        f"the daemon on {folder} did not answer within {ANSWER_S:g} s; `events` shows if it acted"
    )
