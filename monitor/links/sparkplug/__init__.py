"""Sparkplug B, on an MQTT link. In: settings -> host -> edge_node, with payload -> metric_channel."""

from monitor.links.mqtt.settings import MqttLink
from monitor.links.protocol import Protocol
from monitor.links.sparkplug.settings import SparkplugSource

PROTOCOL = Protocol(
    title="Sparkplug B",
    key="mqtt",
    link=MqttLink,
    source=SparkplugSource,
    point=SparkplugSource.point,
    reader=f"{__name__}.host:Host",
    preset="sparkplug",
    needs=("google.protobuf",),
)
