"""`cablewatch run` as a real process on a free loopback port."""

import json
import os
import signal
import subprocess
import sys
import urllib.request
from contextlib import suppress

from prometheus_client.parser import text_string_to_metric_families

from tests.rigs.support import PATIENCE_S, cablewatch, free_port, listening, wait_for

_DIRECT = urllib.request.ProxyHandler({})


def modbus_link(meter, name="bus", poll="100 ms", timeout="2 s"):
    return f'[modbus.{name}]\nurl = "{meter.url}"\npoll = "{poll}"\ntimeout = "{timeout}"\n'


def relay_cable(name, unit=1, time_constant="20 s", extra="", source=None):
    """A 100 A nameplate cable that warns at 80 and trips at 90 degC, from 40 degC. It heats within seconds."""
    plate = f'current = "100 A", ambient = "40 degC", max_temperature = "90 degC", time_constant = "{time_constant}"'
    source = source or f'modbus = "bus", unit = {unit}, meter = "eastron-sdm630", stale_after = "3 s"'
    quoted = json.dumps(name, ensure_ascii=False)
    return f"[[cable]]\nname = {quoted}\nnameplate = {{ {plate} }}\nsource = {{ {source} }}\n{extra}\n"


class Metrics:
    def __init__(self, text):
        self.text = text
        self.samples = [each for family in text_string_to_metric_families(text) for each in family.samples]

    def all(self, name, **labels):
        wanted = f"cablewatch_{name}"
        return [
            each for each in self.samples if each.name == wanted and labels.items() <= each.labels.items()
        ]

    def get(self, name, **labels):
        """The value of the one series `cablewatch_<name>` with these labels, or None."""
        found = self.all(name, **labels)
        assert len(found) <= 1, found
        return found[0].value if found else None


class Daemon:
    """`tables` is a site file without its [service] table; `service` is more keys for that."""

    def __init__(self, folder, tables, service="", env=None):
        folder.mkdir(exist_ok=True)
        self.port, self.site, self.state = free_port(), folder / "site.toml", folder / "state"
        self.url = f"http://127.0.0.1:{self.port}"
        self.process, self.headers, self.tls = None, {}, None
        self._log, self._service, self._env = folder / "daemon.log", service, os.environ | (env or {})
        self.write(tables)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        print(self.log)
        assert "Traceback" not in self.log

    def write(self, tables):
        head = f'[service]\nlisten = "127.0.0.1:{self.port}"\n{self._service}\n'
        self.site.write_text(head + tables, encoding="utf-8")

    def _fill_the_caches(self):
        """A cold start has tests of its own. Here the test's process pays once what each daemon would pay."""
        from monitor.cables.errors import InputError
        from monitor.protection.warm_up import build_networks, has_sensors, warm_up_kernel
        from monitor.site.loading import load_site

        warm_up_kernel()
        with suppress(InputError):
            site = load_site(self.site)
            warm_up_kernel(sensors=has_sensors(site.protected_cables))
            build_networks(site.protected_cables.values(), site.place_of)

    def start(self, **options):
        if self._env.get("CABLEWATCH_CACHE_DIR") == os.environ.get("CABLEWATCH_CACHE_DIR"):
            self._fill_the_caches()
        with self._log.open("ab") as log:
            command = [sys.executable, "-m", "monitor", "run", self.site]
            self.process = subprocess.Popen(
                command, **{"stdout": log, "stderr": log, "env": self._env} | options
            )
        try:
            wait_for(lambda: self.process.poll() is not None or listening(self.port), "the daemon")
            assert self.process.poll() is None, self.log
        except BaseException:
            self.kill()
            raise
        return self

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(60) == 0, self.log

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def reload(self, tables):
        """Returns once the daemon has accepted or refused it."""
        before = self.log.count("reloaded ") + self.log.count("reload failed")
        self.write(tables)
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.log.count("reloaded ") + self.log.count("reload failed") > before, "the reload")

    @property
    def log(self):
        with suppress(FileNotFoundError):
            return self._log.read_text(errors="replace")
        return ""

    def fetch(self, path, **options):
        request = urllib.request.Request(self.url + path, **{"headers": self.headers} | options)
        opener = urllib.request.build_opener(_DIRECT, urllib.request.HTTPSHandler(context=self.tls))
        with opener.open(request, timeout=PATIENCE_S) as response:
            return response.read().decode()

    def api(self, path):
        return json.loads(self.fetch(f"/api/v1/{path}"))

    def metrics(self):
        return Metrics(self.fetch("/metrics"))

    def value(self, name, **labels):
        return self.metrics().get(name, **labels)

    def wait(self, name, wanted=1, **labels):
        """Until the series has that value, or one that `wanted(value)` accepts. Gives that page."""

        def page_if_so():
            page = self.metrics()
            value = page.get(name, **labels)
            return value is not None and (wanted(value) if callable(wanted) else value == wanted) and page

        return wait_for(page_if_so, f"{name} {labels} to be {wanted}")

    def command(self, name, *arguments):
        return cablewatch(name, self.site, *arguments, env=self._env)

    def events(self):
        return self.api("events?limit=1000")["events"][::-1]
