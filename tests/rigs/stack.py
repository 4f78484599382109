"""Debian's Prometheus and Alertmanager on loopback, with the shipped files, and a webhook that records."""

import json
import re
import shutil
import subprocess
import threading
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode

from tests.rigs.support import ROOT, free_port, listening, program, wait_for

DEPLOY = ROOT / "deploy"
FASTER = 20
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))
_SECONDS = {"s": 1, "m": 60}
_WAITS = (
    r"\b(scrape_interval|evaluation_interval|for|keep_firing_for|group_wait|group_interval): (\d+)([sm])\b"
)


def hurried(text):
    """With every wait cut short. The rules' own unit tests cover the real ones."""
    text = text.replace("trips_total[1m]", f"trips_total[{60 // FASTER}s]")
    return re.sub(
        _WAITS, lambda m: f"{m[1]}: {max(500, 1000 * int(m[2]) * _SECONDS[m[3]] // FASTER)}ms", text
    )


@contextmanager
def started(command, log, **options):
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()
        print(log.read_text())


class _Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.notifications.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        time.sleep(self.server.takes_s)
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


class Stack(ExitStack):
    def start_alertmanager(self, folder, *, hurry=True, receiver_takes_s=0):
        webhook = self.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), _Webhook))
        webhook.notifications = self.notifications = []
        webhook.takes_s = receiver_takes_s
        threading.Thread(target=webhook.serve_forever, args=(0.02,), daemon=True).start()
        self.callback(webhook.shutdown)
        self.alertmanager_port = port = free_port()
        for part in ("prometheus", "alertmanager"):
            shutil.copytree(DEPLOY / part, folder, dirs_exist_ok=True)
        for file in folder.glob("*.yml"):
            text = hurried(file.read_text()) if hurry else file.read_text()
            file.write_text(text.replace(":9099", f":{webhook.server_port}").replace(":9093", f":{port}"))
        alone = ["--storage.path=silences", "--cluster.listen-address="]
        self._run(folder, "prometheus-alertmanager", port, "--config.file=alertmanager.yml", *alone)

    def start(self, folder, targets):
        """`targets` is what cablewatch-targets.yml would hold."""
        self.start_alertmanager(folder)
        self._prometheus = free_port()
        (folder / "cablewatch-targets.yml").write_text(json.dumps(targets))
        self._run(
            folder, "prometheus", self._prometheus, "--config.file=prometheus.yml", "--storage.tsdb.path=tsdb"
        )

    def notifications_sent(self):
        """Those that Alertmanager has finished with, well or badly."""
        with _OPENER.open(f"http://127.0.0.1:{self.alertmanager_port}/metrics", timeout=30) as response:
            pattern = rb'alertmanager_notification_requests_total\{integration="webhook"\} (\d+)'
            return int(re.search(pattern, response.read())[1])

    def _run(self, folder, name, port, *flags):
        command = [program(name), f"--web.listen-address=127.0.0.1:{port}", *flags]
        process = self.enter_context(started(command, folder / f"{name}.log", cwd=folder))
        wait_for(lambda: process.poll() is not None or listening(port), name)
        assert process.poll() is None

    def prometheus(self, path, **query):
        return _get(self._prometheus, f"v1/{path}?{urlencode(query)}")["data"]

    def values(self, expression):
        return [float(each["value"][1]) for each in self.prometheus("query", query=expression)["result"]]

    def states(self, **labels):
        """Of Alertmanager's alerts with these labels, by name."""
        alerts = _get(self.alertmanager_port, "v2/alerts")
        return {
            a["labels"]["alertname"]: a["status"]["state"]
            for a in alerts
            if labels.items() <= a["labels"].items()
        }

    def told(self, alertname, status="firing", **labels):
        """Each time that the webhook heard of such an alert, with its receiver."""
        wanted = (labels | {"alertname": alertname}).items()
        return [
            alert | {"receiver": notification["receiver"]}
            for notification in list(self.notifications)
            for alert in notification["alerts"]
            if alert["status"] == status and wanted <= alert["labels"].items()
        ]

    def wait_until_told(self, alertname, status="firing", **labels):
        return wait_for(lambda: self.told(alertname, status, **labels), f"{alertname} {labels} {status}")[0]


def _get(port, path):
    with _OPENER.open(f"http://127.0.0.1:{port}/api/{path}", timeout=30) as response:
        return json.load(response)
