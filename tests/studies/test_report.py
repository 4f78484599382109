import re
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread

from monitor.site.loading import load_site
from monitor.studies.accounts import accounts
from monitor.studies.duty import duty_load, parse_interval
from monitor.studies.replay import ReplayOptions, replay
from monitor.studies.reports.history import COLUMNS, History, Line
from tests.rigs.commands import MINE, RELAY, cables, refused, run, written

LOAD = "time,current\n" + "".join(
    f"2026-01-13 {minute // 60:02}:{minute % 60:02},{'?' if minute == 5 else 130 if minute < 40 else 50}\n"
    for minute in [*range(60), *range(120, 180)]
)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data + "\n"


def test_the_report_tells_the_whole_replay_offline_and_changes_no_result(tmp_path):
    name = r"_<script>$\frac$ 矿"
    site = written(
        tmp_path, "site.toml", RELAY.replace('"relay"', f"'{name}'").replace(" }", ', conductor = "6 AWG" }')
    )
    load = written(tmp_path, "<img>.csv", LOAD)
    outputs = ("--report", tmp_path / "out.html", "--plot", tmp_path / "out.png")
    (cable,) = cables("replay", site, load, *outputs)
    assert [cable] == cables("replay", site, load)
    page = Page(tmp_path / "out.html")
    for expected in (
        name,
        f"{cable['peak_conductor_c']:.1f} °C at 2026-01-13 00:40:00",
        "Reached the trip level",
        "Conductor (RC)",
        "Exponential",
        "Warning, 80 °C",
        "trip raised",
        "Time at temperature",
        "Life left",
        "rest on assumed load",
        "line 7, column 'current', '?'",
    ):
        assert expected in page.text
    assert "svg" in page.tags
    assert not page.tags & {"script", "img", "link"}
    assert all(link.startswith("#") for link in page.links)
    assert not re.search("https?:", (tmp_path / "out.html").read_text(encoding="utf-8"))
    assert imread(tmp_path / "out.png").shape[1] == 1300


def test_one_sample_on_several_cables(tmp_path):
    load = written(tmp_path, "load.csv", "time_s,current\n0,5\n")
    run("replay", MINE, load, "--report", tmp_path / "out.html", "--plot", tmp_path / "out.svg")
    assert Page(tmp_path / "out.html").text.count("One sample covers no time") == 2


def test_peaks_survive_thinning():
    values = np.random.default_rng(3).uniform(10, 20, 600_000)
    values[[123_457, 500_001]] = 999, -5
    line = Line(len(values) / COLUMNS)
    for rows in np.array_split(np.arange(len(values)), 300):
        line.add(rows.astype(float), values[rows])
    time_s, kept = line.points()
    assert len(kept) <= 4 * COLUMNS
    assert (time_s[kept.argmax()], kept.max(), time_s[kept.argmin()], kept.min()) == (
        123_457,
        999,
        500_001,
        -5,
    )


def test_time_at_temperature_follows_the_curve_between_two_samples(tmp_path):
    site = load_site(written(tmp_path, "site.toml", RELAY))
    loads = {"relay": duty_load([parse_interval("100 A for 1 h")])}
    summaries = replay(site, loads, ReplayOptions())
    bands = accounts(site, loads, ReplayOptions(), summaries)[0].history.bands()
    reached_s = [-600 * np.log(1 - rise_k / 70) for rise_k in range(0, 70, 10)]
    assert [band.low_c for band in bands] == list(range(20, 90, 10))
    assert [band.time_s for band in bands] == pytest.approx(np.diff([*reached_s, 3600]), abs=2)
    assert sum(band.life for band in bands) == pytest.approx(summaries[0].life_consumed, rel=0.01)
    assert History(0).bands() == []


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--plot", "out.gif"], "must end in .png"),
        (["--report", "load.csv"], "would be overwritten"),
        (["--report", "absent/out.html"], "cannot be written"),
        (["--report", "out.svg", "--plot", "out.svg"], "two outputs"),
    ],
)
def test_bad_outputs(flags, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cause in refused("replay", MINE, written(tmp_path, "load.csv", LOAD), *flags)
    assert (tmp_path / "load.csv").read_text() == LOAD
