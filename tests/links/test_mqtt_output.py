"""The MQTT output is up only while what it sends gets through a real mosquitto."""

import asyncio
import json
import signal
import ssl
import subprocess
from contextlib import asynccontextmanager
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from monitor.links.link import make_link
from monitor.links.mqtt.publisher import MqttPublisher
from monitor.links.output import EventQueue, Surroundings
from monitor.protection.types.view import Notice
from tests.links.test_mqtt_faults import READY, passed_through
from tests.rigs.broker import Broker
from tests.rigs.links import running
from tests.rigs.support import eventually, free_port, program


class Plant:
    """A site of one tripped cable, as an output sees it."""

    def __init__(self):
        self.ups = []
        self.health = Mock(set_up=self.ups.append)
        self.alarms = {"a": {"trip"}}
        self.view = SimpleNamespace(
            names=["a"], is_active=lambda *_: True, reading=lambda _: None, alarms_by_cable=self.alarms.copy
        )
        self.queue = EventQueue((), 0, self.health)
        self.queue.resize(10)

    def raise_event(self, number):
        known = {"id": number, "time_s": 1.79e9, "cable": "a", "alarm": "trip", "active": True}
        self.queue.add([Notice(**dict.fromkeys(Notice._fields) | known)], [0.0])

    async def is_up(self, up=True):
        await eventually(lambda: self.ups[-1:] == [up], f"the output to be {'up' if up else 'down'}")


@pytest.fixture
def publishing(site_of, monkeypatch):
    monkeypatch.setattr("monitor.links.mqtt.read_back.ECHO_S", 0.6)
    monkeypatch.setattr("monitor.links.mqtt.broker.TIMEOUT_S", 1.0)
    for name in ("RECONNECT_S", "RETRY_S", "FIRST_ECHO_S"):
        monkeypatch.setattr(f"monitor.links.mqtt.publisher.{name}", 0.2)

    @asynccontextmanager
    async def publish(broker, keys=""):
        url = broker.url.replace("//", "//daemon@")
        site = site_of(f'[mqtt.plant]\nurl = "{url}"\n[output.mqtt]\nlink = "plant"\n{keys}\n{READY}')
        plant = Plant()
        around = Surroundings(plant.view, plant.queue, plant.health, make_link("mqtt.plant", site.wiring))
        task = asyncio.create_task(MqttPublisher(site.outputs["mqtt"], around).run())
        try:
            yield plant
        finally:
            assert not task.done()
            task.cancel()
            await eventually(task.done, "the output to stop")

    return publish


def access_rules(folder, rules):
    """Everyone but the daemon may do anything."""
    (folder / "acl").write_text(f"topic readwrite #\nuser daemon\n{rules}\n")
    return [f"acl_file {folder / 'acl'}"]


def event_ids(heard):
    return [json.loads(each)["id"] for each in heard.payloads("cablewatch/event")]


@pytest.mark.parametrize(
    "rules",
    [
        "topic read #",
        "topic deny cablewatch/event\ntopic readwrite #",
        "topic deny cablewatch/cable/#\ntopic readwrite #",
    ],
)
async def test_what_the_broker_acknowledges_and_drops_is_an_outage(publishing, tmp_path, caplog, rules):
    with Broker(tmp_path, options=access_rules(tmp_path, rules)) as broker:
        heard = broker.client("cablewatch/#")
        async with publishing(broker) as plant:
            plant.raise_event(1)
            plant.raise_event(2)
            await eventually(lambda: "does not come back" in caplog.text, "the warning")
            since = len(plant.ups)
            await asyncio.sleep(0.6)
            assert not any(plant.ups[since - 1 :])
            access_rules(tmp_path, "topic readwrite #")
            broker.process.send_signal(signal.SIGHUP)
            await plant.is_up()
            await eventually(lambda: heard.payloads("cablewatch/cable/a/alarm/warning"), "the alarms")
            await eventually(
                lambda: event_ids(heard)[-2:] == [1, 2] and plant.queue.sent_id == 2, "the events"
            )


