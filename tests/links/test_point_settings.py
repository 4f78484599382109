"""What a site file may say of OPC UA, EtherNet/IP, DNP3 and Sparkplug, and what it then needs installed."""

import subprocess
import sys

import pytest

from monitor.cables.errors import InputError
from monitor.site.secrets import links_in_use
from tests.rigs.broker import certificates
from tests.rigs.commands import refused, run, written
from tests.rigs.daemon import relay_cable
from tests.rigs.opcua import make_certificate

OPCUA = '[opcua.x]\nurl = "opc.tcp://127.0.0.1:1"\n'
OPEN_OPCUA, NODE = OPCUA + 'security = "none"\n', 'opcua = "x", nodes = ["ns=1;s=Ia"]'
ENIP, TAG = '[enip.x]\nurl = "tcp://127.0.0.1:1"\n', 'enip = "x", tags = ["Ia"]'
DNP3, POINT = '[dnp3.x]\nurl = "tcp://127.0.0.1:1"\n', 'dnp3 = "x", points = [0]'
MQTT, SPARKPLUG = (
    '[mqtt.x]\nurl = "mqtt://127.0.0.1:1"\n',
    'mqtt = "x", preset = "sparkplug", fields = ["Ia"]',
)
LIBRARIES = {"asyncua", "cryptography", "pylogix", "py1815", "google"}


@pytest.mark.parametrize(
    ("link", "source", "words"),
    [
        (OPCUA, NODE, "opcua.x: a secure connection needs"),
        (OPEN_OPCUA + 'server_fingerprint = "?"\n', NODE, "no certificate is used or checked"),
        (OPCUA + 'server_fingerprint = "12:34"\n', NODE, "64 hexadecimal digits"),
        (OPEN_OPCUA + 'password = "sesame"\n', NODE, "a password needs a username"),
        (OPEN_OPCUA.replace("//", "//me:sesame@"), NODE, "without a login"),
        (OPEN_OPCUA, 'opcua = "x", nodes = ["Miner.Ia"]', "is not a node like"),
        (OPEN_OPCUA, 'opcua = "x", nodes = ["ns=70000;i=1"]', "is not a node like"),
        (OPEN_OPCUA, 'opcua = "y", nodes = ["i=1"]', "unknown OPC UA link 'y'"),
        (ENIP, 'enip = "x"', "give its tags, one for each CT"),
        (ENIP, 'enip = "x", tags = ["Amps[01]"]', "is not a tag like"),
        (ENIP.replace(":1", ":1/2"), TAG, "nothing after the port"),
        (ENIP + "micro800 = true\nslot = 2\n", TAG, "has no slot"),
        (DNP3 + "address = 1\n", POINT, "must differ"),
        (DNP3 + "address = 65535\n", POINT, "address"),
        (DNP3 + "variation = 4\n", POINT, "variation"),
        (DNP3, f'{POINT}, type = "binary"', "only a breaker"),
        (MQTT, f'{SPARKPLUG}, topic = "mine/+/miner"', "GROUP/NODE/DEVICE"),
        (MQTT, f'{SPARKPLUG}, topic = "spBv1.0/mine/lc1"', "GROUP/NODE/DEVICE"),
    ],
)
def test_a_mistake_is_named(site_of, link, source, words):
    with pytest.raises(InputError) as caught:
        site_of(link + relay_cable("a", source=source))
    assert words in str(caught.value) and "sesame" not in str(caught.value)


def test_check_describes_each_and_notes_a_missing_heartbeat(tmp_path):
    sources = [NODE, TAG, POINT, f'{SPARKPLUG}, topic = "spBv1.0/mine/DDATA/lc1/miner"']
    cables = "".join(relay_cable(str(place), source=each) for place, each in enumerate(sources))
    text = run(
        "check", written(tmp_path, "site.toml", f"[output.dnp3]\n{OPEN_OPCUA}{ENIP}{DNP3}{MQTT}{cables}")
    )
    for words in ("node ns=1;s=Ia", "without a heartbeat", "point analog 0", "Sparkplug mine/lc1/miner"):
        assert words in text
    assert "Serves DNP3 on 127.0.0.1:20000" in text


@pytest.mark.parametrize(
    ("extra", "module", "tables", "source"),
    [
        ("opcua", "asyncua", OPEN_OPCUA, NODE),
        ("enip", "pylogix", ENIP, TAG),
        ("dnp3", "py1815", DNP3, POINT),
        ("dnp3", "py1815", f"[output.dnp3]\n{MQTT}", 'mqtt = "x", topic = "t"'),
        ("sparkplug", "google", MQTT, f'{SPARKPLUG}, topic = "mine/lc1"'),
    ],
)
def test_a_missing_extra_gets_its_command(tmp_path, monkeypatch, site_of, extra, module, tables, source):
    monkeypatch.setitem(sys.modules, module, None)
    site, command = site_of(tables + relay_cable("a", source=source)), f'constraints.txt ".[{extra}]"'
    assert command in refused("check", site.path)
    with pytest.raises(InputError, match="-m pip install"):
        links_in_use(site)
    assert "100" in run("rate", site.path)


def test_a_site_that_uses_none_imports_none(tmp_path):
    site = written(
        tmp_path, "site.toml", OPEN_OPCUA + MQTT + relay_cable("a", source='mqtt = "x", topic = "t"')
    )
    code = "import sys, monitor.daemon.outputs, monitor.site.loading as l, monitor.site.secrets as s\n"
    code += "s.links_in_use(l.load_site(sys.argv[1])); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code, site], capture_output=True, text=True, check=True)
    assert "aiomqtt" in loaded.stdout.split() and not LIBRARIES & set(loaded.stdout.split())


def test_opcua_secrets_are_read_at_the_start_and_count_for_a_reload(tmp_path, monkeypatch, site_of):
    def link(certificate="ours.pem", key="ours.key"):
        table = f'{OPCUA}certificate = "{certificate}"\nkey = "{key}"\nserver_certificate = "other.pem"\n'
        table += 'username = "me"\npassword_file = "password"\n'
        return links_in_use(site_of(table + relay_cable("a", source=NODE)))["opcua.x"]

    make_certificate(tmp_path, "ours"), make_certificate(tmp_path, "other"), certificates(tmp_path)
    written(tmp_path, "password", "one\n")
    first = link().signature
    assert link().signature == first
    written(tmp_path, "password", "two\n")
    assert link().signature != first
    monkeypatch.setenv("CABLEWATCH_OPCUA__X__PASSWORD", "three")
    assert link().signature[1]["password"] == "three"
    for files, words in {
        ("absent.pem", "ours.key"): "absent.pem: cannot be read",
        ("password", "ours.key"): "password: is not a certificate",
        ("ours.pem", "other.key"): "other.key: is not the key of",
        ("certificate.pem", "key.pem"): "key.pem: is not an unencrypted RSA key",
    }.items():
        with pytest.raises(InputError, match=words):
            link(*files)


@pytest.mark.parametrize(("link", "source", "other"), [(ENIP, TAG, "slot = 2"), (DNP3, POINT, "address = 2")])
def test_two_devices_at_one_url_are_not_the_same_cts(site_of, link, source, other):
    sites = [
        site_of(f"{link}{keys}\n{relay_cable('a', source=source)}") for keys in ("", 'poll = "2 s"', other)
    ]
    usual, slower, another = (site.feeds[0].supervision.identity for site in sites)
    assert usual == slower != another
