"""A file of several circuits is read rightly or refused, and a refusal's advice reads rightly."""

import csv
import io
import random

import numpy as np
import pytest

from monitor.protection.types import InputError
from monitor.recordings import FileOptions, open_contents, open_recording, source
from tests.rigs.recordings import advice, comtrade, read, read_all, refusal, saved

CIRCUITS = [
    *("G1", "G2", "N3", "TX3", "U1", "P2", "Q7", "W4", "F11", "MA5", "RIDGE-A1", "Belt", "Shuttle Car 2"),
    *("North fan", "Ground floor", "Sump, east", "Förderband", "kiln=2", 'Pump 6"', "Bay $4"),
]
THREE_PHASES = [
    ("I{p}_{c}", "ABC"),
    ("{c}.I{p}", "abc"),
    ("{c} IL{p}", "123"),
    ("{c} Current L{p} (A)", "123"),
    ("{c} Phase {p} Amps", "ABC"),
    ("{c} I{p} [kA]", "RST"),
    ("Strom L{p} {c}", "123"),
]
ONE_CURRENT = [("{c} current", "-"), ("Amps {c}", "-"), ("{c} (A)", "-")]
NAMING_TITLES = ["WELL_ID", "feeder", "Pump name", "Anlage", "Location", "Unit No", "cable"]
ROWS = 8


