"""Modbus. In: settings -> poller -> unit -> connection -> registers. Out: scada, and trip_coil."""

from monitor.links.modbus.settings import MeterProfile, ModbusLink, ModbusSource, ScadaSettings
from monitor.links.protocol import Protocol

PROTOCOL = Protocol(
    title="Modbus",
    key="modbus",
    link=ModbusLink,
    source=ModbusSource,
    point="register",
    reader=f"{__name__}.poller:Poller",
    output=ScadaSettings,
    writer=f"{__name__}.scada:ScadaServer",
    profiles={"meter": MeterProfile},
)
