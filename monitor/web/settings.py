"""The site file's keys for the HTTP server, and whom they admit. Light to import."""

import base64
import hmac
from typing import NamedTuple, Self

from pydantic import Field, SecretStr, model_validator

from monitor.protection.types import InputError, SitePath, Table
from monitor.protection.types.places import LOOPBACK, Address, ListenAddress


class HttpSettings(Table):
    listen: ListenAddress = Address(LOOPBACK, 9857)
    tls_certificate: SitePath | None = None
    tls_key: SitePath | None = None
    token: SecretStr | None = Field(None, min_length=1)
    token_file: SitePath | None = None
    username: str = "cablewatch"
    password: SecretStr | None = Field(None, min_length=1)
    password_file: SitePath | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.tls_key and not self.tls_certificate:
            raise InputError("tls_key needs a tls_certificate")
        return self


class Access(NamedTuple):
    """With neither a token nor a password, anyone who can reach the port may read."""

    token: str | None = None
    username: str = ""
    password: str | None = None

    def admits(self, authorization: str) -> bool:
        if self.token is None and self.password is None:
            return True
        scheme, _, given = authorization.encode(errors="replace").partition(b" ")
        if scheme.lower() == b"bearer":
            return _same(given.strip(), self.token)
        try:
            username, _, password = base64.b64decode(given).partition(b":")
        except ValueError:
            return False
        # A browser cannot send a bearer token, so the token also serves as a password.
        known = _same(password, self.token) or (
            _same(username, self.username) & _same(password, self.password)
        )
        return scheme.lower() == b"basic" and known


def _same(given: bytes, secret: str | None) -> bool:
    return secret is not None and hmac.compare_digest(given, secret.encode())
