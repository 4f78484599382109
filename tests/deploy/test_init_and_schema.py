import json
import re
import tomllib

import pytest
from jsonschema import Draft202012Validator

from monitor.cables.errors import InputError
from monitor.cli.init import init
from monitor.cli.schema import site_schema
from tests.rigs.support import DATA, ROOT, cablewatch

COPY = ROOT / "config" / "site.schema.json"
STARTER = (ROOT / "monitor" / "cli" / "starter.toml").read_text(encoding="utf-8")
EVERY_OPTION = re.sub(r"^#(?=\S)", "", STARTER, flags=re.MULTILINE)
SAMPLES = [*ROOT.glob("config/*.toml"), *DATA.glob("sites/*.toml"), ROOT / "simulators" / "section.toml"]
SHORT_FORMS = """
[modbus.bus]
url = "tcp://127.0.0.1:502"
[mqtt.plant]
url = "mqtt://127.0.0.1"
[[cable]]
name = "a"
type = "G-GC 2/0 round"
ambient = { modbus = "bus", function = "input", register = 7, type = "int16" }
source = { modbus = "bus", function = "holding", registers = [0], type = "int32", word_order = "little" }
[[cable]]
name = "b"
nameplate = { current = "79 A", ambient = "40 C", max_temperature = "90 C", time_constant = "1 h", conductor = "6 AWG" }
ambient = { mqtt = "plant", topic = "air", field = "temperature" }
source = { mqtt = "plant", topic = "b", ct_ratio = "600:5" }
"""


@pytest.fixture(scope="module")
def validator():
    Draft202012Validator.check_schema(site_schema())
    return Draft202012Validator(site_schema())


def test_init_writes_a_site_that_passes_check_and_never_overwrites(tmp_path):
    assert cablewatch("init", cwd=tmp_path).returncode == 0
    assert "site.toml is valid: 1 cable" in cablewatch("check", "site.toml", cwd=tmp_path).stdout
    (tmp_path / "site.toml").write_text("mine")
    again = cablewatch("init", tmp_path)
    assert (again.returncode, (tmp_path / "site.toml").read_text()) == (2, "mine")
    assert "site.toml: already exists" in again.stderr


def test_init_makes_folders_follows_no_link_and_explains_a_bad_path(tmp_path):
    init(tmp_path / "new" / "north.toml")
    assert (tmp_path / "new" / "north.toml").read_text() == STARTER
    (tmp_path / "link.toml").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="already exists"):
        init(tmp_path / "link.toml")
    with pytest.raises(InputError, match="cannot be written: Not a directory"):
        init(tmp_path / "new" / "north.toml" / "site.toml")


def test_the_starters_options_all_load(site_of):
    site = site_of(EVERY_OPTION)
    assert list(site.protected_cables) == ["miner", "pump", "belt"]
    assert site.protected_cables["miner"].levels_c[:2] == (75, 85)


def test_the_committed_schema_is_current():
    printed = json.loads(cablewatch("schema").stdout)
    current = printed == json.loads(COPY.read_text(encoding="utf-8"))
    assert current, "a key has changed; run: python -m monitor schema > config/site.schema.json"


@pytest.mark.parametrize("file", SAMPLES, ids=lambda file: file.name)
def test_a_sample_site_fits_the_schema(validator, file):
    validator.validate(tomllib.loads(file.read_text(encoding="utf-8")))


@pytest.mark.parametrize("text", [SHORT_FORMS, EVERY_OPTION], ids=["short forms", "starter"])
def test_what_loads_fits_the_schema(validator, site_of, text):
    site_of(text)
    validator.validate(tomllib.loads(text))


def test_every_built_in_type_and_meter_fits_the_schema(validator):
    for file in (*ROOT.glob("monitor/cables/catalogue/*.toml"), ROOT / "monitor/links/modbus/meters.toml"):
        validator.validate(tomllib.loads(file.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('current = "79 A"', "current = 79"),
        ("word_order", "wordorder"),
        ('"holding"', '"coil"'),
        ('name = "a"', ""),
        ("register = 7", "register = [7]"),
        ("registers = [0]", "register = 0"),
    ],
)
def test_a_mistake_shows_in_the_editor_as_it_does_in_check(validator, site_of, right, wrong):
    text = SHORT_FORMS.replace(right, wrong)
    assert not validator.is_valid(tomllib.loads(text))
    with pytest.raises(InputError):
        site_of(text)


def test_each_default_that_an_editor_would_insert_is_valid(validator):
    keys = [
        key for table in validator.schema["$defs"].values() for key in table.get("properties", {}).values()
    ]
    with_default = [key for key in keys if "default" in key]
    assert with_default
    assert [key for key in with_default if not validator.evolve(schema=key).is_valid(key["default"])] == []
