"""MQTT. In: settings -> routes -> subscriber -> listener -> payload, records, stamps. Out: publisher."""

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
