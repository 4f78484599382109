import polars as pl
from polars.testing import assert_frame_equal

from tests.rigs.commands import RELAY, run, written
from tests.rigs.support import DATA


def test_a_parquet_trace_holds_what_the_csv_does(tmp_path):
    site = written(tmp_path, "site.toml", RELAY + RELAY.replace('"relay"', '"other"'))
    load = written(tmp_path, "load.csv", "time_s,relay amps,other amps\n0,50,60\n60,70,80\n")
    for name in ("trace.csv", "trace.parquet"):
        run("replay", site, load, "--trace", tmp_path / name)
    trace = pl.read_parquet(tmp_path / "trace.parquet")
    assert_frame_equal(trace, pl.read_csv(tmp_path / "trace.csv", schema=trace.schema))
    assert trace.select("cable", "ia").rows() == [("relay", 50), ("relay", 70), ("other", 60), ("other", 80)]


def test_a_late_trip_is_not_hidden_among_many_events(tmp_path):
    times_s = [3000 * gap + 10 * n for gap in range(30) for n in range(10)]
    rows = [f"{at},10\n" for at in times_s] + [f"{times_s[-1] + 10 * n},300\n" for n in range(1, 20)]
    load = written(tmp_path, "load.csv", "time_s,current\n" + "".join(rows))
    text = run("replay", written(tmp_path, "site.toml", RELAY), load)
    assert "Alarms: 1 trip, " in text
    assert "29 data-loss" in text
    assert " trip raised" in text


def test_the_airs_temperature_is_not_the_soils(tmp_path):
    load = written(tmp_path, "load.csv", "time_s,current,Air Temperature,Soil temp\n0,1,-5,9\n60,1,-5,9\n")
    buried = DATA / "sites" / "buried.toml"
    assert '--ambient-column "Soil temp"' in run("replay", buried, load)
    assert "Warning" not in run("replay", buried, load, "--ambient-column", "Soil temp")
    assert "Warning" not in run("replay", written(tmp_path, "site.toml", RELAY), load)
