"""EtherNet/IP links and sources, as a site file writes them. Light to import."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from monitor.links.point_settings import ONE_OR_MORE, PolledLinkSettings, PolledSource, tcp_url
from monitor.links.settings import Profiles
from monitor.protection.types import InputError
from monitor.protection.types.places import Address

_INDEX = r"(0|[1-9]\d{0,8})"
_MEMBER = rf"[A-Za-z_][\w:]*(\[{_INDEX}(,{_INDEX}){{0,2}}\])?"


def _tag(name: str) -> str:
    if len(name) > 200 or not re.fullmatch(rf"{_MEMBER}(\.{_MEMBER})*(\.[1-6]?\d)?", name, re.ASCII):
        raise InputError(f'{name!r} is not a tag like "Ia", "Amps[2]", "Status.3" or "Program:Main.Miner.Ia"')
    return name


Tag = Annotated[str, AfterValidator(_tag)]


class EnipLink(PolledLinkSettings):
    url: Annotated[Address, tcp_url(44818)]
    slot: int = Field(0, ge=0, le=255)
    """Of the controller in its chassis."""
    micro800: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.micro800 and self.slot:
            raise InputError("a Micro800 has no slot")
        return self

    def device(self) -> str:
        return f"{self.url} slot {self.slot}"


class EnipSource(PolledSource):
    point = "tag"

    enip: str
    tags: tuple[Tag, ...] = Field((), max_length=3)
    heartbeat: Tag | None = None
    fault: Annotated[tuple[Tag, ...], ONE_OR_MORE] = ()

    def guards(self) -> tuple[str | None, tuple[str, ...]]:
        return self.heartbeat, self.fault

    def describe(self) -> str:
        return f"enip.{self.enip} {self.listed()}"

    def notes(self, profiles: Profiles) -> list[str]:
        if self.heartbeat:
            return []
        return ["without a heartbeat tag, a halted controller's last numbers pass for live ones"]
