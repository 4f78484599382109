"""MQTT links and sources, as a site file writes them. Light to import."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, field_validator, model_validator

from monitor.links.settings import LinkSettings, OutputSettings, Profiles, SourceSettings
from monitor.protection.types import InputError, Seconds, SitePath

STALE_AFTER_S = 30.0
SLOW_STALE_AFTER_S = 660.0
"""Two of Tasmota's usual reports, and a little. Also for ambients, which change slowly."""
FIRST_SHELLIES = "shellies/"
"""How the topics of the first generation begin. It reports every 30 s."""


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


class MqttLink(LinkSettings):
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

    def beside_the_daemon(self) -> Self:
        """Without the daemon's client id: the broker would drop it for a namesake."""
        return self.model_copy(update={"client_id": None})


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
    quality: FieldPath | None = None
    """A field that says whether the value is good."""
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
        if self.quantity != "current" and len(self.topics) > 1:
            raise InputError(f"the {self.quantity} is one value; give one topic")
        if self.quantity != "current" and self.preset and not self.fields:
            raise InputError(f"a preset knows only currents; name the {self.quantity}'s field too")
        return self

    def place(self) -> object:
        return self.topic or self.topics, self.fields, sorted(self.match.items())

    def usual_stale_after_s(self, link: MqttLink) -> float:
        slow = self.quantity != "current" or self.preset in ("tasmota", "zigbee2mqtt")
        if not slow and self.preset == "shelly" and (self.topic or "").startswith(FIRST_SHELLIES):
            return 2.5 * STALE_AFTER_S
        return SLOW_STALE_AFTER_S if slow else STALE_AFTER_S

    def notes(self, profiles: Profiles) -> list[str]:
        return [
            f"{field} takes an item by its position, which a gateway may change. If the items have ids, "
            'name one, as in "values[id=plc.pump].v".'
            for field in self.fields
            if re.search(r"[\[.]\d+\]?\.\D", field)
        ][:1]

    def describe(self) -> str:
        fields = f", fields {', '.join(self.fields)}" if self.fields else ""
        preset = f" ({self.preset})" if self.preset else ""
        return f"mqtt.{self.mqtt} topic {self.topic or ', '.join(self.topics)}{fields}{preset}"


class MqttOutputSettings(OutputSettings):
    link: str
    topic: str = "cablewatch"
    interval_s: Seconds | None = Field(None, ge=0.1)
    queue: int = Field(10_000, ge=1, le=100_000)
    retain: bool = True
    qos: Literal[0, 1] = 1
    read_back: bool = True
    """Count a message as delivered only when the broker has passed it back."""

    def interval_for(self, cables: int) -> float:
        """By default 10 s, or longer where that would be over 50 states a second."""
        return self.interval_s or max(10.0, cables / 50)

    @field_validator("topic")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        if not re.fullmatch(r"[^$+#][^+#]{0,199}", topic) or not topic.isprintable():
            raise InputError(f'{topic!r} is not a topic prefix like "cablewatch/section-3", without + or #')
        return topic.rstrip("/")

    def link_name(self) -> str:
        return self.link

    def events_held(self) -> int:
        return self.queue

    def for_rehearsal(self) -> Self:
        return self.model_copy(update={"topic": f"{self.topic}/rehearsal"})

    def describe(self) -> str:
        return f"Publishes under {self.topic}/ on mqtt.{self.link}."
