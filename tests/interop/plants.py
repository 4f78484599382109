"""For each protocol: its counterpart, and the tables of a site file that read it."""

import shutil
from contextlib import contextmanager
from typing import NamedTuple

from tests.interop.counterpart import Counterpart
from tests.rigs.broker import Broker
from tests.rigs.daemon import relay_cable
from tests.rigs.opcua import make_certificate

POLLING = 'poll = "200 ms"\ntimeout = "1 s"\n'


class Plant(NamedTuple):
    device: Counterpart
    link: str
    currents: str
    air: str
    jacket: str
    breaker: str
    broker: Broker | None = None

    def tables(self, extra=""):
        """The cable "a" has the currents alone, and "b" has all four quantities."""
        others = f"ambient = {{ {self.air} }}\nbreaker = {{ {self.breaker} }}\n"
        others += f'[[cable.sensor]]\nname = "jacket"\nat = "conductor"\nsource = {{ {self.jacket} }}\n'
        source = f'{self.currents}, stale_after = "2 s"'
        return (
            self.link
            + relay_cable("a", source=source, extra=extra)
            + relay_cable("b", source=source, extra=others)
        )


@contextmanager
def opcua(folder):
    for name, store in (("client", "server"), ("user", "users")):
        trusted = folder / "pki" / store / "trusted" / "certs"
        trusted.mkdir(parents=True)
        shutil.copy(make_certificate(folder, name), trusted)
    with Counterpart("opcua_server.js", folder / "pki") as server:
        link = f'[opcua.plant]\nurl = "opc.tcp://127.0.0.1:{server.port}"\n{POLLING}'
        link += f'certificate = "{folder}/client.pem"\nkey = "{folder}/client.key"\n'
        link += f'server_certificate = "{folder}/pki/server/own/certs/certificate.pem"\n'
        link += 'username = "relay"\npassword = "sesame"\n'
        singles = (
            f'opcua = "plant", node = "nsu=urn:plant;s={name}"' for name in ("Air", "Jacket", "Closed")
        )
        yield Plant(
            server, link, 'opcua = "plant", nodes = ["ns=2;s=Ia", "ns=2;s=Ib", "ns=2;s=Ic"]', *singles
        )


@contextmanager
def enip(folder):
    with Counterpart("enip_controller.py") as controller:
        link = f'[enip.plant]\nurl = "tcp://127.0.0.1:{controller.port}"\n{POLLING}'
        source = 'enip = "plant", heartbeat = "Beat"'
        singles = (f'{source}, tag = "{name}"' for name in ("Air", "Jacket", "Status.3"))
        yield Plant(
            controller, link, f'{source}, tags = ["Ia", "Ib", "Amps[2]"], fault = "IbFault"', *singles
        )


@contextmanager
def dnp3(folder):
    with Counterpart("dnp3_outstation.py") as relay:
        link = f'[dnp3.plant]\nurl = "tcp://127.0.0.1:{relay.port}"\naddress = 1024\nmaster_address = 1\n{POLLING}'
        singles = (f'dnp3 = "plant", point = {point}' for point in (3, 599, '7, type = "double-bit"'))
        yield Plant(relay, link, 'dnp3 = "plant", points = [0, 1, 2]', *singles)


@contextmanager
def sparkplug(folder):
    with Broker(folder) as broker, Counterpart("sparkplug_edge.js", port=broker.port) as node:
        source = 'mqtt = "plant", preset = "sparkplug", topic = "mine/lc1/miner"'
        singles = (f'{source}, field = "{name}"' for name in ("Air", "Jacket", "Closed"))
        link = f'[mqtt.plant]\nurl = "{broker.url}"\n'
        yield Plant(node, link, f'{source}, fields = ["Ia", "Ib", "Ic"]', *singles, broker)
