"""A sensor's column in a load file: `replay`, its report, the Python API and `calibrate`."""

import numpy as np
import polars as pl
import pytest

import cablewatch
from tests.rigs.commands import MINE, cables, run, written
from tests.rigs.sensors import played, reference, simulated, with_sensors
from tests.rigs.support import DATA

COVERED = DATA / "sensor" / "covered.load.csv"
WHERE = 'installation = { kind = "air", emissivity = 0.9 }\n'


def site_with(folder, name="surface"):
    text = MINE.read_text().replace(WHERE, f'{WHERE}[[cable.sensor]]\nname = "{name}"\nat = "surface"\n', 1)
    return written(folder, "site.toml", text)


def test_the_command_the_api_and_the_element_agree(tmp_path):
    site, (described, log) = site_with(tmp_path), reference("covered")
    trace, report = tmp_path / "trace.csv", tmp_path / "report.html"
    (cable,) = cables("replay", site, COVERED, "--cable", "2-0", "--trace", trace, "--report", report)
    result = cablewatch.load_site(site).replay(
        "2-0", log.time_s, log.current_a, sensors_c={"surface": log.sensor_c}
    )
    own_c = played(with_sensors(described, {}), log)[2].conductor_c
    assert result.conductor_c == pytest.approx(own_c, abs=1e-6)
    assert pl.read_csv(trace)["conductor_c"].to_numpy() == pytest.approx(own_c, abs=1e-3)
    assert cable["sensors"] == [pytest.approx(result.sensors["surface"])]
    assert cable["sensors"][0]["cooling_share"] == pytest.approx(0.35, abs=0.04)
    assert cable["final_ampacity_a"] == pytest.approx(result.ampacity_a) and result.ampacity_a < 235
    text = report.read_text(encoding="utf-8")
    assert "poor-cooling raised (at sensor" in text and "% of its cooling" in text


def test_a_file_without_the_column_corrects_nothing_and_says_so(tmp_path):
    site = site_with(tmp_path, "jacket")
    assert "No column of the file is named after the sensor 'jacket'" in run(
        "replay", site, COVERED, "--cable", "2-0"
    )
    assert cables("replay", site, COVERED, "--cable", "2-0") == cables(
        "replay", MINE, COVERED, "--cable", "2-0"
    )
    with pytest.raises(cablewatch.InputError, match="unknown sensor 'surface'"):
        cablewatch.load_site(site).replay("2-0", [0, 1], 100, sensors_c={"surface": [20, 20]})


def test_calibrate_reads_a_sensor_on_the_sheath_and_is_not_corrected_by_it(tmp_path):
    text = '[[cable]]\nname = "a"\ntype = "N2XSEY 150 10kV"\nambient = "20 degC"\n'
    true = cablewatch.load_site(written(tmp_path, "true.toml", text + "installation.derating = 0.8"))
    time_s = np.arange(0, 40_000, 100.0)
    current_a = np.repeat([300, 0, 380, 150], 100)
    log = simulated(true._site.protected_cables["a"].cable, {"at": "sheath"}, time_s, current_a * 1.0)
    pl.DataFrame({"time_s": time_s, "current": current_a, "fibre_c": log.sensor_c}).write_csv(
        tmp_path / "log.csv"
    )
    site = written(tmp_path, "site.toml", text + '[[cable.sensor]]\nname = "fibre"\nat = "sheath"\n')
    (cable,) = cables("calibrate", site, tmp_path / "log.csv", "--fit", "derating")
    assert cable["parameters"][0]["after"] == pytest.approx(0.8, abs=0.01)
    assert cable["errors"][0]["place"] == "sheath" and cable["errors"][0]["before_rms_k"] > 3
