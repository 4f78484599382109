"""`probe` on a Modbus link: the raw registers, and what neighbouring addresses hold."""

from collections.abc import Iterable
from contextlib import suppress

from monitor.links.channel import ReadError
from monitor.links.modbus.connection import Connection
from monitor.links.modbus.registers import words_text
from monitor.links.modbus.settings import from_manual
from monitor.links.modbus.unit import ModbusChannel, Unit
from monitor.links.probe import Probe


async def poll_once(probe: Probe, channels: Iterable[ModbusChannel], connection: Connection) -> None:
    try:
        for channel in channels:
            await _poll_channel(probe, channel, connection)
    finally:
        connection.close()


async def _poll_channel(probe: Probe, channel: ModbusChannel, connection: Connection) -> None:
    finding = probe.of(channel)
    try:
        replies = await Unit(channel.source.unit, [channel]).read(connection)
    except ReadError as error:
        finding.problems.append(str(error))
        return
    for request, reply in replies.items():
        if isinstance(reply, bytes):
            finding.raw.append(f"function {request.function} at {request.address}: {words_text(reply)}")
    channel.take(replies)
    if not finding.ok:
        finding.problems.append(channel.health.last_error or "no value")
    if channel.health.errors.keys() & {"exception", "implausible", "word-order"} or finding.is_lopsided:
        finding.hints += await _other_addresses(channel, connection)


async def _other_addresses(channel: ModbusChannel, connection: Connection) -> list[str]:
    """Try the same device at the addresses that a manual's numbering would mean."""
    source, hints = channel.source, []
    guesses = [
        (source.function, -1, "counted from 1"),
        (7 - source.function, 0, "meant for the other function"),
    ]
    if meant := from_manual(source.registers[0]):
        guesses.insert(0, (meant[0], meant[1] - source.registers[0], "in a manual's 3xxxx or 4xxxx form"))
    for function, shift, reason in guesses:
        registers = [address + shift for address in source.registers]
        if min(registers) < 0 or source.sunspec_model or source.function < 3:
            continue
        changes = {"function": function, "registers": tuple(registers), "scale_register": None}
        trial = Probe()
        other = ModbusChannel(channel.feed._replace(source=source.model_copy(update=changes)), trial.take)
        with suppress(ReadError):
            other.take(await Unit(source.unit, [other]).read(connection))
        found = trial.of(other)
        if found.ok and any(found.values) and not found.is_lopsided:
            values = ", ".join(f"{value:.5g}" for value in found.values if value is not None)
            hints.append(
                f"The addresses may be {reason}: function = {function}, registers = {registers} read {values}."
            )
    return hints
