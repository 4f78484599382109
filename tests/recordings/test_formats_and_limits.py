"""Parquet, Prometheus, units beside values, missing values, and files past the stated limits."""

import gzip
import json
import subprocess
import zipfile
from datetime import UTC
from urllib.request import urlopen

import numpy as np
import polars as pl
import pytest

from monitor.recordings import source
from tests.rigs.recordings import (
    CURRENTS_A,
    MOMENTS,
    ROWS,
    advice,
    assert_is_the_load,
    comtrade,
    read,
    read_all,
    refusal,
    saved,
    table,
)
from tests.rigs.support import free_port, program, wait_for

FRAME = pl.DataFrame({"time": MOMENTS, **dict(zip(("ia", "ib", "ic"), CURRENTS_A.T, strict=True))})
TIME, PHASES = pl.col("time"), pl.col("ia", "ib", "ic")
PARQUET = {
    "plain": FRAME,
    "zoned": FRAME.with_columns(TIME.dt.replace_time_zone("Asia/Kolkata").dt.cast_time_unit("ns")),
    "elapsed": FRAME.with_columns(TIME - TIME.first()),
    "epoch": FRAME.with_columns(TIME.dt.epoch("ms")),
    "date and time": FRAME.with_columns(date=TIME.dt.date(), time=TIME.dt.time()),
    "pandas index": FRAME.rename({"time": "__index_level_0__"}),
    "single precision": FRAME.with_columns(PHASES.cast(pl.Float32)),
    "decimal": FRAME.with_columns(PHASES.cast(pl.Decimal(9, 3))),
    "text": FRAME.cast(pl.String).with_columns(note=pl.lit('a\n"b"'), raw=pl.lit(b"\xff"), nothing=None),
    "struct": FRAME.select(TIME, meter=pl.struct(PHASES)),
    "list": FRAME.select(TIME, currents=pl.concat_list(PHASES)),
    "long": FRAME.unpivot(index="time").cast({"variable": pl.Categorical}),
}


@pytest.mark.parametrize("form", PARQUET)
def test_parquet(form, tmp_path):
    PARQUET[form].write_parquet(tmp_path / "load")
    assert_is_the_load(read(tmp_path / "load"))


def test_parquet_cut_short(tmp_path):
    FRAME.write_parquet(tmp_path / "load")
    assert "Parquet file that cannot be read" in refusal(
        saved(tmp_path, (tmp_path / "load").read_bytes()[:-20])
    )


def series(rows=ROWS, factor=1, **labels):
    return [
        {
            "metric": {
                "__name__": "cablewatch_current_amperes",
                "job": "cablewatch",
                "phase": phase,
                **labels,
            },
            "values": [[t.replace(tzinfo=UTC).timestamp(), str(factor * each[at])] for t, each in rows],
        }
        for at, phase in enumerate("abc")
    ]


def answer(result, kind="matrix"):
    return json.dumps({"status": "success", "data": {"resultType": kind, "result": result}})


@pytest.mark.parametrize(
    "text",
    [
        answer(series()),
        json.dumps(json.loads(answer(series())), indent=2, sort_keys=True).encode("utf-16"),
        answer(series(ROWS[:25])) + "\n" + answer(series(ROWS[24:])),
        json.dumps(series()),
        answer(series(cable="feeder")).replace('"__name__": "cablewatch_current_amperes", ', ""),
    ],
    ids=["plain", "saved by PowerShell", "two queries", "promtool", "of a function"],
)
def test_a_prometheus_range_query(text, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "LONGEST_LINE_BYTES", 1000)
    assert_is_the_load(read(saved(tmp_path, text)))


def test_what_a_real_prometheus_answers(tmp_path):
    points = [
        f'cablewatch_current_amperes{{cable="feeder",phase="{each["metric"]["phase"]}"}} {value} {time_s}\n'
        for each in series()
        for time_s, value in each["values"]
    ]
    history = saved(tmp_path, "".join(points) + "# EOF\n")
    promtool, address = program("promtool"), f"127.0.0.1:{free_port()}"
    backfill = [promtool, "tsdb", "create-blocks-from", "openmetrics", history, "data"]
    subprocess.run(backfill, cwd=tmp_path, check=True, capture_output=True)
    saved(tmp_path, "", "prometheus.yml")
    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"]
    start, end = (moment.replace(tzinfo=UTC).timestamp() for moment in (MOMENTS[0], MOMENTS[-1]))
    query = [promtool, "query", "range", "-o", "json", f"--start={start}", f"--end={end}", "--step=5m"]
    query += [f"http://{address}", "cablewatch_current_amperes"]
    with subprocess.Popen([program("prometheus"), *flags], cwd=tmp_path, stderr=subprocess.DEVNULL) as server:
        try:
            printed = wait_for(lambda: subprocess.run(query, capture_output=True).stdout, "Prometheus")
            url = f"http://{address}/api/v1/query_range?query={query[-1]}&start={start}&end={end}&step=300"
            with urlopen(url) as reply:
                answered = reply.read()
        finally:
            server.kill()
    for text in (answered, printed):
        assert_is_the_load(read(saved(tmp_path, text)))


