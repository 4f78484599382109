"""One load, and the means to save it and read it back."""

import re
import shlex
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pytest

from monitor.protection.types import InputError
from monitor.recordings import FileOptions, Track, open_recording

START = datetime(2026, 1, 13, 22, 40)
TIME_S = np.arange(40) * 300.0
MOMENTS = [START + timedelta(seconds=s) for s in TIME_S]
CURRENTS_A = np.random.default_rng(5).uniform(20, 1400, (40, 3)).round(1)
ROWS = list(zip(MOMENTS, CURRENTS_A.tolist(), strict=True))


class Read(NamedTuple):
    time_s: np.ndarray
    currents_a: np.ndarray
    ambient_c: np.ndarray
    track: Track
    measured: tuple | None


def saved(folder, content, name="load.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read_all(path, cables, **options):
    with open_recording(path, cables, FileOptions(**options)) as tracks:
        return {
            name: Read(*map(np.concatenate, zip(*track.blocks(), strict=True)), track, track.measured())
            for name, track in tracks.items()
        }


def read(path, **options):
    return read_all(path, ["feeder"], **options)["feeder"]


def refusal(path, cables=("feeder",), **options):
    with pytest.raises(InputError) as caught:
        read_all(path, cables, **options)
    assert str(caught.value).startswith(str(path))
    return str(caught.value)


def advice(message):
    """The options of each choice that a refusal lists."""
    choices = [shlex.split(line) for line in re.findall(r"^  (--\S+ .*?)  \(", message, re.MULTILINE)]
    return [{"mva": text} if flag == "--mva" else {"current_columns": (text,)} for flag, text in choices]


def comtrade(folder, channels, cell=str, scaling="1,1,P"):
    """Three cycles of `channels`, each a name, a phase, a circuit and steady RMS amperes."""
    lines = [
        f"{n},{name},{phase},{circuit},A,0.1,0,0,-99999,99998,{scaling}"
        for n, (name, phase, circuit, _) in enumerate(channels, 1)
    ]
    stamp, count = "13/01/2026,10:00:00.000000", len(channels)
    rows = [
        ",".join(
            [str(n + 1), str(n * 5000), *(cell(round(10 * each[3]) * (-1) ** (n // 2)) for each in channels)]
        )
        for n in range(12)
    ]
    saved(folder, "\n".join(rows), "record.dat")
    lines = ["Pit,1,1999", f"{count},{count}A,0D", *lines, "50", "1", "200,12", stamp, stamp, "ASCII", "1"]
    return saved(folder, "\n".join(lines), "record.cfg")


def table(header, time="%Y-%m-%d %H:%M:%S", cells="{a},{b},{c}", separator=",", decimal=".", scale=1):
    """The load under `header`. `time` is a format or a function; `cells` places the three currents."""
    lines = [header]
    for moment, currents_a in ROWS:
        a, b, c = (f"{value * scale:.10g}" for value in currents_a)
        values = cells.format(a=a, b=b, c=c).replace(",", "\0").replace(".", decimal)
        stamp = time(moment) if callable(time) else moment.strftime(time)
        lines.append(f"{stamp}\0{values}".replace("\0", separator))
    return "\n".join(lines) + "\n"


def assert_is_the_load(found):
    np.testing.assert_allclose(found.time_s, TIME_S, atol=1e-6)
    np.testing.assert_allclose(found.currents_a, CURRENTS_A, rtol=1e-12)
    assert found.track.samples == len(TIME_S)
    assert found.track.quality.unusable_cells == 0
