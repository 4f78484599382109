"""Real logs, where they are at hand, and COMTRADE records of a known waveform."""

import struct

import numpy as np
import pytest

from tests.rigs.recordings import read, refusal, saved
from tests.rigs.support import ROOT

FIELD = ROOT.parent / "shared" / "field" / "files"
needs_field_files = pytest.mark.skipif(not FIELD.is_dir(), reason="the field files are not here")


@needs_field_files
@pytest.mark.parametrize(
    ("name", "options", "samples", "peak_a", "advice"),
    [
        ("nged_albrighton_11kv.csv", {}, 2016, 371.86, None),
        ("nged_filton_dc.csv", {}, 2016, 450.302, None),
        ("nged_abington_mva_only.csv", {"mva": "MVA", "kv": "Volts"}, 2016, 347.50, "--mva MVA --kv Volts"),
        (
            "campbell_toa5_ac_current.dat",
            {"current_columns": ("Sys1Iac_Avg",)},
            360,
            12.30981,
            "'Sys2Iac_Avg'",
        ),
    ],
)
def test_real_logs(name, options, samples, peak_a, advice):
    found = read(FIELD / name, **options)
    assert (found.track.samples, found.currents_a.max()) == (samples, pytest.approx(peak_a, rel=1e-5))
    assert advice is None or advice in refusal(FIELD / name)


@needs_field_files
@pytest.mark.parametrize("name", ["ascii.cfg", "ascii.dat", "ascii.cff", "iso8859-1_bin.cfg"])
def test_real_fault_records(name):
    first_cycle_a = read(FIELD / f"comtrade_sample_{name}").currents_a[0]
    assert first_cycle_a / 933 == pytest.approx([19.584, 16.418, 1.451], abs=1e-3)


def record(folder, form="ASCII", scaling="200,5,S", unit="A", rows=160):
    """Ten cycles at 50 Hz: 10, 20 and 30 RMS for five cycles, then twice that."""
    names = [("VA", "V"), ("IA", unit), ("IB", unit), ("IC", unit), ("IN", unit)]
    channels = [
        f"{n},{name},,,{uu},0.005,0,0,-32767,32767,{scaling}" for n, (name, uu) in enumerate(names, 1)
    ]
    stamp = "13/01/2026,10:00:00.000000"
    lines = ["Pit,1,1999", "5,5A,0D", *channels, "50", "1", "800,160", stamp, stamp, form, "1"]
    data = b""
    for n in range(rows):
        wave = np.sqrt(2) * np.sin(2 * np.pi * n / 16 + np.arange(5)) * (1 + n // 80)
        row = [n + 1, n * 1250, *np.rint(wave * [50, 10, 20, 30, 40] / 0.005).astype(int).tolist()]
        data += struct.pack("<II5h", *row) if form == "BINARY" else ",".join(map(str, row)).encode() + b"\r\n"
    saved(folder, data, "fault.dat")
    return saved(folder, "\r\n".join(lines), "fault.cfg")


@pytest.mark.parametrize(
    ("options", "factor"),
    [
        ({}, 40),
        ({"form": "BINARY"}, 40),
        ({"scaling": "200,5,P"}, 1),
        ({"scaling": "200,5,P", "unit": "kA"}, 1000),
    ],
)
def test_rms_by_cycle_in_primary_amperes(options, factor, tmp_path):
    found = read(record(tmp_path, **options))
    np.testing.assert_allclose(found.time_s, np.arange(11) * 0.02, atol=1e-6)
    np.testing.assert_allclose(found.currents_a / factor, [[10, 20, 30]] * 5 + [[20, 40, 60]] * 6, rtol=1e-3)


@pytest.mark.parametrize(
    ("form", "encoding"), [("ASCII", "utf-8-sig"), ("ASCII", "utf-16"), ("BINARY", "latin-1")]
)
def test_a_record_in_one_file(form, encoding, tmp_path):
    pair = record(tmp_path, form)
    configuration, data = (
        pair.with_suffix(suffix).read_bytes().decode("latin-1") for suffix in (".cfg", ".dat")
    )
    text = f"--- file type: CFG ---\r\n{configuration}\r\n--- file type: DAT {form} ---\r\n{data}"
    np.testing.assert_equal(
        read(saved(tmp_path, text.encode(encoding), "one.cff")).currents_a, read(pair).currents_a
    )


def test_ascii_data_saved_as_utf16(tmp_path):
    expected_a, data = read(record(tmp_path)).currents_a, tmp_path / "fault.dat"
    data.write_bytes(data.read_text().encode("utf-16"))
    np.testing.assert_equal(read(data).currents_a, expected_a)


def test_a_record_cut_short_is_not_filled_with_zeros(tmp_path):
    assert "holds 100 samples" in refusal(record(tmp_path, rows=100))


def test_a_record_without_a_ratio_asks_for_it(tmp_path):
    path = record(tmp_path, scaling="0,0,S")
    assert "--current-scale" in refusal(path)
    assert read(path, current_scale=40).currents_a[0, 0] == pytest.approx(400, rel=1e-3)
