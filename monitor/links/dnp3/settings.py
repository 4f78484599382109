"""DNP3 links, sources and the outstation, as a site file writes them. Light to import."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from monitor.links.point_settings import PolledLinkSettings, PolledSource, tcp_url
from monitor.links.settings import OutputSettings
from monitor.protection.types import InputError, Table
from monitor.protection.types.places import LOOPBACK, Address, ListenAddress

PORT = 20000
StationAddress = Annotated[int, Field(ge=0, le=0xFFEF, strict=True)]
"""Those above are reserved, or broadcast."""


class _Stations(Table):
    address: StationAddress = 1024
    """The outstation's."""
    master_address: StationAddress = 1

    @model_validator(mode="after")
    def _check_addresses(self) -> Self:
        if self.address == self.master_address:
            raise InputError("address and master_address must differ")
        return self


class Dnp3Link(PolledLinkSettings, _Stations):
    url: Annotated[Address, tcp_url(PORT)]
    variation: Literal[1, 2, 5, 6] | None = None
    """Of analog inputs. These are the ones with flags."""

    def device(self) -> str:
        return f"{self.url} outstation {self.address}"


class Dnp3Source(PolledSource):
    point = "point"

    dnp3: str
    points: tuple[Annotated[int, Field(ge=0, le=0xFFFF, strict=True)], ...] = Field((), max_length=3)
    type: Literal["analog", "binary", "double-bit"] | None = None

    @model_validator(mode="after")
    def _check_type(self) -> Self:
        if self.quantity != "breaker" and self.type not in (None, "analog"):
            raise InputError(f"only a breaker can be a {self.type} input")
        return self

    def names(self) -> tuple[str, ...]:
        kind = self.type or ("binary" if self.quantity == "breaker" else "analog")
        return tuple(f"{kind} {index}" for index in self.points)

    def describe(self) -> str:
        return f"dnp3.{self.dnp3} {self.listed()}"


class OutstationSettings(OutputSettings, _Stations):
    uses_slots = True

    listen: ListenAddress = Address(LOOPBACK, PORT)
    unsolicited: bool = True
    """Events are sent unasked once the master has enabled that."""
    queue: int = Field(10_000, ge=1, le=20_000)

    def events_held(self) -> int:
        return self.queue

    def describe(self) -> str:
        return f"Serves DNP3 on {self.listen}, as outstation {self.address} to master {self.master_address}."
