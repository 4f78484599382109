"""OPC UA links and sources, as a site file writes them. Light to import."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from monitor.links.point_settings import ONE_OR_MORE, PolledLinkSettings, PolledSource, split_url
from monitor.protection.types import InputError, SitePath

_GUID = r"[0-9A-Fa-f]{8}(-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}"
_NODE = rf"(ns=(?P<index>\d{{1,5}});|nsu=[^;]+;)?(i=(?P<number>\d{{1,10}})|s=.+|g={_GUID}|b=[\w+/]+=*)"


def _url(written: Any) -> str:
    address, path = split_url(written, "opc.tcp", 4840)
    return f"opc.tcp://{address}{path}"


def _node(node: str) -> str:
    parts = re.fullmatch(_NODE, node, re.ASCII) if len(node) <= 1000 else None
    if not parts or int(parts["index"] or 0) >= 2**16 or int(parts["number"] or 0) >= 2**32:
        raise InputError(f'{node!r} is not a node like "ns=2;s=Miner.Ia", "ns=2;i=7" or "nsu=urn:plant;s=Ia"')
    return node


def _fingerprint(written: str) -> str:
    digits = re.sub(r"[\s:]", "", written).lower()
    if not re.fullmatch(r"[0-9a-f]{64}|\?", digits):
        raise InputError('it is a SHA-256 hash of 64 hexadecimal digits; with "?", `probe` shows it')
    return digits


Node = Annotated[str, AfterValidator(_node)]


class OpcuaLink(PolledLinkSettings):
    url: Annotated[str, BeforeValidator(_url)]
    security: Literal["sign-and-encrypt", "sign", "none"] = "sign-and-encrypt"
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"
    certificate: SitePath | None = None
    key: SitePath | None = None
    server_certificate: SitePath | None = None
    server_fingerprint: Annotated[str, AfterValidator(_fingerprint)] | None = None
    username: str | None = None
    password: SecretStr | None = None
    password_file: SitePath | None = None
    user_certificate: SitePath | None = None
    user_key: SitePath | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        pins = [each for each in (self.server_certificate, self.server_fingerprint) if each]
        if self.security == "none":
            if pins or self.certificate or self.key or self.user_certificate:
                raise InputError(
                    'with security = "none" no certificate is used or checked; remove one or the other'
                )
        elif not (self.certificate and self.key and len(pins) == 1):
            raise InputError(
                "a secure connection needs our `certificate` and `key`, and either `server_certificate` or "
                '`server_fingerprint` (write "?", and `probe` shows it). Or write security = "none"'
            )
        if (self.user_certificate is None) != (self.user_key is None):
            raise InputError("user_certificate and user_key go together")
        if self.user_certificate and self.username:
            raise InputError("log in with a username or with a user_certificate, not both")
        if (self.password or self.password_file) and not self.username:
            raise InputError("a password needs a username")
        return self


class OpcuaSource(PolledSource):
    point = "node"

    opcua: str
    nodes: tuple[Node, ...] = Field((), max_length=3)
    heartbeat: Node | None = None
    fault: Annotated[tuple[Node, ...], ONE_OR_MORE] = ()

    def guards(self) -> tuple[str | None, tuple[str, ...]]:
        return self.heartbeat, self.fault

    def describe(self) -> str:
        return f"opcua.{self.opcua} {self.listed()}"
