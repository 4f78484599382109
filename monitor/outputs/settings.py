"""The site file's tables for what the daemon serves and sends. Light to import."""

import re
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator

from monitor.protection.types import InputError, Seconds, SitePath, Table

LOOPBACK = "127.0.0.1"
SCADA_SLOTS = 2000


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(written: Any) -> Address:
    parts = re.fullmatch(r"(?:(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]*)):)?([0-9]{1,5})", str(written).strip())
    if not parts or int(parts[3]) > 65535:
        raise InputError(f'{written!r} is not a host and port like "127.0.0.1:9857"')
    return Address(parts[1] or parts[2] or LOOPBACK, int(parts[3]))


ListenAddress = Annotated[Address, BeforeValidator(parse_address, json_schema_input_type=str)]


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


class MqttOutputSettings(Table):
    link: str
    topic: str = "cablewatch"
    interval_s: Seconds | None = Field(None, ge=0.1)
    queue: int = Field(10_000, ge=1, le=100_000)

    def interval_for(self, cables: int) -> float:
        """By default 10 s, or longer where that would be over 50 states a second."""
        return self.interval_s or max(10.0, cables / 50)

    @field_validator("topic")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        if not re.fullmatch(r"[^$+#][^+#]{0,199}", topic) or not topic.isprintable():
            raise InputError(f'{topic!r} is not a topic prefix like "cablewatch/section-3", without + or #')
        return topic.rstrip("/")


class ScadaSettings(Table):
    listen: ListenAddress = Address(LOOPBACK, 5502)


class OutputSettings(Table):
    mqtt: MqttOutputSettings | None = None
    modbus: ScadaSettings | None = None