def as_csv(folder, rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return saved(folder, text.getvalue())


def built(chance, folder):
    """A file, and the amperes of each of its circuits."""
    names = chance.sample(CIRCUITS, chance.randint(2, 4))
    layout = chance.choice(["wide", "tags", "named rows", "comtrade"])
    pattern, phases = chance.choice(THREE_PHASES + ONE_CURRENT * (layout != "comtrade"))
    truth = {
        name: chance.sample(range(100 * n + 100, 100 * n + 200), len(phases)) for n, name in enumerate(names)
    }
    scale = 1e-3 if "kA" in pattern else 1
    series = [
        (pattern.format(c=name, p=phase), f"{amperes * scale:g}")
        for name in names
        for phase, amperes in zip(phases, truth[name], strict=True)
    ]
    series += [(f"{name} voltage", "4160") for name in names if chance.random() < 0.3]
    series += [(f"{name} neutral current", "3") for name in names if chance.random() < 0.3]
    if chance.random() < 0.5:
        chance.shuffle(series)
    if layout == "wide":
        titles, cells = zip(*series, strict=True)
        return as_csv(folder, [("time_s", *titles), *((60 * n, *cells) for n in range(ROWS))]), truth
    if layout == "comtrade":
        truth = {name.replace(",", ""): amperes for name, amperes in truth.items()}
        pattern = chance.choice(["CH{n}", "F{n}-I{p}", "I{p}", "I{p}_{c}"])
        channels = [
            (pattern.format(n=3 * at + n + 1, p=phase, c=name), phase, name, amperes[n])
            for at, (name, amperes) in enumerate(truth.items())
            for n, phase in enumerate("ABC")
        ]
        return comtrade(folder, channels), truth
    if layout == "tags":
        header = chance.choice([("Tag", "time_s", "Value"), ("Messstelle", "time_s", "Zahl")])
        rows = [(tag, 60 * n, cell) for n in range(ROWS) for tag, cell in series]
    else:
        header = (
            chance.choice(NAMING_TITLES),
            "time_s",
            *(pattern.format(c="", p=p).strip("_. ") for p in phases),
        )
        apart_s = chance.choice([0, 7])
        rows = [
            (name, 60 * n + apart_s * at, *(f"{amperes * scale:g}" for amperes in truth[name]))
            for n in range(ROWS)
            for at, name in enumerate(names)
        ]
    if chance.random() < 0.5:
        rows.sort(key=lambda row: row[0])
    return as_csv(folder, [header, *rows]), truth


def amperes(found):
    """Of a steady load."""
    assert np.ptp(found.currents_a, axis=0).max() < 1e-6
    return sorted(set(found.currents_a[0].round(3).tolist()))


def check(seed, folder):
    chance = random.Random(seed)
    path, truth = built(chance, folder)
    cable = chance.choice([*truth, "k9", "k9"])
    try:
        found = read_all(path, [cable])[cable]
    except InputError as error:
        offered = [amperes(read_all(path, [cable], **options)[cable]) for options in advice(str(error))]
        circuits = [sorted(truth[cable])] if cable in truth else sorted(map(sorted, truth.values()))
        assert sorted(offered) == circuits, error
        return "refused"
    assert amperes(found) == sorted(truth[cable])
    assert "Did not use" in " ".join(found.track.quality.notes())
    return "read"


def test_several_circuits_are_read_rightly_or_refused_with_right_advice(tmp_path):
    outcomes = [check(seed, tmp_path) for seed in range(150)]
    assert min(outcomes.count("read"), outcomes.count("refused")) > 40


def wide(folder, *names):
    """Steady columns that hold 1, 2, 3 and so on."""
    return as_csv(folder, [("time_s", *names), *((60 * n, *range(1, len(names) + 1)) for n in range(3))])


@pytest.mark.parametrize(
    ("names", "offered"),
    [
        ("Left IA|Middle IB|Right IC", [[1, 2, 3]]),
        ("F1-IA|F2-IB|F3-IC", [[1, 2, 3]]),
        ("IAW (A)|IBW (A)|ICW (A)|IAX (A)|IBX (A)|ICX (A)", [[1, 2, 3], [4, 5, 6]]),
        ("IA|IB|IC|IA_G|IB_G|IC_G", [[1, 2, 3], [4, 5, 6]]),
        ("Ia|Ib|Ic|Ia|Ib|Ic", [[1, 2, 3], [4, 5, 6]]),
        ("Pump A current|Pump B current", [[1], [2]]),
        ("Pump N current|Pump S current", [[1], [2]]),
        ("Current 1|Current 2|Current 3|Current 4", [[1], [2], [3], [4]]),
        ("Current T1|Current T2", [[1], [2]]),
        ("Screen current|Crusher current", [[1], [2]]),
        ("current|fan current", [[1], [2]]),
        ("AC Curr, Amps (SEN S/N: 11)|AC Curr, Amps (SEN S/N: 12)", [[1], [2]]),
        ("Current min|fan current", [[2]]),
    ],
)
def test_what_a_refusal_offers(names, offered, tmp_path):
    path = wide(tmp_path, *names.split("|"))
    assert [amperes(read(path, **options)) for options in advice(refusal(path))] == offered
    with open_contents(path, [], FileOptions()) as contents:
        assert all(load.flags in refusal(path) for load in contents.loads)


def test_every_unused_current_is_named(tmp_path):
    others = ["I4", "In", "Ground Amps", "Ia max", "Idc", "Ia THD", "F2_L1", "F2_L2"]
    found = read(wide(tmp_path, "Ia", "Ib", "Ic", "Va", *others))
    assert amperes(found) == [1, 2, 3]
    assert f"Did not use {', '.join(map(repr, others))};" in found.track.quality.notes()[-1]


def test_cables_called_units_are_no_units(tmp_path):
    found = read_all(wide(tmp_path, "Unit 1", "Unit 2"), ["unit-1", "unit-2"])
    assert [amperes(each) for each in found.values()] == [[1], [2]]


def test_a_flag_that_selects_nothing_is_not_passed_over(tmp_path):
    path = saved(tmp_path, "time_s,cable,current\n0,miner,1\n0,pump,2\n60,miner,1\n60,pump,2\n")
    assert "name other cables" in refusal(path, ["miner", "pump", "fan"], current_columns=("fan=current",))


def test_names_with_commas_can_be_given(tmp_path):
    path = wide(tmp_path, "Curr, x", "Curr, y", "Curr, z")
    assert amperes(read(path, current_columns=("feeder=Curr, x,Curr, z",))) == [1, 3]


def test_advice_for_apparent_power_stays_with_its_flag(tmp_path):
    path = saved(tmp_path, "time_s,feeder,MVA\n0,F1,1\n0,F2,2\n60,F1,1\n60,F2,2\n")
    offered = advice(refusal(path, ["k9"], mva="MVA", kv="10"))
    assert [amperes(read_all(path, ["k9"], kv="10", **each)["k9"]) for each in offered] == [
        [57.735],
        [115.47],
    ]


def test_one_phases_power_is_not_advised(tmp_path):
    assert "--mva COLUMN --kv KILOVOLTS" in refusal(wide(tmp_path, "kVA L1", "Voltage L1-N"))


def named_rows(folder, title, cells, times_s=None):
    times_s = times_s or range(len(cells))
    rows = [(at, cell, 10 + sorted(set(cells)).index(cell)) for at, cell in zip(times_s, cells, strict=True)]
    return as_csv(folder, [("time_s", title, "current"), *rows])


@pytest.mark.parametrize(
    ("title", "cells", "times_s"),
    [
        ("Pozo", ["x1", "x2"] * 20, None),
        ("Pozo", (["x1"] * 9 + ["x2"]) * 4, None),
        ("Pozo", ["x1"] * 700 + ["x2"] * 700, [*range(700)] * 2),
        ("Pozo", ["7"] * 20 + ["8"] * 20, [*range(20)] * 2),
        ("Pozo", ["12A", "14B"] * 20, None),
        ("Pozo", ["A", "B"] * 20, None),
        ("Well", ["A"] * 20 + ["B"] * 20, None),
        ("well_no", ["1", "2"] * 20, None),
        ("Unit", ["G1", "G2"] * 20, None),
    ],
)
@pytest.mark.parametrize("block_bytes", [300, 1 << 20])
def test_rows_of_several_loads_are_told_apart(title, cells, times_s, block_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", max(block_bytes, len(cells) * 2))
    path = named_rows(tmp_path, title, cells, times_s)
    assert [amperes(read(path, **options)) for options in advice(refusal(path))] == [[10], [11]]
    assert read(path, name_columns=("none",)).currents_a.max() == 11


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Mode", ["cut", "tram"] * 20),
        ("Pump", ["on", "off"] * 20),
        ("Face", (["left"] * 10 + ["right"] * 10) * 2),
        ("Pozo", ["7", "8"] * 20),
    ],
)
def test_a_column_that_may_only_describe_the_rows_is_noted(title, cells, tmp_path):
    track = read(named_rows(tmp_path, title, cells)).track
    assert track.samples == 40
    assert f"--name-column {title}." in " ".join(track.quality.notes())


