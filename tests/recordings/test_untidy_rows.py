"""What is wrong or doubtful in a file is counted or refused, never guessed."""

import gzip
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.protection.types import InputError
from monitor.recordings import source
from tests.rigs.recordings import assert_is_the_load, read, read_all, refusal, saved, table


@pytest.mark.parametrize(
    "cell", ["", "?", "NaN", "unavailable", "#N/A", "---", "inf", "-9999", "1e9", "1.2.3", "12 V"]
)
def test_an_unusable_cell_is_missing_not_zero(cell, tmp_path):
    found = read(
        saved(tmp_path, f"time_s,ia,ib,ic\n0,1,2,3\n1,4,{cell},6\n2,{cell},{cell},{cell}\n3,7,8,9\n")
    )
    np.testing.assert_equal(found.currents_a, [[1, 2, 3], [4, np.nan, 6], [7, 8, 9]])
    assert (found.track.samples, found.track.quality.unusable_cells) == (3, 4)
    assert "line 3, column 'ib'" in found.track.quality.first_unusable


@pytest.mark.parametrize("block_bytes", [40, 1 << 20])
def test_a_long_run_of_unusable_rows_is_an_outage(block_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    lost = {*range(8), 12, *range(20, 30), *range(40, 50)}
    found = read(
        saved(tmp_path, "time_s,current\n" + "".join(f"{t},{'?' if t in lost else 7}\n" for t in range(50)))
    )
    assert (found.time_s + 8).tolist() == sorted(set(range(50)) - lost | {20})
    assert found.time_s[np.isnan(found.currents_a).all(axis=1)].tolist() == [12]
    assert found.track.samples == 21


def test_a_household_meter_log(tmp_path):
    text = (
        "Date;Time;Global_active_power;Voltage;Global_intensity;Sub_metering_1\n"
        "16/12/2006;17:24:00;4.216;234.840;18.400;0.000\n16/12/2006;17:25:00;?;?;?;\n"
        "16/12/2006;17:26:00;5.374;233.290;23.000;0.000\n"
    )
    found = read(saved(tmp_path, text))
    assert (found.time_s.tolist(), found.currents_a[:, 0].tolist()) == ([0, 120], [18.4, 23])
    assert found.track.quality.unusable_cells == 1


def test_rows_are_sorted_and_repeats_keep_the_higher_current(tmp_path):
    found = read(saved(tmp_path, "time_s,current\n20,5\n0,1\n10,9\n10,2\n"))
    assert (found.time_s.tolist(), found.currents_a[:, 0].tolist()) == ([0, 10, 20], [1, 9, 5])
    assert (found.track.quality.repeats_merged, found.track.quality.rows_out_of_order) == (1, 1)


def test_phases_on_rows_of_their_own_hold_until_they_are_unavailable(tmp_path):
    rows = [("a", 10, 0), ("b", 20, 0), ("c", 30, 0), ("a", 11, 1), ("b", "unknown", 2), ("c", 31, 3)]
    lines = [f"sensor.current_{phase},{state},2026-01-01T00:00:0{at}Z" for phase, state, at in rows]
    found = read(saved(tmp_path, "\n".join(["entity_id,state,last_changed", *lines])))
    np.testing.assert_equal(found.currents_a[[0, 1, -1]], [[10, 20, 30], [11, 20, 30], [11, np.nan, 31]])


def test_a_row_cut_short_by_a_power_cut(tmp_path):
    found = read(saved(tmp_path, "time_s,current\n0,300\n1,3\0\0\0\0002,310\n3,320\n"))
    assert found.currents_a[:, 0].tolist() == [300, 310, 320]


def test_a_value_of_bad_quality_is_unusable(tmp_path):
    found = read(saved(tmp_path, "time_s,current,Quality\n0,100,Good\n1,0,Bad\n2,90,Good\n"))
    assert (found.currents_a[:, 0].tolist(), found.track.quality.unusable_cells) == ([100, 90], 1)


def test_a_row_with_a_cell_too_many_is_counted(tmp_path):
    found = read(saved(tmp_path, "time_s,ia,ib\n0,12,5,13\n1,13,13\n2,14,14\n"))
    assert (found.track.samples, found.track.quality.rows_without_time) == (2, 1)


def test_milliseconds_in_a_column_of_their_own(tmp_path):
    text = "Date,Time,ms,current\n2026-01-01,10:00:00,0,5\n2026-01-01,10:00:00,500,6\n"
    assert read(saved(tmp_path, text)).time_s.tolist() == [0, 0.5]


def test_two_cts_give_the_third_phase_the_larger(tmp_path):
    assert read(saved(tmp_path, "time_s,ia,ic\n0,10,30\n1,50,40\n")).currents_a.max(axis=1).tolist() == [
        30,
        50,
    ]


@pytest.mark.parametrize(
    ("name", "cell"), [("ambient_c", 25), ("Ambient (°F)", 77), ("Ambient Temp [K]", 298.15)]
)
def test_ambient_in_any_unit(name, cell, tmp_path):
    found = read(saved(tmp_path, f"time_s,current,{name}\n0,1,{cell}\n1,1,\n"))
    np.testing.assert_allclose(found.ambient_c, [25, np.nan])


def test_an_empty_ambient_column_is_noted(tmp_path):
    found = read(saved(tmp_path, "time_s,current,ambient_c\n0,1,\n1,1,\n"))
    assert "No row has a usable ambient temperature." in found.track.quality.notes()


def test_measured_temperatures(tmp_path):
    found = read(saved(tmp_path, "time_s,current,conductor_c,Surface temp (F)\n0,1,30,\n1,1,,\n2,1,31,77\n"))
    np.testing.assert_allclose(found.measured, [[0, 2], [30, 31], [np.nan, 25]])


def test_current_from_power_and_voltage(tmp_path):
    path = saved(tmp_path, "time_s,S (kVA),U (V)\n0,500,480\n1,250,0\n2,250,480\n")
    assert '--mva "S (kVA)"' in refusal(path)
    assert read(path, mva="S (kVA)", kv="U (V)").currents_a[:, 0] == pytest.approx(
        [601.407, 300.703], abs=1e-3
    )
    assert read(path, mva="S (kVA)", kv="0.48").track.samples == 3


@pytest.mark.parametrize(
    "text",
    [
        "time_s,Shuttle Car 1 current,miner_current,Belt amps\n0,1,2,9\n60,3,4,9\n",
        "time_s,shuttle-car-1,miner\n0,1,2\n60,3,4\n",
        "time_s,shuttle-car-1.ia,shuttle-car-1.ib,miner.ia,miner.ib\n0,1,1,2,2\n60,3,3,4,4\n",
        "time_s,cable,current\n0,shuttle-car-1,1\n0,miner,2\n0,belt,9\n60,miner,4\n60,shuttle-car-1,3\n",
        "entity_id,state,time_s\nsensor.miner_current,2,0\nsensor.miner_current,4,60\n"
        "sensor.shuttle_car_1_current,1,0\nsensor.shuttle_car_1_current,3,60\n",
    ],
)
def test_many_cables_wide_or_long(text, tmp_path):
    found = read_all(saved(tmp_path, text), ["shuttle-car-1", "miner", "pump"])
    assert {name: each.currents_a[:, 2].tolist() for name, each in found.items()} == {
        "shuttle-car-1": [1, 3],
        "miner": [2, 4],
    }


def test_spellings_of_a_name_are_one_cable_and_a_misspelt_one_is_noted(tmp_path):
    found = read(saved(tmp_path, "time_s,cable,current\n0,feeder,1\n1,FEEDER,2\n2,feeder,3\n3,feedre,4\n"))
    assert (found.currents_a[:, 0].tolist(), found.track.quality.rows_out_of_order) == ([1, 2, 3], 0)
    assert "Did not use 'feedre current'" in " ".join(found.track.quality.notes())


def test_columns_mapped_to_cables(tmp_path):
    path = saved(tmp_path, "time_s,F1 amps,F2 amps\n0,1,2\n60,3,4\n")
    assert "'F1 amps', 'F2 amps'" in refusal(path, ["miner", "pump"])
    found = read_all(path, ["miner", "pump"], current_columns=("pump=F1 amps", "miner=3"), current_scale=10)
    assert [found[name].currents_a[0, 0] for name in ("pump", "miner")] == [10, 20]


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("time,current\n01/02/2026 10:00,1\n02/02/2026 10:00,1\n", "--date-order"),
        ("time,current\n13/02/2026 10:00,1\n02/14/2026 10:00,1\n", "--date-order"),
        ("time,current\n2026-01-01T10:00Z,1\n2026-01-01T11:00,1\n", "--timezone"),
        ('time_s,current\n0,"1,200"\n1,990\n', "--decimal"),
        ("time_s,Va,Vb,Vc,kW,In\n0,1,2,3,4,5\n", "--current-column"),
        ("time_s,value\n0,1\n1,2\n", "--current-column"),
        ("time_s,current,current\n0,1,2\n", "--current-column"),
        ("time_s,Current min\n0,1\n1,2\n", "--current-column"),
        ("time_s,cable,current\n0,other,1\n1,other,2\n", "--current-column"),
        ("time_s,I1,I2,I0\n0,1,2,3\n", "--current-column"),
        ("time_s,Current (0.1A)\n0,1\n", "--current-scale"),
        ("time_s,Ia secondary\n0,1\n", "--current-scale"),
        ("Day,Hour,current\n1,23,5\n2,0,5\n", "--time-column"),
        ("n,current\n0,1\n1,2\n", "--time-column"),
        ("0,1\n1,2\n", "--time-column"),
        ("time,current\n46035.5,1\n46035.51,2\n", "--time-column"),
    ],
)
def test_doubt_names_the_flag_that_settles_it(text, flag, tmp_path):
    assert flag in refusal(saved(tmp_path, text))


