import signal
import socket
import subprocess
import sys
import uuid
from contextlib import suppress

from tests.rigs.daemon import Daemon, modbus_link, relay_cable
from tests.rigs.stack import DEPLOY
from tests.rigs.support import PATIENCE_S, program

UNIT = DEPLOY / "systemd" / "cablewatch.service"


def settings(key):
    return [line.partition("=")[2] for line in UNIT.read_text().splitlines() if line.startswith(f"{key}=")]


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    unit = tmp_path / UNIT.name
    # It insists on programs that exist here.
    text = UNIT.read_text().replace("/opt/cablewatch/bin/cablewatch", sys.executable)
    unit.write_text(text.replace("/bin/kill", sys.executable))
    analyse = program("systemd-analyze")
    verified = subprocess.run(
        [analyse, "verify", "--man=no", unit], capture_output=True, text=True, check=False
    )
    assert verified.returncode == 0, verified.stderr
    assert UNIT.name not in verified.stdout + verified.stderr  # A misspelt key is only a warning.
    rated = [analyse, "security", "--offline=true", "--threshold=20", unit]
    assert subprocess.run(rated, capture_output=True, check=False).returncode == 0


def test_the_daemon_says_ready_feeds_the_watchdog_across_a_reload_and_says_stopping(tmp_path, meter):
    assert settings("Type") == ["notify"]
    assert settings("ExecReload")[-1] == "/bin/kill -HUP $MAINPID"
    assert dict(each.split("=") for each in settings("Environment")) == {
        "CABLEWATCH_SERVICE__STATE_DIR": f"/var/lib/{settings('StateDirectory')[0]}",
        "CABLEWATCH_CACHE_DIR": f"/var/cache/{settings('CacheDirectory')[0]}",
    }
    name = uuid.uuid4().hex
    env = {
        "CABLEWATCH_SERVICE__STATE_DIR": str(tmp_path / "lib"),
        "NOTIFY_SOCKET": f"@{name}",
        "WATCHDOG_USEC": "300000",
    }
    tables = modbus_link(meter) + relay_cable("feeder")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(PATIENCE_S)

        def drain():
            systemd.setblocking(False)
            with suppress(BlockingIOError):
                while True:
                    systemd.recv(100)
            systemd.settimeout(PATIENCE_S)

        with Daemon(tmp_path, tables, env=env) as daemon:
            assert b"READY=1" in {systemd.recv(100) for _ in range(3)}
            assert daemon.fetch("/readyz") == "ok\n"
            daemon.reload(tables + relay_cable("added", 2))
            drain()
            assert [systemd.recv(100) for _ in range(3)] == [b"WATCHDOG=1"] * 3
            daemon.process.send_signal(signal.SIGTERM)
            assert b"STOPPING=1" in iter(lambda: systemd.recv(100), None)
            assert daemon.process.wait(PATIENCE_S) == 0
    assert any((tmp_path / "lib").iterdir())
    assert not daemon.state.exists()
