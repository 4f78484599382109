"""Headless chromium, steered through the DevTools protocol on a pair of pipes."""

import base64
import json
import os
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress

from tests.rigs.support import PATIENCE_S, program, wait_for

FLAGS = (
    "--headless",
    "--remote-debugging-pipe",
    "--no-sandbox",  # The tests may run as root.
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--hide-scrollbars",
    "--lang=en-GB",
)


class Browser:
    def __init__(self, channel):
        self._channel, self._unread, self._last_id = channel, b"", 0
        self.events = []

    def call(self, method, session=None, **params):
        self._last_id += 1
        message = {"id": self._last_id, "method": method, "params": params}
        self._channel.sendall(
            json.dumps(message | ({"sessionId": session} if session else {})).encode() + b"\0"
        )
        while (answer := self._next()).get("id") != self._last_id:
            self.events.append(answer)
        assert "error" not in answer, f"{method}: {answer['error']}"
        return answer["result"]

    def _next(self):
        while b"\0" not in self._unread:
            more = self._channel.recv(1 << 20)
            assert more, "chromium has ended"
            self._unread += more
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)

    @contextmanager
    def tab(self):
        """With storage and logins of its own."""
        context = self.call("Target.createBrowserContext")
        target = self.call("Target.createTarget", url="about:blank", **context)
        try:
            yield Tab(self, self.call("Target.attachToTarget", flatten=True, **target)["sessionId"])
        finally:
            self.call("Target.disposeBrowserContext", **context)


class Tab:
    def __init__(self, browser, session):
        self._browser, self._session = browser, session
        for domain in ("Runtime", "Log", "Network", "Page"):
            self.call(f"{domain}.enable")
        self.resize(1366, 768)

    def call(self, method, **params):
        return self._browser.call(method, self._session, **params)

    def events(self, method):
        self.run("0")
        ours = (each for each in self._browser.events if each.get("sessionId") == self._session)
        return [each["params"] for each in ours if each["method"] == method]

    def complaints(self):
        """Uncaught errors, and whatever the Content-Security-Policy has blocked."""
        logged = [each["entry"] for each in self.events("Log.entryAdded")]
        return self.events("Runtime.exceptionThrown") + [
            each for each in logged if each["source"] != "network"
        ]

    def resize(self, width, height, scale=1):
        size = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": width < 600}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def open(self, url):
        self.call("Page.navigate", url=url)

    def run(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer["exceptionDetails"]
        return answer["result"].get("value")

    def texts(self, selector):
        """Of each match that can be seen, with plain single spaces."""
        found = (
            f"[...document.querySelectorAll({json.dumps(selector)})].filter(each => each.checkVisibility())"
        )
        return [
            " ".join(text.split()) for text in self.run(f"{found}.map(e => e.innerText ?? e.textContent)")
        ]

    def text(self, selector):
        return " ".join(self.texts(selector))

    def wait(self, selector, text=""):
        wait_for(lambda: any(text in each for each in self.texts(selector)), f"{text!r} in {selector}")

    def click(self, selector):
        element = f"document.querySelector({json.dumps(selector)})"
        box = self.run(
            f"{element}.scrollIntoView({{block: 'center'}}); {element}.getBoundingClientRect().toJSON()"
        )
        place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])


@contextmanager
def chromium(folder):
    ours, theirs = socket.socketpair()
    ours.settimeout(PATIENCE_S)
    # It reads commands from descriptor 3 and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&0 </dev/null', "sh", program("chromium"), *FLAGS]
    with ours, (folder / "chromium.log").open("w") as log:
        with theirs:
            process = subprocess.Popen(
                [*command, f"--user-data-dir={folder / 'profile'}"],
                stdin=theirs,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            yield Browser(ours)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
