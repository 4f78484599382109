"""MQTT links and sources, as a site file writes them. Light to import."""

from typing import Annotated, Any, Literal, NamedTuple, Self
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from monitor.inputs.settings import (
    AmbientSettings,
    CurrentSettings,
    SourceSettings,
    singular,
    singular_in_schema,
)
from monitor.protection.types import InputError, Seconds, SitePath, Table


class Broker(NamedTuple):
    host: str
    port: int
    tls: bool
    username: str | None
    password: SecretStr | None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def _broker(written: Any) -> Broker:
    try:
        url = urlsplit(str(written).strip())
        if url.scheme in ("mqtt", "mqtts") and url.hostname and not url.query + url.path.strip("/"):
            url.hostname.encode("idna")
            tls = url.scheme == "mqtts"
            password = SecretStr(unquote(url.password)) if url.password else None
            port = url.port or (8883 if tls else 1883)
            return Broker(url.hostname, port, tls, unquote(url.username or "") or None, password)
    except ValueError:
        pass
    # What was written may hold a password, so it is not repeated.
    raise InputError('write it like "mqtt://host:1883" or "mqtts://host:8883"')


class MqttLink(Table):
    url: Annotated[Broker, BeforeValidator(_broker, json_schema_input_type=str)]
    username: str | None = None
    password: SecretStr | None = None
    password_file: SitePath | None = None
    tls_ca: SitePath | None = None
    tls_certificate: SitePath | None = None
    tls_key: SitePath | None = None
    client_id: str | None = Field(None, min_length=1, max_length=100)
    keepalive_s: Seconds = Field(10.0, ge=1, le=3600)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.tls_ca or self.tls_certificate or self.tls_key) and not self.url.tls:
            raise InputError("the tls_* keys need a url that starts with mqtts://")
        if self.tls_key and not self.tls_certificate:
            raise InputError("tls_key needs a tls_certificate")
        if (self.password or self.password_file) and not (self.username or self.url.username):
            raise InputError("a password needs a username")
        return self


def _topic(topic: str) -> str:
    if "+" in topic or "#" in topic:
        raise InputError(
            f"{topic!r} has a wildcard, which could bring another cable's current; name one topic"
        )
    if not 0 < len(topic) <= 1000 or not topic.isprintable():
        raise InputError("a topic has 1 to 1,000 printable characters")
    return topic


Topic = Annotated[str, AfterValidator(_topic)]
FieldPath = Annotated[str, Field(min_length=1, max_length=200)]


class MqttSource(SourceSettings):
    mqtt: str
    topic: Topic | None = None
    topics: tuple[Topic, ...] = Field((), max_length=3)
    """One for each phase."""
    fields: tuple[FieldPath, ...] = Field((), max_length=3)
    preset: Literal["shelly", "tasmota", "telegraf", "zigbee2mqtt"] | None = None
    timestamp: FieldPath | None = None
    match: dict[FieldPath, str | int] = Field(default_factory=dict)
    """Fields that tell this source's messages from others on the topic."""
    availability: Topic | None = None
    on_change: bool | None = None
    """Silence means no change, while the availability topic says online."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.topic is None) == (not self.topics):
            raise InputError("give either topic, or topics with one for each phase")
        if self.topics and len(self.fields) not in (0, 1, len(self.topics)):
            raise InputError("with topics, give one field for all of them or one for each")
        if self.topics and self.preset not in (None, "telegraf"):
            raise InputError(f"the preset {self.preset!r} takes one topic")
        if self.on_change and not self.availability and self.preset in (None, "telegraf"):
            raise InputError("on_change needs an availability topic, or a dead source would look steady")
        return self

    def describe(self) -> str:
        fields = f", fields {', '.join(self.fields)}" if self.fields else ""
        preset = f" ({self.preset})" if self.preset else ""
        return f"mqtt.{self.mqtt} topic {self.topic or ', '.join(self.topics)}{fields}{preset}"


class MqttCurrents(MqttSource, CurrentSettings):
    pass


class MqttAmbient(MqttSource, AmbientSettings):
    model_config = singular_in_schema("field")

    topics: tuple[Topic, ...] = Field((), max_length=1)
    fields: tuple[FieldPath, ...] = Field((), max_length=1)

    @model_validator(mode="before")
    @classmethod
    def _one_field(cls, table: Any) -> Any:
        return singular(table, "field")

    @model_validator(mode="after")
    def _check_preset(self) -> Self:
        if self.preset and not self.fields:
            raise InputError("a preset knows only currents; name the temperature's field too")
        return self
