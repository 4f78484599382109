"""The daemon as a process, between a Modbus socket, mosquitto and HTTP clients."""

import base64
import math
import socket
import ssl
import time
import urllib.error
from contextlib import ExitStack

import pytest

from tests.rigs.broker import Broker, certificates
from tests.rigs.daemon import Daemon, modbus_link, relay_cable
from tests.rigs.fake_meter import FakeMeter
from tests.rigs.support import DATA, cablewatch, wait_for


def live_site(meter, broker):
    tables = (DATA / "sites" / "live.toml").read_text()
    tables = tables[tables.index("[modbus.") :].replace('"1 s"', '"200 ms"')
    return tables.replace("tcp://127.0.0.1:5020", meter.url).replace("mqtt://127.0.0.1:1883", broker.url)


def feed(daemon, broker, current_a, name, wanted=1, **labels):
    def published_and_seen():
        broker.publish("site/feeder/current", dict.fromkeys(("ia", "ib", "ic"), current_a))
        return daemon.value(name, cable="feeder", **labels) == wanted

    wait_for(published_and_seen, f"{name} {labels}")


def test_an_overload_raises_warning_then_trip_from_a_meter_and_from_a_broker(tmp_path, meter, broker):
    meter.set_currents(1, 200, 201, 199)
    with Daemon(tmp_path, live_site(meter, broker)) as daemon:
        feed(daemon, broker, 50, "data_valid")
        page = daemon.wait("data_valid", cable="miner")
        assert [each.value for each in page.all("current_amperes", cable="miner")] == [200, 201, 199]
        # With nothing known of their past, they start at 70 % of the rated rise, and their floors cold.
        for cable, ambient_c in (("miner", 20), ("feeder", 40)):
            both_c = [page.get(f"conductor_{each}_celsius", cable=cable) for each in ("temperature", "floor")]
            assert both_c == pytest.approx([ambient_c + 0.7 * (90 - ambient_c), ambient_c], abs=1)
        assert page.get("ampacity_amperes", cable="feeder") == 100
        assert page.get("time_to_trip_seconds", cable="miner") == math.inf
        assert page.get("estimate_celsius", cable="feeder", estimator="rc") is None
        assert len(page.all("emergency_ampacity_amperes", cable="miner")) == 3

        meter.set_currents(1, 3000)
        feed(daemon, broker, 1200, "alarm", alarm="trip")
        page = daemon.wait("alarm", cable="miner", alarm="trip")
        for cable in ("miner", "feeder"):
            raised = [
                e["alarm"] for e in daemon.events() if e["cable"] == cable and e["alarm"] != "data-loss"
            ]
            assert raised == ["trip-soon", "warning", "trip"]
            assert page.get("alarm", cable=cable, alarm="warning") == 1
            assert page.get("time_to_trip_seconds", cable=cable) == 0
            assert page.get("life_consumed_ratio", cable=cable) > 0
        daemon.stop()


def test_it_starts_before_its_sources_and_connects_when_it_can(tmp_path):
    meter, broker = FakeMeter(), Broker(tmp_path)
    with Daemon(
        tmp_path, live_site(meter, broker).replace('"10 s"', '"3 s"').replace('"5 s"', '"2 s"')
    ) as daemon:
        assert daemon.fetch("/healthz") == daemon.fetch("/readyz") == "ok\n"
        assert "Cablewatch" in daemon.fetch("/")
        page = daemon.wait("alarm", cable="feeder", alarm="data-loss")
        assert page.get("alarm", cable="miner", alarm="data-loss") == 1
        assert page.get("source_errors_total", cable="miner", cause="connection") > 0
        assert not page.all("conductor_temperature_celsius") + page.all("current_amperes")
        meter.set_currents(1, 100)
        with meter, broker:
            feed(daemon, broker, 50, "alarm", 0, alarm="data-loss")
            assert (
                daemon.wait("alarm", 0, cable="miner", alarm="data-loss").get("source_up", cable="miner") == 1
            )


def test_a_live_ambient_of_either_kind_moves_the_rating(tmp_path, meter, broker):
    meter.set_currents(1, 50)
    meter.put(9, 4, 1, (680).to_bytes(2))
    by_modbus = (
        'modbus = "bus", unit = 9, function = 4, register = 1, type = "int16", scale = 0.1, degrees = "F"'
    )
    tables = modbus_link(meter) + f'[mqtt.plant]\nurl = "{broker.url}"\n'
    tables += relay_cable("a", extra=f"ambient = {{ {by_modbus} }}")
    tables += relay_cable("b", extra='ambient = { mqtt = "plant", topic = "air", field = "t" }')
    with Daemon(tmp_path, tables) as daemon:
        wait_for(
            lambda: broker.publish("air", {"t": 65}) or daemon.value("ampacity_amperes", cable="b"), "air"
        )
        page = daemon.wait("ambient_temperature_celsius", 20, cable="a")
        assert page.get("ampacity_amperes", cable="a") == pytest.approx(100 * math.sqrt(70 / 50), rel=1e-4)
        assert page.get("ampacity_amperes", cable="b") == pytest.approx(100 * math.sqrt(25 / 50), rel=1e-4)


