"""One load, saved in every form, reads the same."""

import bz2
import gzip
import io
import json
import lzma
import random
import sys
import zipfile
from datetime import UTC, timedelta, timezone
from pathlib import Path

import openpyxl
import pytest

from monitor.recordings import open_recording, source, spool
from tests.rigs.recordings import ROWS, START, assert_is_the_load, read, refusal, saved, table

HEADER = "time,ia,ib,ic"
PLAIN = table(HEADER)


def elapsed(unit_s):
    return lambda moment: f"{(moment - START).total_seconds() / unit_s:.14g}"


def epoch(per_second):
    return lambda moment: str(int(moment.replace(tzinfo=UTC).timestamp()) * per_second)


def long_form(header, line):
    rows = [
        line.format(t=t, p=p, n=n, v=v) for t, vs in ROWS for p, n, v in zip("abc", "123", vs, strict=True)
    ]
    return "\n".join([header, *rows]) + "\n"


def home_assistant():
    rows = [
        f"sensor.meter_phase_{phase}_{quantity},{values[at] if quantity == 'current' else 231.2},{t:%FT%T}.000Z"
        for quantity in ("voltage", "current")
        for at, phase in enumerate("abc")
        for t, values in ROWS
    ]
    return "\n".join(["entity_id,state,last_changed", *rows])


def influx():
    head = (
        "#group,false,false,true,true,false,false,true,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n"
        "#default,_result,,,,,,,,\n"
        ",result,table,_start,_stop,_time,_value,_field,_measurement,host\n"
    )
    span = "2026-01-13T00:00:00Z,2026-01-15T00:00:00Z"
    return "\n".join(
        head
        + "".join(f",,{at},{span},{t:%FT%T}Z,{[*values, 480][at]},{field},power,pc1\n" for t, values in ROWS)
        for at, field in enumerate(["ia", "ib", "ic", "voltage"])
    )


def wifi_logger():
    rows = [f"AB12,231,{a},{b},{c},{t:%F %T}" for t, (a, b, c) in ROWS]
    random.Random(1).shuffle(rows)
    return "\n".join(["Device,VRMS A,IRMS A,IRMS B,IRMS C,Time", *rows])


FLUKE_HEADER = "Datum\tZeit\tSpannung L1 Mittel\tTemperatur °C\t" + "\t".join(
    f"Strom {phase} {statistic}"
    for phase in ("L1", "L2", "L3", "N")
    for statistic in ("Min", "Mittel", "Max")
)
FLUKE_CELLS = "230.1,20.5,1.5,{a},2000.5,1.5,{b},2000.5,1.5,{c},2000.5,0.1,0.2,0.3"

