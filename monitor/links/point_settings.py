"""The keys of links and sources whose values are named points. Light to import."""

from typing import Any, ClassVar, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, model_validator

from monitor.links.settings import LinkSettings, SourceSettings
from monitor.protection.types import InputError, Seconds
from monitor.protection.types.places import Address

LEAST_STALE_AFTER_S = 5.0


def split_url(written: Any, scheme: str, usual_port: int) -> tuple[Address, str]:
    """The address and the path. What was written may hold a password, so no error repeats it."""
    try:
        url = urlsplit(str(written).strip())
        if url.scheme == scheme and url.hostname and url.port != 0 and "@" not in url.netloc:
            url.hostname.encode("idna")
            path = url.path + (f"?{url.query}" if url.query else "")
            return Address(url.hostname, url.port or usual_port), path
    except ValueError:
        pass
    raise InputError(f'write it like "{scheme}://host:{usual_port}", without a login')


def tcp_url(usual_port: int) -> BeforeValidator:
    def parse(written: Any) -> Address:
        address, path = split_url(written, "tcp", usual_port)
        if path.strip("/"):
            raise InputError(f'write it like "tcp://host:{usual_port}", with nothing after the port')
        return address

    return BeforeValidator(parse, json_schema_input_type=str)


class PolledLinkSettings(LinkSettings):
    poll_s: Seconds = Field(1.0, ge=0.05, le=3600)
    timeout_s: Seconds = Field(2.0, ge=0.05, le=60)


class PointSource(SourceSettings):
    point: ClassVar[str]
    """As in `Protocol.point`."""

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if not self.names():
            many = f"{self.point}s, one for each CT" if self.quantity == "current" else self.point
            raise InputError(f"give its {many}")
        return self

    def names(self) -> tuple[str, ...]:
        """Of its values, as its device knows them."""
        return tuple(getattr(self, f"{self.point}s"))

    def guards(self) -> tuple[str | None, tuple[str, ...]]:
        """The point that must keep changing, and those that must be zero."""
        return None, ()

    def place(self) -> object:
        return self.names()

    def listed(self) -> str:
        heartbeat, faults = self.guards()
        parts = [f"{self.point}{'s' * (len(self.names()) > 1)} {', '.join(self.names())}"]
        parts += [f"heartbeat {heartbeat}"] * bool(heartbeat) + [f"fault {each}" for each in faults]
        return "; ".join(parts)


class PolledSource(PointSource):
    def interval_s(self, link: PolledLinkSettings) -> float:
        return link.poll_s

    def usual_stale_after_s(self, link: PolledLinkSettings) -> float:
        return max(LEAST_STALE_AFTER_S, 3 * link.poll_s + link.timeout_s)


def _one_or_more(written: Any) -> Any:
    return [written] if isinstance(written, str) else written


ONE_OR_MORE = BeforeValidator(_one_or_more, json_schema_input_type=str | list[str])