def test_reload_keeps_what_is_unchanged_and_refuses_a_bad_file(tmp_path, meter):
    for unit in (1, 2, 3, 4, 5):
        meter.set_currents(unit, 10)
    slow = {"time_constant": "1 h"}
    same, link = relay_cable("same", 1, **slow), modbus_link(meter)
    others = "".join(
        relay_cable(name, unit, **slow) for unit, name in enumerate(("changed", "old name", "gone"), 2)
    )
    with Daemon(tmp_path, link + same + others) as daemon:
        daemon.wait("data_valid", cable="gone")
        for unit in (1, 2, 3, 4):
            meter.set_currents(unit, 5000)
        daemon.wait("alarm", cable="gone", alarm="trip")
        for unit in (1, 2, 3, 4):
            meter.set_currents(unit, 10)
        before = daemon.wait("current_amperes", 10, cable="gone", phase="a")
        events = len(daemon.events())

        daemon.reload(link + same + "[[cable]]\nnmae = 'x'")
        assert "did you mean 'name'" in daemon.log
        assert daemon.wait("service_alarm", alarm="reload-failed").get("cables") == 4

        changed = '[[cable]]\nname = "changed"\ntype = "G-GC 2/0 round"\nambient = "20 degC"\n'
        changed += 'source = { modbus = "bus", unit = 2, meter = "eastron-sdm630" }\n'
        daemon.reload(link + same + changed + relay_cable("new name", 3, **slow) + relay_cable("added", 5))
        after = daemon.wait("data_valid", cable="added")
        assert {each.labels["cable"] for each in after.all("alarm")} == {
            "same",
            "changed",
            "new name",
            "added",
        }
        for old, new in (("same", "same"), ("changed", "changed"), ("old name", "new name")):
            for name in ("conductor_temperature_celsius", "life_consumed_ratio"):
                assert after.get(name, cable=new) >= 0.97 * before.get(name, cable=old) > 0
        assert [e["alarm"] for e in daemon.events()[events:] if e["cable"] in (None, "same")] == [
            "reload-failed"
        ] * 2
        assert meter.connections == 1
        assert "trip raised" in daemon.command("events", "--cable", "gone").stdout


def test_idle_and_half_sent_connections_hold_up_nothing(tmp_path, meter):
    meter.set_currents(1, 50)
    with Daemon(tmp_path, modbus_link(meter) + relay_cable("a")) as daemon, ExitStack() as stack:
        for number in range(260):  # More than the server keeps.
            idle = stack.enter_context(socket.create_connection(("127.0.0.1", daemon.port)))
            idle.sendall(b"GET /metrics HTTP/1.1\r\nHost: x\r\nAcc" * (number % 2))
            time.sleep(0.001)
        meter.set_currents(1, 1000)
        daemon.wait("alarm", cable="a", alarm="trip")
        daemon.stop()


def test_tls_and_secrets_on_both_sides(tmp_path):
    certificate, key = certificates(tmp_path)
    (tmp_path / "token").write_text("t0ken-secret\r\n")
    service = 'tls_certificate = "certificate.pem"\ntls_key = "key.pem"\ntoken_file = "token"'
    env = {"CABLEWATCH_MQTT__PLANT_2__PASSWORD": "90210", "CABLEWATCH_SERVICE__PASSWORD": "page-secret"}
    with Broker(tmp_path, login=("watch", "90210"), tls=(certificate, key)) as broker:
        link = f'[mqtt.Plant-2]\nurl = "{broker.url}"\nusername = "watch"\ntls_ca = "certificate.pem"\n'
        link += 'tls_certificate = "certificate.pem"\ntls_key = "key.pem"\n'
        cable = relay_cable("feeder", source='mqtt = "Plant-2", topic = "site/feeder/current"')
        with Daemon(tmp_path, link + cable, service, env) as daemon:
            daemon.url = daemon.url.replace("http", "https")
            daemon.tls = ssl.create_default_context(cafile=certificate)
            assert daemon.fetch("/healthz") == "ok\n"
            for wrong in ("", "Bearer wrong", "Bearer page-secret", "Basic ???", "Basic Og==", "Bearer \xe9"):
                for path in ("/", "/metrics", "/api/v1/status"):
                    with pytest.raises(urllib.error.HTTPError, match="401"):
                        daemon.fetch(path, headers={"Authorization": wrong})
            daemon.headers = {"Authorization": "Bearer t0ken-secret"}
            feed(daemon, broker, 50, "data_valid")
            daemon.headers = {
                "Authorization": "Basic " + base64.b64encode(b"cablewatch:page-secret").decode()
            }
            with pytest.raises(urllib.error.HTTPError, match="405"):
                daemon.fetch("/api/v1/status", method="POST")
            shown = daemon.fetch("/metrics") + daemon.fetch("/api/v1/cable?cable=feeder") + daemon.log
            assert "secret" not in shown
            assert "90210" not in daemon.log + daemon.command("check").stdout


def test_a_taken_port_or_state_dir_is_refused(tmp_path, meter):
    tables = modbus_link(meter) + relay_cable("a")
    with Daemon(tmp_path, tables) as daemon:
        second = Daemon(tmp_path / "second", tables, f"state_dir = '{daemon.state}'")
        third = Daemon(tmp_path / "third", f"[output.modbus]\nlisten = '{daemon.port}'\n{tables}")
        for site, cause in (
            (
                daemon.site,
                f"service.listen: cannot listen on 127.0.0.1:{daemon.port}: the port is already in use",
            ),
            (second.site, "is in use by another daemon"),
            (third.site, "output.modbus.listen: cannot listen"),
            (DATA / "sites" / "mine.toml", "cable '2-0': has no source"),
        ):
            result = cablewatch("run", site)
            assert (result.returncode, len(result.stderr.splitlines())) == (2, 1), result.stderr
            assert cause in result.stderr
            assert str(site) in result.stderr