FORMS = {
    "plain": PLAIN,
    "no final newline": PLAIN.rstrip(),
    "CR LF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "CR CR LF": PLAIN.replace("\n", "\r\r\n"),
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1251": table("Время,Ток L1,Ток L2,Ток L3").encode("cp1251"),
    "gzip": gzip.compress(PLAIN.encode()),
    "gzip of UTF-16": gzip.compress(PLAIN.encode("utf-16")),
    "bzip2": bz2.compress(PLAIN.encode(), 1),
    "xz": lzma.compress(PLAIN.encode()),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": table("time_s   ia   ib   ic", elapsed(1), separator="   "),
    "spaces and stamps": table("time ia ib ic", separator=" "),
    "padded": PLAIN.replace(",", " , "),
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "decimal comma": table("time;ia;ib;ic", separator=";", decimal=","),
    "quoted decimal comma": table(HEADER, cells='"{a}","{b}","{c}"', decimal=","),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Load survey, 3 North\nSerial,4711\nStart time,2026-01-13 22:40\n\n" + PLAIN,
    "comments": "# exported by hand\n" + PLAIN + "# end\n",
    "empty rows": "\n,,,\n" + PLAIN.replace("\n", "\n\n,,,\n"),
    "total row": PLAIN + "Total,9000,9000,9000\n",
    "two files joined": PLAIN + PLAIN,
    "newest first": "\n".join([HEADER, *PLAIN.splitlines()[:0:-1]]),
    "unit row": table(HEADER + "\n,kA,kA,kA", scale=1e-3),
    "merged heading": table("Time,Voltage,,,Current,,\n,L1,L2,L3,L1,L2,L3", cells="230,231,232,{a},{b},{c}"),
    "kA": table("Time,I1 (kA),I2 (kA),I3 (kA)", scale=1e-3),
    "mA": table("Time,Current A [mA],Current B [mA],Current C [mA]", scale=1e3),
    "mA in the name": table("time,ia_ma,ib_ma,ic_ma", scale=1e3),
    "units in the cells": table(HEADER, cells="{a} A,{b} A,{c}A"),
    "signed": table(HEADER, cells="-{a},+{b},{c}"),
    "phases reordered": table("time,ic,ia,ib", cells="{c},{a},{b}"),
    "ISO with Z": table(HEADER, "%Y-%m-%dT%H:%M:%SZ"),
    "ISO with fractions": table(HEADER, "%Y-%m-%dT%H:%M:%S.250+05:30"),
    "changing offsets": table(
        HEADER, lambda t: t.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=t.hour % 3))).isoformat()
    ),
    "compact": table(HEADER, "%Y%m%dT%H%M%S"),
    "day first": table(HEADER, "%d/%m/%Y %H:%M"),
    "month first": table(HEADER, "%m/%d/%Y %H:%M:%S"),
    "12-hour": table(HEADER, lambda t: f"{t.month}/{t.day}/{t:%y} {t.hour % 12 or 12}:{t:%M:%S %p}"),
    "month names": table(HEADER, "%d-%b-%Y %H:%M:%S"),
    "spelt out": table(HEADER, '"%b %d, %Y %I:%M %p"'),
    "time of day": table(HEADER, "%H:%M:%S"),
    "two columns": table("Date,Time,ia,ib,ic", "%Y-%m-%d,%H:%M:%S"),
    "two columns, 12-hour": table("Time,Date,ia,ib,ic", "%I:%M:%S %p,%m/%d/%Y"),
    "AM or PM apart": table("Date,Time,AM/PM,ia,ib,ic", "%m/%d/%Y,%I:%M:%S,%p"),
    "time in parts": table("Year,Month,Day,Hour,Minute,ia,ib,ic", "%Y,%m,%d,%H,%M"),
    "unit column": table("time,ia,ib,ic,unit", cells="{a},{b},{c},kA", scale=1e-3),
    "unit in a title": "All currents in kA\n" + table(HEADER, scale=1e-3),
    "kAmps": table("time,L1 kAmps,L2 kAmps,L3 kAmps", scale=1e-3),
    **{f"epoch / {n}": table("timestamp,ia,ib,ic", epoch(n)) for n in (1, 10**3, 10**6, 10**9)},
    "seconds": table("time_s,ia,ib,ic", elapsed(1)),
    "milliseconds": table("time_ms,ia,ib,ic", elapsed(1e-3)),
    "minutes": table("Elapsed (min),ia,ib,ic", elapsed(60)),
    "hours": table("Time [h],ia,ib,ic", elapsed(3600)),
    "day numbers": table("timestamp,ia,ib,ic", lambda t: repr(46035 + (t - START).total_seconds() / 86400)),
    "Fluke": table(FLUKE_HEADER, "%d.%m.%Y\t%H:%M:%S", FLUKE_CELLS, "\t", ",").encode("cp1252"),
    "Home Assistant": home_assistant(),
    "InfluxDB": influx(),
    "transformer monitor": table(
        "DeviceTimeStamp,VL1,VL2,VL3,IL1,IL2,IL3,VL12,VL23,VL31,INUT",
        "%Y-%m-%dT%H:%M",
        "240,241,242,{a},{b},{c},415,416,417,9",
    ),
    "Wi-Fi logger": wifi_logger(),
    "Grafana": table('"Time","Phase A current","Phase B current","Phase C current"').rstrip(),
    "long by phase": long_form("time,phase,current", "{t},L{n},{v}"),
    "long by tag": long_form("Timestamp,Tag,Value,Quality", "{t},PC1.I{p},{v},Good"),
    "JSON Lines": "\n".join(json.dumps({"time": str(t), "ia": a, "ib": b, "ic": c}) for t, (a, b, c) in ROWS),
    "nested JSON": "\n".join(
        json.dumps({"ts": str(t), "current": dict(zip("abc", v, strict=True))}) for t, v in ROWS
    ),
    "JSON array": json.dumps([{"time": str(t), "currents": values} for t, values in ROWS], indent=1),
}
FORMS["edited JSON Lines"] = "```json\n// by hand\n" + FORMS["JSON Lines"].replace("}", ",}", 1) + "\n```\n"
FORMS["padded with NUL"] = long_form("time,tag,value", "{t},i{p}\0\0,{v}")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_load(form, tmp_path):
    assert_is_the_load(read(saved(tmp_path, FORMS[form])))


