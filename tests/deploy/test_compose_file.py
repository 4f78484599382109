"""The tests have no Docker. What the compose file would run in its containers is run on loopback instead."""

import getpass
import os
import re
import shlex
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import yaml

from tests.rigs.daemon import Daemon
from tests.rigs.stack import DEPLOY, started
from tests.rigs.support import ROOT, free_port, listening, program, wait_for

SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
IMAGE_ENVIRONMENT = dict(
    shlex.split(each)[0].split("=") for each in re.findall(r"CABLEWATCH_\w+=\S+", DOCKERFILE)
)
LISTEN = "CABLEWATCH_SERVICE__LISTEN"


def mounts(service):
    """The file or folder of ours at each path in the container."""
    binds = (volume.split(":") for volume in SERVICES[service].get("volumes", ()) if volume.startswith("."))
    return {inside: DEPLOY / outside for outside, inside, _ in binds}


def test_no_password_has_a_default_and_no_port_is_open_to_the_network():
    secrets = [
        v for each in SERVICES.values() for k, v in each.get("environment", {}).items() if "PASSWORD" in k
    ]
    assert len(secrets) == 4
    assert all(re.fullmatch(r"\$\{\w+:\?[^}]+\}", secret) for secret in secrets)
    assert "allow_anonymous false" in (DEPLOY / "compose" / "mosquitto.conf").read_text()
    assert all(port.startswith("127.0.0.1:") for each in SERVICES.values() for port in each.get("ports", ()))


def test_the_files_and_the_services_find_each_other():
    assert all(file.exists() for service in SERVICES for file in mounts(service).values())
    prometheus = mounts("prometheus")
    named = re.findall(r"[\w-]+\.yml", prometheus["/etc/prometheus/prometheus.yml"].read_text())
    assert {f"/etc/prometheus/{name}" for name in (*named, "prometheus.yml")} == prometheus.keys()
    provider = yaml.safe_load((DEPLOY / "grafana" / "dashboards.yml").read_text())["providers"][0]
    assert provider["options"]["path"] in mounts("grafana")
    for file in (DEPLOY / "compose").glob("*.yml"):
        ((host, port),) = re.findall(r"(\w+):(\d{4})", file.read_text())
        assert SERVICES[host]["ports"][0].endswith(f":{port}")


def test_the_image_is_built_from_files_that_reach_it_and_does_not_run_as_root():
    lines = re.findall(r"^COPY ([^-].*) \S+$", DOCKERFILE, re.MULTILINE)
    copied = {name for line in lines for name in line.split()}
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert all((ROOT / name).exists() for name in copied)
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]["find"]
    assert {name.rstrip("*") for name in packages["include"]} <= copied
    assert re.search(r"^USER [1-9]", DOCKERFILE, re.MULTILINE)


def test_the_broker_the_simulators_and_the_daemon_work_together(tmp_path):
    program("mosquitto_passwd")
    http, modbus, mqtt, config = free_port(), free_port(), free_port(), tmp_path / "mosquitto.conf"
    here = {
        "/mosquitto/config/mosquitto.conf": config,
        "/tmp/passwords": tmp_path / "passwords",
        "listener 1883": f"user {getpass.getuser()}\nlistener {mqtt} 127.0.0.1",
        "//meters": "//127.0.0.1",
        "//mosquitto": "//127.0.0.1",
        "0.0.0.0": "127.0.0.1",
        "9857": http,
        "5020": modbus,
        "1883": mqtt,
        "$$": "$",
    }

    def local(text):
        text = re.sub("|".join(map(re.escape, here)), lambda found: str(here[found[0]]), text)
        return "127.0.0.1" if text == "mosquitto" else re.sub(r"\$\{.*\}", "it's a $ecret: 100%", text)

    def environment(service):
        return {key: local(value) for key, value in SERVICES[service].get("environment", {}).items()}

    config.write_text(local(mounts("mosquitto")["/mosquitto/config/mosquitto.conf"].read_text()))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
    with ExitStack() as containers:
        for name in ("mosquitto", "meters", "feeder"):
            command = [
                local(word) for word in SERVICES[name]["entrypoint"] + SERVICES[name].get("command", [])
            ]
            env = os.environ | environment(name) | {"PATH": path}
            containers.enter_context(started(command, tmp_path / f"{name}.log", env=env))
        wait_for(lambda: listening(mqtt) and listening(modbus), "the broker and the meters")
        daemon = Daemon(
            tmp_path, "", env=environment("cablewatch") | {LISTEN: local(IMAGE_ENVIRONMENT[LISTEN])}
        )
        daemon.port, daemon.url = http, f"http://127.0.0.1:{http}"
        daemon.site.write_text(mounts("cablewatch")["/etc/cablewatch/site.toml"].read_text())
        with daemon:
            wait_for(
                lambda: [each.value for each in daemon.metrics().all("data_valid")] == [1] * 5, "every cable"
            )
            daemon.wait("output_up", output="mqtt")