def test_a_records_fields_come_before_its_names(tmp_path):
    channels = [("IA kA", "C", "Line 1", 3), ("Spare", "A", "Line 1", 1), ("P", "B", "Line 1", 2)]
    path = comtrade(tmp_path, [*channels, ("IB", "N", "Line 1", 9)])
    assert read(path).currents_a[0] == pytest.approx([1, 2, 3])


@pytest.mark.parametrize("phases", ["ABC", "RST", "RYB"])
def test_numbered_channels_without_a_circuit(phases, tmp_path):
    path = comtrade(tmp_path, [(f"CH{n + 1}", phases[n % 3], "", n + 1) for n in range(6)])
    assert [amperes(read(path, **options)) for options in advice(refusal(path))] == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize("name", ["joint", "joint_c", "Joint temp (°C)", "miner joint_c", "T joint [degC]"])
def test_a_sensors_column_is_read_beside_the_currents(name, tmp_path):
    path = wide(tmp_path, "miner current", "pump current", name, "joint 2 (K)")
    with open_recording(path, ["miner", "pump"], sensors={"miner": ["joint"], "pump": ["joint-2"]}) as tracks:
        np.testing.assert_equal(tracks["miner"].measured(["joint"]), [[0, 60, 120], [3, 3, 3]])
        assert tracks["pump"].measured(["joint"]) is None
        assert "Did not use" not in " ".join(tracks["miner"].quality.notes())
