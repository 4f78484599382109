import codecs

import pytest

from monitor.cables.errors import InputError
from monitor.cables.units import parse_quantity
from monitor.site.loading import load_site
from tests.rigs.support import DATA, ROOT

MINE, LIVE = ((DATA / "sites" / f"{name}.toml").read_text() for name in ("mine", "live"))


@pytest.mark.parametrize(
    "path", [*(DATA / "sites").glob("*.toml"), *(ROOT / "config").glob("*.toml")], ids=lambda p: p.name
)
def test_every_sample_site_loads(path):
    assert load_site(path).protected_cables


@pytest.mark.parametrize(
    ("written", "unit", "value"),
    [
        ("1.65 in", "m", 0.04191),
        ("80 mil", "m", 0.002032),
        ("750 kcmil", "m^2", 380.03e-6),
        ("2/0 AWG", "m^2", 67.43e-6),
        ("#6 AWG", "m^2", 13.30e-6),
        ("630 mm²", "m^2", 630e-6),
        ("68 degF", "degC", 20),
        ("-5 °C", "degC", -5),
        ("9 degF", "K", 5),
        ("90 K*cm/W", "K*m/W", 0.9),
        ("0.101 ohm/kft", "ohm/m", 3.3136e-4),
    ],
)
def test_quantities(written, unit, value):
    assert parse_quantity(written, unit, "") == pytest.approx(value, rel=2e-4)


@pytest.mark.parametrize(
    ("site", "old", "new", "message"),
    [
        (MINE, '"1.65 in"', '"1.1 in"', r"type.ggc-2-0: common_layers\[1\] \(jacket\) measures 27.94 mm"),
        (MINE, '"0.419 in"', '"0.2 in"', "conductor: 67.43 mm.2 of metal does not fit"),
        (MINE, '"3.61 K', '"-3.61 K', r"layers\[1\].thermal_resistivity: .* greater than zero"),
        (MINE, '"0.101 ohm/kft"', '"0.101 ohm/km"', "check its unit"),
        (MINE, '"0.08 in"', "0.08", "thickness: 0.08 needs a unit"),
        (MINE, '"0.08 in"', '"0.08 A"', "wrong kind of unit"),
        (MINE, 'name = "4-0"', 'name = "2-0"', "cables 1 and 2 both have the name '2-0'"),
        (
            MINE,
            "emissivity",
            "emisivity",
            "cable '2-0': installation: unknown key 'emisivity'; did you mean 'emissivity'",
        ),
        (MINE, 'ambient = "20 degC"', 'ambient = "95 degC"', "not below max_temperature"),
        (MINE, "[[cable]]", "[[cable]", r"not valid TOML: .*line 16"),
        (LIVE, "2/0 round", "2/0 rund", "did you mean 'G-GC 2/0 round'"),
        (LIVE, "sdm630", "sdm360", "source: unknown meter .* did you mean 'eastron-sdm630'"),
        (LIVE, 'modbus = "gateway"', 'modbus = "gate"', "unknown Modbus link"),
        (LIVE, 'modbus = "gateway", ', "", "source: must be a table that names its link"),
        (LIVE, ', meter = "eastron-sdm630"', "", "give a meter, or registers"),
        (LIVE, "tcp://127.0.0.1:5020", "127.0.0.1:5020", "modbus.gateway.url: write it like"),
        (LIVE, "tcp://127.0.0.1:5020", "rtu:///dev/ttyUSB0?baud=9600", "did you mean 'baudrate'"),
        (LIVE, '"5 s"', '"500 ms"', "stale_after must be longer"),
        (LIVE, "site/feeder/current", "site/+/current", "wildcard"),
        (LIVE, '"80 degC"', '"95 degC"', "must be below the trip level"),
        (LIVE, "127.0.0.1:9857", "127.0.0.1:99999", "service.listen: .* not a host and port"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(site_of, site, old, new, message):
    with pytest.raises(InputError, match=f"site.toml: .*{message}"):
        site_of(site.replace(old, new, 1))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("degC", "°C").encode("cp1252"),
    ],
)
def test_it_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "site.toml").write_bytes(saved(MINE))
    assert (
        load_site(tmp_path / "site.toml").protected_cables
        == load_site(DATA / "sites" / "mine.toml").protected_cables
    )


def test_the_environment_overrides_and_paths_start_at_the_site_file(site_of, tmp_path, monkeypatch):
    monkeypatch.setenv("CABLEWATCH_SERVICE__LISTEN", "[::1]:9000")
    monkeypatch.setenv("CABLEWATCH_MQTT__PLANT__URL", "mqtts://localhost")
    monkeypatch.setenv("CABLEWATCH_MODBUS__GATEWAY__POLL", "2 s")
    monkeypatch.setenv("CABLEWATCH_SERVICE__TOKEN", '{"odd": true}')
    site = site_of(LIVE)
    assert (str(site.service.listen), site.service.state_dir) == ("[::1]:9000", tmp_path / "state")
    assert str(site.wiring.links["mqtt.plant"].url) == "localhost:8883"
    assert (site.wiring.links["modbus.gateway"].poll_s, site.wiring.links["modbus.gateway"].timeout_s) == (
        2,
        0.5,
    )
    assert site.service.token.get_secret_value() == '{"odd": true}'


def test_a_password_in_a_bad_url_is_not_repeated(site_of):
    with pytest.raises(InputError) as refusal:
        site_of(LIVE.replace("mqtt://127.0.0.1:1883", "mqtt://me:hunter2@127.0.0.1:port"))
    assert "hunter2" not in str(refusal.value)
