"""What the parts of the benchmark share."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).parent.parent
TB880 = ROOT / "tests" / "data" / "sites" / "tb880.toml"
CASE_0 = "case0-1-solid-no-eddy"
CASE_0_A = 821.78
CABLEWATCH = [sys.executable, "-m", "monitor"]


class Finished(NamedTuple):
    seconds: float
    peak_mb: float
    output: bytes


def report(what: str, figure: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"  [{target}: {'met' if met else 'MISSED'}]"
    print(f"{what:<60} {figure}{verdict}", flush=True)


def feeder_load_a(time_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Three phases: a daily swing from 45 to 95 % of the rating, 3 % noise, and 8 h a week at 1.5 times that."""
    noise = np.random.default_rng(int(time_s[0])).normal(1, 0.03, (len(time_s), 3))
    daily = 0.7 - 0.25 * np.cos(2 * np.pi * time_s / 86400)
    emergency = np.where(abs(time_s % (7 * 86400) - 36 * 3600) < 4 * 3600, 1.5, 1)
    return np.round(CASE_0_A * (daily * emergency)[:, None] * noise, 1)


def run_measured(*command: str | Path) -> Finished:
    """From a small process of its own, because a child's peak memory starts at its parent's."""
    measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); "
    measure += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    began_s = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-S", "-c", measure, *command], cwd=ROOT)
    body, _, peak_kb = output.rstrip().rpartition(b"\n")
    return Finished(time.perf_counter() - began_s, int(peak_kb) * 1024 / 1e6, body)


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def memory_mb(pid: int, field: str = "VmHWM") -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def buried_types() -> str:
    """The tables of TB 880's cable types."""
    return TB880.read_text().partition("[[cable]]")[0]


def buried_circuit(number: int) -> str:
    """The keys of TB 880 case 0, at a depth of its own."""
    soil = f'depth = "{1000 + number / 4} mm", soil_resistivity = "1 K*m/W", eddy_losses = false'
    return (
        'type = "xlpe-132kv-630"\nmethod = "iec-60287"\nvoltage = "132 kV"\nfrequency = "50 Hz"\nambient = "20 degC"\n'
        f'installation = {{ kind = "buried", formation = "trefoil", {soil} }}'
    )
