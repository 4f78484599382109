"""`probe` on a Modbus link: the raw registers, and what neighbouring addresses hold."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from monitor.links.channel import ReadError
from monitor.links.modbus.connection import Connection
from monitor.links.modbus.registers import EXTREME_A, ORDINARY_A, Order, words_text
from monitor.links.modbus.settings import from_manual
from monitor.links.modbus.unit import ModbusChannel, Replies, Unit
from monitor.links.probe import Finding, Probe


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
    usual = all(not value or EXTREME_A[0] <= abs(value) <= ORDINARY_A[1] for value in finding.values)
    if channel.is_current and (finding.is_lopsided or not usual):
        finding.hints += _other_orders(channel, replies)
    finding.hints += [f"{each[0].upper()}{each[1:]}." for each in connection.overheard.values()]
    connection.overheard.clear()


def _trial(channel: ModbusChannel, changes: dict[str, Any]) -> tuple[ModbusChannel, Finding]:
    trial = Probe()
    other = ModbusChannel(channel.feed._replace(source=channel.source.model_copy(update=changes)), trial.take)
    other.base = channel.base
    return other, trial.of(other)


def _if_sensible(found: Finding) -> str:
    if found.ok and any(found.values) and not found.is_lopsided:
        return ", ".join(f"{value:.5g}" for value in found.values if value is not None)
    return ""


def _other_orders(channel: ModbusChannel, replies: Replies) -> list[str]:
    stated, hints = Order(channel.source.word_order, channel.source.byte_order), []
    for order in stated.others(channel.source.words):
        other, found = _trial(channel, order._asdict())
        other.take(replies)
        if (values := _if_sensible(found)) and all(0.1 <= abs(v or 0) <= ORDINARY_A[1] for v in found.values):
            hints.append(f"The device may use another order: {order.keys_from(stated)} reads {values}.")
    return hints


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
        other, found = _trial(channel, changes)
        with suppress(ReadError):
            other.take(await Unit(source.unit, [other]).read(connection))
        if values := _if_sensible(found):
            hints.append(
                f"The addresses may be {reason}: function = {function}, registers = {registers} read {values}."
            )
    return hints