def test_flags_settle_doubt(tmp_path):
    dates = saved(tmp_path, "time,current\n01/02/2026 10:00,1\n02/02/2026 10:00,1\n")
    assert [read(dates, date_order=order).time_s[1] / 86400 for order in ("dmy", "mdy")] == [1, 31]
    numbers = saved(tmp_path, 'time_s,current\n0,"1,200"\n1,990\n')
    assert [read(numbers, decimal=mark).currents_a[0, 0] for mark in ("point", "comma")] == [1200, 1.2]
    bare = saved(tmp_path, table("", scale=1e-3))
    assert_is_the_load(read(bare, time_column="1", current_columns=("2 [kA],3 [kA],4 [kA]",)))


def test_a_late_date_settles_the_order(tmp_path):
    moments = [datetime(2026, 2, 1) + timedelta(minutes=10 * n) for n in range(2000)]
    text = "time,current\n" + "".join(f"{moment:%d/%m/%Y %H:%M},5\n" for moment in moments)
    assert set(np.diff(read(saved(tmp_path, text)).time_s)) == {600}


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("step_s", [600, 3600])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", (3, 28)),
        ("Europe/Berlin", (10, 24)),
        ("America/Denver", (3, 7)),
        ("America/Denver", (10, 31)),
    ],
)
def test_daylight_saving(zone, day, step_s, newest_first, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1000)
    count = 2 * 86400 // step_s
    moments = [datetime(2026, *day, tzinfo=UTC) + timedelta(seconds=step_s * n) for n in range(count)]
    rows = [f"{moment.astimezone(ZoneInfo(zone)):%F %T},{n}" for n, moment in enumerate(moments)]
    path = saved(tmp_path, "\n".join(["time,current", *rows[:: -1 if newest_first else 1]]))
    found = read(path, timezone=zone)
    assert found.time_s.tolist() == [step_s * n for n in range(count)]
    assert found.currents_a[:, 0].tolist() == list(range(count))
    assert found.track.start == moments[0]
    assert "--timezone" in refusal(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time_s,current\n", "no rows of data"),
        ("time_s,current\n0,?\n1,?\n", "no row with a time and a usable current"),
        ("time_s,current\n0,1,5\n1,2,5\n", "has 3 cells"),
        (gzip.compress(table("time,ia,ib,ic").encode())[:-30], "cut short"),
        (b"PK\x03\x04 not really", "cannot be opened"),
        (bytes(range(256)) * 9, "is not text"),
        ('[{"time": 1,', "not valid JSON"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(content, cause, tmp_path):
    assert cause in refusal(saved(tmp_path, content))


def test_a_missing_file(tmp_path):
    assert "cannot be read" in refusal(tmp_path / "absent.csv")


@given(
    st.lists(
        st.tuples(st.integers(0, 300), st.sampled_from([*'",;\n\r\t 0.-:e{', "", "é", "99999"])), max_size=12
    )
)
def test_damage_gives_a_sound_track_or_a_refusal(tmp_path_factory, changes):
    text = list(table("time,ia,ib,ic")[:400])
    for at, new in changes:
        text[at] = new
    try:
        found = read(saved(tmp_path_factory.getbasetemp(), "".join(text)))
    except InputError:
        return
    assert found.time_s[0] == 0
    assert (np.diff(found.time_s) > 0).all()
    assert np.isfinite(found.currents_a).any(axis=1).sum() == found.track.samples
