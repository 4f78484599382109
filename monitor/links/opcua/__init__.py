"""OPC UA. In: settings -> link, which reads the certificates -> session, in a worker process."""

from monitor.links.opcua.settings import OpcuaLink, OpcuaSource
from monitor.links.protocol import Protocol

PROTOCOL = Protocol(
    title="OPC UA",
    key="opcua",
    link=OpcuaLink,
    source=OpcuaSource,
    point=OpcuaSource.point,
    reader=f"{__name__}.link:NodePoller",
    needs=("asyncua", "cryptography"),
)