@pytest.mark.parametrize("form", FORMS)
def test_blocks_may_end_anywhere(form, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 701)
    monkeypatch.setattr(spool, "MERGE_ROWS", 8)
    monkeypatch.setattr(spool, "_MARK_EVERY", 4)
    assert_is_the_load(read(saved(tmp_path, FORMS[form])))


@pytest.mark.parametrize(
    "names",
    [
        "Ia,Ib,Ic",
        "I_A,I_B,I_C",
        "IL1,IL2,IL3",
        "I1,I2,I3",
        "Ir,Is,It",
        "Iu,Iv,Iw",
        "current_a,current_b,current_c",
        "CurrentL1,CurrentL2,CurrentL3",
        "Amps A,Amps B,Amps C",
        "Phase A (A),Phase B (A),Phase C (A)",
        "L1 [A],L2 [A],L3 [A]",
        "A Phase Amps,B Phase Amps,C Phase Amps",
        "Phase 1 Current,Phase 2 Current,Phase 3 Current",
        "Red Amps,Yellow Amps,Blue Amps",
        "Irms L1 avg,Irms L2 avg,Irms L3 avg",
        "L1 Current (A),L2 Current (A),L3 Current (A)",
        "A1 RMS,A2 RMS,A3 RMS",
        "ia_a,ib_a,ic_a",
        "Ian,Ibn,Icn",
        "AN(A) Avg,BN(A) Avg,CN(A) Avg",
        "Corriente R,Corriente S,Corriente T",
    ],
)
def test_usual_names_beside_what_is_no_phase(names, tmp_path):
    others = "Va,Vb,Vc,U L1 (V),kW,Power A,In,Neutral current (A),Ground Amps,I0,Ia THD,Ia angle,Current unbalance %"
    text = table(f"time,{others},{names}", cells="5000," * 13 + "{a},{b},{c}")
    assert_is_the_load(read(saved(tmp_path, text)))


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "load.xlsx")
    return folder / "load.xlsx"


SHEET = [["Survey"], [], HEADER.split(","), *([t, *values] for t, values in ROWS)]


def test_a_workbook_finds_the_sheet_with_the_load(tmp_path):
    assert_is_the_load(read(workbook(tmp_path, Notes=[["Made by", "me"]], Data=SHEET)))


def test_a_workbook_with_date_and_time_cells(tmp_path):
    rows = [["Date", "Time", "ia", "ib", "ic"], *([t.date(), t.time(), *values] for t, values in ROWS)]
    assert_is_the_load(read(workbook(tmp_path, Data=rows)))


def test_two_sheets_of_load_need_a_choice(tmp_path):
    path = workbook(tmp_path, Monday=SHEET[:9], Tuesday=SHEET)
    assert "--sheet" in refusal(path)
    assert_is_the_load(read(path, sheet="tuesday"))


def test_a_zip_archive_of_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "load.zip", "w") as archive:
        archive.writestr("load.csv", PLAIN)
    assert_is_the_load(read(tmp_path / "load.zip"))


@pytest.mark.parametrize("form", ["plain", "gzip", "JSON Lines", "Home Assistant"])
def test_standard_input(form, monkeypatch):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert_is_the_load(read(Path("-")))


def test_progress_ends_at_the_files_size(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 500)
    seen = []
    with open_recording(saved(tmp_path, PLAIN), ["feeder"], progress=lambda *now: seen.append(now)):
        assert len(seen) > 2
        assert seen == sorted(seen)
        assert seen[-1] == (len(PLAIN), len(PLAIN))
