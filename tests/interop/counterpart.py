"""Another author's implementation, as a process that takes its state as lines of JSON."""

import json
import os
import signal
import subprocess
import sys
import threading

import pytest

from tests.rigs.support import ROOT, free_port, listening, program, wait_for

INSTALLED = ROOT / "build" / "interop"
USUAL = {"Ia": 61.5, "Ib": 62.25, "Ic": 63.75, "Air": -5, "Jacket": 12.5, "Closed": True, "bad": False}


class Counterpart:
    def __init__(self, script, *arguments, port=None):
        """It listens on a free port, unless it is given one to connect to."""
        if not (INSTALLED / "python").exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)("`make interop` installs the counterparts")
        self.port, self._listens = port or free_port(), port is None
        runner = program("node") if script.endswith(".js") else sys.executable
        self._command = [runner, ROOT / "tests/interop/counterparts" / script, str(self.port), *arguments]
        self.state, self.lines, self.process = dict(USUAL), [], None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()

    def start(self):
        paths = {"NODE_PATH": str(INSTALLED / "node_modules"), "PYTHONPATH": str(INSTALLED / "python")}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen(self._command, env=os.environ | paths, **pipes)
        self._reader = threading.Thread(target=self._keep, args=[self.process.stdout], daemon=True)
        self._reader.start()
        self.set()
        wait_for(lambda: not self._listens or listening(self.port), "the counterpart's port")
        return self

    def _keep(self, output):
        with output:
            for line in output:
                self.lines.append(line.strip())

    def set(self, **changes):
        self.state |= changes
        self.once()

    def once(self, **orders):
        before = self.lines.count("taken")
        print(json.dumps(self.state | orders), file=self.process.stdin, flush=True)
        wait_for(lambda: self.lines.count("taken") > before or self.process.poll(), "the counterpart")
        assert self.process.poll() is None, self.lines

    def said(self, **fields):
        messages = [json.loads(line) for line in list(self.lines) if line.startswith("{")]
        return [each for each in messages if fields.items() <= each.items()]

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process.stdin.close()
            self._reader.join()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)