@pytest.mark.parametrize("read_back", [True, False])
async def test_a_user_that_may_only_write_still_delivers_each_event_once(publishing, tmp_path, read_back):
    with Broker(tmp_path, options=access_rules(tmp_path, "topic write #")) as broker:
        heard = broker.client("cablewatch/#")
        async with publishing(broker, f"read_back = {json.dumps(read_back)}") as plant:
            plant.raise_event(1)
            await eventually(lambda: event_ids(heard), "the event")
            await asyncio.sleep(1.2 if read_back else 0)
            await plant.is_up(not read_back)
            assert event_ids(heard) == [1]


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (["retain_available false"], "retain = false"),
        (["max_qos 0"], "qos = 0"),
    ],
)
async def test_a_broker_that_refuses_the_defaults_is_named_with_the_cure(
    publishing, tmp_path, caplog, options, cure
):
    with Broker(tmp_path, options=options) as broker:
        async with publishing(broker) as plant:
            await eventually(lambda: f"set {cure} in [output.mqtt]" in caplog.text, "the advice")
            assert not any(plant.ups)
        async with publishing(broker, cure + '\ninterval = "200 ms"') as plant:
            await plant.is_up()
            late = broker.client("cablewatch/#")
            plant.raise_event(1)
            await eventually(lambda: late.payloads("cablewatch/cable/a/alarm/warning"), "the alarms")
            await eventually(lambda: late.payloads("cablewatch/status") and event_ids(late), "the rest")


@pytest.mark.parametrize("keys", ["", 'read_back = false\ninterval = "200 ms"'])
async def test_an_old_will_after_the_new_online_is_put_right(publishing, broker, keys):
    heard = broker.client("cablewatch/status")
    async with publishing(broker, keys) as plant:
        await plant.is_up()
        broker.publish("cablewatch/status", "offline", retain=True)
        await eventually(lambda: "offline online" in " ".join(heard.payloads("cablewatch/status")), "online")


async def test_an_authority_without_a_key_usage_is_trusted_on_any_python(site_of, tmp_path, monkeypatch):
    def openssl(line):
        subprocess.run([program("openssl"), *line.split()], cwd=tmp_path, check=True, capture_output=True)

    def as_on_python_3_13(*arguments, usual=ssl.create_default_context, **options):
        context = usual(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    openssl(f"req -x509 {key} -days 2 -extensions v3_ca -subj /CN=authority -keyout ca.key -out ca.crt")
    openssl(f"req {key} -subj /CN=localhost -keyout server.key -out server.csr")
    openssl("x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -days 2 -out server.crt")
    monkeypatch.setattr(ssl, "create_default_context", as_on_python_3_13)
    port = free_port()
    tls = [f"listener {port} 127.0.0.1", f"certfile {tmp_path}/server.crt", f"keyfile {tmp_path}/server.key"]
    with Broker(tmp_path, options=tls) as broker:
        link = f'[mqtt.plant]\nurl = "mqtts://localhost:{port}"\ntls_ca = "ca.crt"\n'
        async with running(site_of(link + READY)) as inputs:
            await passed_through(inputs, broker)
            assert inputs.health("ready").errors == {}


@pytest.mark.parametrize("keys", ["", "read_back = false"])
async def test_trips_overtake_a_flood_of_data_loss_and_every_event_comes_once(publishing, broker, keys):
    heard, trips = broker.client("cablewatch/event"), [3, 200, 399, 400]
    async with publishing(broker, keys) as plant:
        await plant.is_up()
        plant.queue.resize(1000)
        flood = [Notice(n, 1.79e9, "a", "trip" if n in trips else "data-loss", True) for n in range(1, 401)]
        plant.queue.add(flood, [0.0] * len(flood))
        await eventually(lambda: plant.queue.sent_id == len(heard.messages) == 400, "every event")
    assert event_ids(heard) == trips + [n for n in range(1, 401) if n not in trips]


async def test_a_new_connection_tells_of_the_cables_in_alarm_first(publishing, broker):
    heard = broker.client("cablewatch/cable/+/alarm/trip")
    async with publishing(broker) as plant:
        plant.view.names = ["quiet", "silent", "a"]
        plant.alarms |= {"quiet": set(), "silent": {"data-loss"}}
        await eventually(lambda: len(heard.messages) == 3, "each cable's topic")
    assert [each.topic.split("/")[2] for each in heard.messages] == ["a", "quiet", "silent"]


async def test_a_cancellation_that_comes_with_an_acknowledgement_is_not_lost(site_of, broker):
    link = make_link("mqtt.plant", site_of(f'[mqtt.plant]\nurl = "{broker.url}"\n{READY}').wiring)
    async with link.access.connect() as client:

        async def publish_for_ever():
            while True:
                await client.publish("a", "1", qos=1)

        for turns in range(100):
            task = asyncio.create_task(publish_for_ever())
            for _ in range(turns):
                await asyncio.sleep(0)
            task.cancel()
            await eventually(task.done, "the task to end")
