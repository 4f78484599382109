"""`python -m simulators`: a simulated machine as a file, a Modbus meter or an MQTT publisher."""

import asyncio
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from simulators.load_file import write_load_file
from simulators.meter import serve_meters
from simulators.profiles import MACHINES, Currents, Fault, Profile
from simulators.publisher import publish_currents

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

_CHOICES = ", ".join(MACHINES)
Machine = Annotated[str, typer.Argument(help=f"One of {_CHOICES}; NAME:AMPERES sets its full-load current.")]
Seed = Annotated[int, typer.Option(min=0)]
Interval = Annotated[float, typer.Option(min=0.001, metavar="SECONDS", help="Between samples.")]
Stall = Annotated[
    str | None, typer.Option(metavar="START[+SECONDS]", help="Locked rotor, from second START.")
]
LostPhase = Annotated[
    str | None, typer.Option(metavar="START[+SECONDS]", help="Phase C opens at second START.")
]
Port = Annotated[int, typer.Option(min=1, max=65535)]


def _fault(written: str | None) -> Fault | None:
    try:
        return None if written is None else Fault(*map(float, written.split("+", 1)))
    except ValueError:
        raise typer.BadParameter(f"{written!r} is not seconds like 600 or 600+20") from None


def _profile(machine: str, seed: int, stall: str | None, lost_phase: str | None) -> Profile:
    name, _, amperes = machine.partition(":")
    if name not in MACHINES or not (amperes or "1").replace(".", "", 1).isdecimal():
        raise typer.BadParameter(f"{machine!r} is not one of {_CHOICES}, with or without :AMPERES")
    return Profile(name, seed, float(amperes or 0), _fault(stall), _fault(lost_phase))


def _from_now(profile: Profile) -> Callable[[], Currents]:
    start_s = time.monotonic()
    return lambda: profile.currents_a(time.monotonic() - start_s)


@app.command()
def file(
    machine: Machine,
    out: Annotated[Path, typer.Argument(metavar="OUT.csv")],
    duration: Annotated[float, typer.Option(min=0, metavar="SECONDS")] = 3600,
    interval: Interval = 1,
    seed: Seed = 0,
    stall: Stall = None,
    lost_phase: LostPhase = None,
) -> None:
    """Write a plain load file."""
    profile = _profile(machine, seed, stall, lost_phase)
    with out.open("w", encoding="ascii") as text:
        write_load_file(text, profile, duration, interval)


@app.command()
def meter(
    machines: Annotated[list[str], typer.Argument(help=f"Units 1, 2, ...: each one of {_CHOICES}.")],
    host: str = "127.0.0.1",
    port: Port = 5020,
    seed: Seed = 0,
    stall: Stall = None,
    lost_phase: LostPhase = None,
) -> None:
    """Serve Eastron SDM630 meters over Modbus TCP. The faults strike unit 1."""
    units = {
        unit: _from_now(
            _profile(machine, seed + unit - 1, *((stall, lost_phase) if unit == 1 else (None, None)))
        )
        for unit, machine in enumerate(machines, 1)
    }

    async def serve() -> None:
        async with serve_meters(units, host, port):
            await asyncio.Event().wait()

    asyncio.run(serve())


@app.command()
def publish(
    machine: Machine,
    topic: str,
    host: str = "127.0.0.1",
    port: Port = 1883,
    username: Annotated[str | None, typer.Option(help="Its password is read from MQTT_PASSWORD.")] = None,
    interval: Interval = 1,
    seed: Seed = 0,
    stall: Stall = None,
    lost_phase: LostPhase = None,
) -> None:
    """Publish JSON with the fields ia, ib and ic to a broker."""
    topics = {topic: _from_now(_profile(machine, seed, stall, lost_phase))}
    asyncio.run(publish_currents(topics, host, port, interval, (username, os.environ.get("MQTT_PASSWORD"))))


if __name__ == "__main__":
    try:
        app(prog_name="python -m simulators")
    except OSError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
