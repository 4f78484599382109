"""The commands whose form is fixed, the demo, and the package as it is installed."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

from simulators.profiles import MACHINES, Fault, Profile
from tests.rigs.support import DATA, ROOT, cablewatch, program

SITES = DATA / "sites"
REPLAY = ["replay", SITES / "mine.toml", DATA / "section" / "2-0_540a.load.csv", "--cable", "2-0", "--json"]


def test_rate_shows_the_tables_beside_our_rating_and_check_says_what_is_monitored():
    miner, feeder = json.loads(cablewatch("rate", SITES / "live.toml", "--json").stdout)["cables"]
    assert (miner["name"], miner["icea_table_a"], miner["breaker_limit_a"]) == ("miner", 215, 1500)
    assert miner["ampacity_a"] > miner["icea_ampacity_a"] > feeder["ampacity_a"] == 100
    assert (
        "unverified"
        in cablewatch("rate", ROOT / "config" / "mine-load-center.toml", "--cable", "pump").stdout
    )
    assert "modbus.gateway unit 1" in cablewatch("check", SITES / "live.toml").stdout


def test_replay_gives_its_summary_and_trace(tmp_path):
    (summary,) = json.loads(cablewatch(*REPLAY, "--trace", tmp_path / "trace.csv").stdout)["cables"]
    rows = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))
    assert (summary["name"], summary["samples"], summary["peak_current_a"]) == ("2-0", len(rows), 540)
    assert summary["peak_conductor_c"] == pytest.approx(
        max(float(row["conductor_c"]) for row in rows), abs=0.01
    )
    assert [float(rows[0][key]) for key in ("time_s", "conductor_c", "exponential_c")] == [0, 20, 20]
    assert [event["alarm"] for event in summary["events"] if event["active"]] == [
        "trip-soon",
        "warning",
        "trip",
    ]


@pytest.mark.parametrize(
    "arguments",
    [["check", "absent.toml"], ["rate", SITES / "mine.toml", "--cable", "3-0"], [*REPLAY, "--initial", "60"]],
)
def test_bad_input_is_one_message_and_exit_2(arguments):
    result = cablewatch(*arguments)
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)


def test_help_and_check_do_not_wait_for_numba_nor_the_daemon_for_reports():
    def imported(*arguments):
        result = subprocess.run(
            [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, check=True
        )
        return set(re.findall(r"\| +(\w+)$", result.stderr, re.M))

    assert not imported("-m", "monitor", "--help") & {"numba", "pint", "scipy", "polars"}
    assert "numba" not in imported("-m", "monitor", "check", SITES / "live.toml")
    assert not imported("-c", "import monitor.cli.main, monitor.daemon.daemon") & {
        "polars",
        "matplotlib",
        "skfem",
    }


def test_the_import_rules_hold():
    lint = shutil.which("lint-imports", path=sysconfig.get_path("scripts"))
    result = subprocess.run([lint, "--no-cache"], cwd=ROOT, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("machine", MACHINES)
def test_a_profile_is_seeded_and_has_its_faults(machine):
    def first_hour(seed, **faults):
        profile = Profile(machine, seed, 100, **faults)
        return [profile.currents_a(time_s) for time_s in range(0, 3600, 5)]

    assert first_hour(1) == first_hour(1) != first_hour(2)
    faulty = first_hour(1, stall=Fault(100, 10), lost_phase=Fault(105))
    assert min(faulty[20]) > 500
    assert faulty[21][2] == 0 < faulty[21][0]


def test_installed_from_a_wheel_the_demo_warns_and_trips_and_replay_works(tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    tracked = subprocess.check_output(
        [program("git"), "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True
    )
    for name in tracked.splitlines():
        if not name.startswith(("tests/", "docs/")) and (ROOT / name).exists():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, source / name)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", target, source], check=True)
    # -S: the editable install of the checkout must not fill in for a file that the wheel lacks.
    command = [sys.executable, "-S", target / "bin" / "cablewatch"]
    env = os.environ | {"PYTHONPATH": f"{target}:{sysconfig.get_path('purelib')}"}
    assert json.loads(subprocess.check_output([*command, *REPLAY], cwd=tmp_path, env=env))["cables"][0][
        "events"
    ]
    demo = [*command, "demo", "--listen", "0", "--duration", "60"]
    with subprocess.Popen(demo, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True) as process:
        shown = ""
        for line in process.stdout:
            shown += line
            if "trip-output raised" in line:
                process.terminate()
    assert process.returncode == 0
    assert re.search(r"(?s)Status page: http.*'miner': warning raised.*'miner': trip raised", shown)
