"""The desk commands on other machines than a server, as far as this one can play them."""

import gzip
import json
import os
import subprocess
import sys
import tomllib

from packaging.requirements import Requirement

from tests.rigs.commands import RELAY, written
from tests.rigs.recordings import saved
from tests.rigs.support import DATA, ROOT

WITHOUT_UNIX = """
import json, os, signal, socket, sys, tempfile, time
import asyncio, multiprocessing.util, subprocess  # These choose their own code for each system.

for name in "fcntl termios tty pty pwd grp resource syslog readline uvloop".split():
    sys.modules[name] = None
for module, names in {
    signal: "SIGHUP SIGUSR1 SIGUSR2 SIGPIPE SIGALRM SIGKILL SIGQUIT pthread_sigmask",
    os: "fork getloadavg statvfs fdatasync killpg O_DIRECTORY",
    socket: "AF_UNIX",
    time: "clock_gettime CLOCK_MONOTONIC CLOCK_BOOTTIME tzset",
}.items():
    for name in names.split():
        vars(module).pop(name, None)
tempfile.TemporaryFile = tempfile.NamedTemporaryFile

from typer.testing import CliRunner
from monitor.cli.main import app
import cablewatch

results = [CliRunner().invoke(app, arguments) for arguments in json.loads(sys.argv[1])]
print(json.dumps([repr(each.exception) if each.exit_code else "" for each in results]))
"""


def test_without_what_only_unix_has(tmp_path):
    site, load = DATA / "lookalikes" / "site.toml", DATA / "lookalikes" / "load.parquet"
    wired = tmp_path / "new.toml"
    relay = written(tmp_path, "relay.toml", RELAY)
    rows = "".join(f"{60 * n},100,{90 - 70 * 0.9**n:.2f}\n" for n in range(40))
    log = written(tmp_path, "log.csv", "time_s,current,conductor_c\n" + rows)
    desk = [
        ["init", wired],
        ["schema"],
        ["check", wired],
        ["rate", site],
        ["size", site, "--current", "200 A"],
        ["emergency", relay, "--preload", "70 %"],
        ["inspect", saved(tmp_path, gzip.compress(load.read_bytes()), "load.parquet.gz")],
        ["replay", site, load, "--trace", tmp_path / "trace.parquet", "--report", tmp_path / "report.html"],
        ["simulate", relay, "--interval", "100 A for 60 s"],
        ["curve", relay],
        ["calibrate", relay, log],
    ]
    live = [
        ["run", wired],
        ["demo"],
        ["probe", wired],
        ["acknowledge", wired, "--cable", "miner"],
        ["replay", site, load, "--live"],
    ]
    commands = json.dumps([list(map(str, command)) for command in desk + live])
    errors = json.loads(subprocess.check_output([sys.executable, "-c", WITHOUT_UNIX, commands], cwd=ROOT))
    assert errors[: len(desk)] == [""] * len(desk)
    assert all("needs Linux" in error for error in errors[len(desk) :])


def test_windows_is_not_asked_for_uvloop():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (uvloop,) = [each for each in map(Requirement, project["dependencies"]) if each.name == "uvloop"]
    assert [uvloop.marker.evaluate({"sys_platform": name}) for name in ("win32", "linux")] == [False, True]


def test_an_accented_name_under_an_ascii_locale(tmp_path):
    log = written(tmp_path, "log.csv", "time_s,Förder current\n0,1\n1,2\n")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "monitor", "inspect", log, "--cable", "Förder"]
    assert "names the cable 'Förder'" in subprocess.check_output(command, cwd=ROOT, env=ascii_only).decode()
