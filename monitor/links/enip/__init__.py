"""EtherNet/IP tags of Logix and Micro800 controllers. In: settings -> link -> controller, in a worker process."""

from monitor.links.enip.settings import EnipLink, EnipSource
from monitor.links.protocol import Protocol

PROTOCOL = Protocol(
    title="EtherNet/IP",
    key="enip",
    link=EnipLink,
    source=EnipSource,
    point=EnipSource.point,
    reader=f"{__name__}.link:TagPoller",
    needs=("pylogix",),
)
