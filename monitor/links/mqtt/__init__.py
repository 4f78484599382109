"""MQTT. In: settings -> routes -> subscriber -> listener -> payload, stamps. Out: publisher. Both use broker."""

from monitor.links.mqtt.settings import MqttLink, MqttOutputSettings, MqttSource
from monitor.links.protocol import Protocol

PROTOCOL = Protocol(
    title="MQTT",
    key="mqtt",
    link=MqttLink,
    source=MqttSource,
    point="field",
    reader=f"{__name__}.subscriber:Subscriber",
    output=MqttOutputSettings,
    writer=f"{__name__}.publisher:MqttPublisher",
)