def test_phases_with_labels_of_their_own_are_offered_together(tmp_path):
    path = saved(tmp_path, answer([series(register=f"r{at}")[at] for at in range(3)]))
    (options,) = advice(refusal(path))
    assert_is_the_load(read(path, **options))


def test_a_sites_own_history(tmp_path):
    ambient = series(cable="miner")[0] | {"values": [[MOMENTS[0].replace(tzinfo=UTC).timestamp(), "21"]]}
    ambient["metric"] = {
        "__name__": "cablewatch_ambient_temperature_celsius",
        "job": "cablewatch",
        "cable": "miner",
    }
    path = saved(tmp_path, answer([*series(factor=2, cable="pump"), *series(cable="miner"), ambient]))
    found = read_all(path, ["miner", "pump"])
    assert_is_the_load(found["miner"])
    assert found["miner"].ambient_c[0] == 21
    assert np.isnan(found["pump"].ambient_c).all()
    assert_is_the_load(read(path, **advice(refusal(path))[1]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (answer([]), "found no points"),
        (answer([{"metric": {}, "value": [1, "2"]}], "vector"), "query_range"),
        (answer([{"values": 3}]), "not shaped like"),
        ('{"status":"error","errorType":"bad_data","error":"too many points"}', "too many points"),
        (b"SQLite format 3\0" + bytes(99), "an SQLite database"),
    ],
)
def test_a_refusal_names_the_format(content, cause, tmp_path):
    assert cause in refusal(saved(tmp_path, content))


def test_a_unit_after_each_value_may_change(tmp_path):
    rows = ["0,400,V,900,mA,800,mA", "1,400,V,950,mA,850,mA", "2,400,V,1.5,kA,2,A"]
    found = read(saved(tmp_path, "\n".join(["time_s,CH1,Unit,L1,Unit,L3,Unit", *rows])))
    np.testing.assert_allclose(found.currents_a[:, :2], [[0.9, 0.8], [0.95, 0.85], [1500, 2]])


def test_a_tag_log_whose_count_is_no_time_and_whose_value_is_invalid(tmp_path):
    rows = [
        f"Pump current;17.03.2026 08:00:{n // 2 * 10:02};{100 * (n != 2)};{int(n != 2)};{46098333333 + 58 * n}"
        for n in range(12)
    ]
    track = read(saved(tmp_path, "\n".join(["VarName;TimeString;VarValue;Validity;Time_ms", *rows]))).track
    assert (track.duration_s, track.quality.unusable_cells) == (50, 1)


@pytest.mark.parametrize("missing", ["99999", " 99999", "99999 ", "", "  "])
def test_a_records_missing_value(missing, tmp_path):
    channels = [(f"I{phase}", phase, "", amperes) for phase, amperes in zip("ABC", (10, 20, 30), strict=True)]
    found = read(comtrade(tmp_path, channels, lambda value: missing if value == -300 else str(value)))
    assert (found.currents_a.max(), found.track.quality.unusable_cells) == (pytest.approx(20), 4)


def test_a_record_edited_by_hand(tmp_path):
    path = comtrade(tmp_path, [("IA", "A", "", 10)])
    path.write_text("# From the relay\n\n" + path.read_text())
    assert read(path).currents_a.max() == pytest.approx(10)
    path = comtrade(tmp_path, [("IA", "A", "", 10)], lambda value: "?" if value < 0 else str(value))
    assert "row 3 of its data" in refusal(path)


@pytest.mark.parametrize("packing", ["gzip", "zip"])
def test_the_limit_on_unpacking(packing, tmp_path, monkeypatch):
    def packed(text):
        if packing == "gzip":
            return saved(tmp_path, gzip.compress(text.encode()))
        with zipfile.ZipFile(tmp_path / "load.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("load.csv", text)
        return tmp_path / "load.zip"

    monkeypatch.setattr(source, "FREELY_UNPACKED_BYTES", 1000)
    assert_is_the_load(read(packed(table("time,ia,ib,ic"))))
    assert "200 times its size" in refusal(packed(table("time,ia,ib,ic") + "\n" * 2_000_000))


@pytest.mark.parametrize(
    ("tail", "times", "cause"),
    [
        ("9", 17 << 20, "line 4 is longer than the limit of 16 MiB"),
        (",", 100_000, "line 4 has more than the limit of 100,000 columns"),
        ("\n", 9 << 20, "limit of 1 MiB of empty lines"),
    ],
)
def test_the_limits_on_text(tail, times, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MOST_BLANK_BYTES", 1 << 20)
    assert cause in refusal(saved(tmp_path, "time_s,current\n0,1\n1,2\n" + tail * times))
