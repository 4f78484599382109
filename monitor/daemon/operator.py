"""What an operator's commands do to a running site. Each is logged, with what it has changed."""

import json
import logging
import time

from monitor.cables.errors import InputError, unknown
from monitor.daemon.event_log import EventLog
from monitor.daemon.fleet import Fleet
from monitor.daemon.live_element import LiveElement, resumed
from monitor.daemon.trend_recorder import TrendRecorder
from monitor.protection.readings import read
from monitor.protection.snapshot import discard_aging, forget_aging, restore_heat, take_snapshot
from monitor.protection.trip_output import why_not_release
from monitor.protection.types.documents import timestamp
from monitor.store.corrections import ReplayedHeat
from monitor.store.database import StoreError
from monitor.store.history import HistoryStore
from monitor.store.state import Command, SavedCable

log = logging.getLogger(__name__)


class Operator:
    def __init__(
        self, fleet: Fleet, event_log: EventLog, trends: TrendRecorder, history: HistoryStore
    ) -> None:
        self._fleet, self._event_log, self._trends, self._history = fleet, event_log, trends, history

    async def run(self) -> None:
        while True:
            command = await self._event_log.commands.get()
            try:
                self._event_log.answer(command, True, await self.obey(command))
            except (InputError, StoreError) as error:
                self._event_log.answer(command, False, str(error))
            except Exception as error:  # Left unanswered, it would come again at every start.
                log.exception("the command %r failed", command.action)
                self._event_log.answer(command, False, f"the daemon could not do that: {error}")

    async def obey(self, command: Command) -> str:
        _, action, name, argument = command
        if name not in self._fleet.elements:
            raise unknown("cable", name, self._fleet.elements)
        live = self._fleet.elements[name]
        live.catch_up()
        match action:
            case "acknowledge":
                return _acknowledge(live, force=argument == "force")
            case "replace":
                return self._replace(live, argument)
            case "load-history":
                return _load_history(live, ReplayedHeat.from_text(argument))
            case "set-temperature":
                return _set_temperature(live, *json.loads(argument))
            case "accept-ambient":
                live.element.accept_next_ambient()
                was = f"the next ambient is believed, in place of {live.element.ambient_c:.1f} degC"
                return _corrected(live, was, argument)
            case "reset-sensor":
                return _reset_sensors(live, *json.loads(argument))
            case "discard-aging":
                return await self._discard_aging(live, *json.loads(argument))
        raise InputError(f"the running daemon does not know the command {action!r}")

    def _replace(self, live: LiveElement, remark: str) -> str:
        used = f"the old cable had used {_life_used(live)} of its life"
        self._event_log.keep(live.saved())
        forget_aging(live.element)
        live.generation += 1
        live.note("replaced", f"{used}; {remark}" if remark else used)
        return f"Recorded the replacement of {live.name!r}; {used}."

    async def _discard_aging(
        self, live: LiveElement, from_s: float, until_s: float | None, remark: str
    ) -> str:
        until_s = time.time() if until_s is None else until_s
        async with self._trends.paused([live]):
            life = await self._history.discard_aging(live.name, from_s, until_s)
            period = f"from {timestamp(from_s)} until {timestamp(until_s)}"
            if not life:
                raise InputError(f"the history of {live.name!r} has no aging {period}")
            before = _life_used(live)
            discard_aging(live.element, life)
        return _corrected(
            live, f"aging {period} discarded: life used was {before}, is {_life_used(live)}", remark
        )


def _acknowledge(live: LiveElement, *, force: bool) -> str:
    """Release a latched trip output, or a coil that was found on."""
    if live.output != "operated" and not live.coil:
        raise InputError(f"cable {live.name!r} has no trip output that is operated")
    if not force and (reason := why_not_release(read(live.element, forecasts=False))):
        raise InputError(f"cable {live.name!r} stays tripped: {reason} (--force releases it anyway)")
    live.note("acknowledged", "forced" * force)
    live.element.release_output()
    live.output = "releasing"
    live.note("trip-output", active=False)
    return f"The trip output of {live.name!r} is being released."


def _set_temperature(live: LiveElement, temperature_c: float, remark: str) -> str:
    element = live.element
    if not element.started:
        raise InputError(f"cable {live.name!r} has had no reading yet; state its `preload` instead")
    before = _temperatures(live)
    element.begin(temperature_c - element.protected.settings.hot_spot_allowance_k)
    element.forget_recent_load()
    return _corrected(live, f"temperature set: was {before}, is {_temperatures(live)}", remark)


def _reset_sensors(live: LiveElement, name: str | None, remark: str) -> str:
    """The one of that name, or all."""
    sensors = {each.name: each for each in live.element.sensors.readings()}
    if not sensors:
        raise InputError(f"cable {live.name!r} has no sensor")
    if name is not None and name not in sensors:
        raise unknown("sensor", name, sensors)
    changes = []
    for each in sensors.values() if name is None else [sensors[name]]:
        live.element.reset_sensor(each.name)
        was = f"{each.cooling_share:.0%} of the cooling, outside heat {each.outside_heat_k:+.1f} K"
        changes.append(
            f"sensor {each.name!r} reset: had learned {was}{f', fault {each.fault}' * bool(each.fault)}"
        )
    return _corrected(live, "; ".join(changes), remark)


def _load_history(live: LiveElement, history: ReplayedHeat) -> str:
    """The time since the history ended is missing data."""
    element, before = live.element, _temperatures(live)
    since = resumed(element.protected, SavedCable(live.name, history.snapshot, history.moment), element.now_s)
    since.take(element.now_s)
    restore_heat(element, take_snapshot(since))
    element.sensors.await_start(past_known=True)
    return _corrected(live, f"state set from {history.origin}: was {before}, is {_temperatures(live)}", "")


def _corrected(live: LiveElement, change: str, remark: str) -> str:
    live.note("corrected", f"{change}; {remark}" if remark else change)
    live.catch_up()
    return f"Cable {live.name!r}: {change}."


def _temperatures(live: LiveElement) -> str:
    status = live.element.status
    return (
        f"{status.conductor_c:.1f} degC (floor {status.floor_c:.1f})" if live.element.started else "unknown"
    )


def _life_used(live: LiveElement) -> str:
    return f"{100 * live.element.status.life_consumed:.4g} %"
