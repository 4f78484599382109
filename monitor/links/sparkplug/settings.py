"""Sparkplug sources, as a site file writes them. Light to import."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from monitor.links.point_settings import PointSource
from monitor.protection.types import InputError

STALE_AFTER_S = 10.0
"""Short, since a value is held for as long as its node is known to be alive."""


def _topic(written: str) -> str:
    """A message's whole topic, as a broker's tools show it, will do too."""
    topic = re.sub(r"^spBv1\.0/([^/]+)/[ND](?:BIRTH|DATA)/", r"\1/", written)
    if not re.fullmatch(r"(?!spBv1\.0/)[^/+#]{1,250}(/[^/+#]{1,250}){1,2}", topic) or not topic.isprintable():
        raise InputError(f'{written!r} is not "GROUP/NODE/DEVICE", or "GROUP/NODE" for a node\'s own metrics')
    return topic


class SparkplugSource(PointSource):
    point = "field"

    mqtt: str
    preset: Literal["sparkplug"]
    topic: Annotated[str, AfterValidator(_topic)]
    fields: tuple[Annotated[str, Field(min_length=1, max_length=1000)], ...] = Field((), max_length=3)

    def place(self) -> object:
        return self.topic, self.fields

    def usual_stale_after_s(self, link: object) -> float:
        return STALE_AFTER_S

    def describe(self) -> str:
        return f"mqtt.{self.mqtt} Sparkplug {self.topic}, {self.listed()}"
