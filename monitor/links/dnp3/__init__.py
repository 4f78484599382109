"""DNP3 over TCP. In: settings -> master. Out: outstation, which serves point_map."""

from monitor.links.dnp3.settings import Dnp3Link, Dnp3Source, OutstationSettings
from monitor.links.protocol import Protocol

PROTOCOL = Protocol(
    title="DNP3",
    key="dnp3",
    link=Dnp3Link,
    source=Dnp3Source,
    point=Dnp3Source.point,
    reader=f"{__name__}.master:PointPoller",
    output=OutstationSettings,
    writer=f"{__name__}.outstation:Outstation",
    needs=("py1815",),
)
