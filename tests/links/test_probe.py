import json

from tests.rigs.daemon import modbus_link, relay_cable
from tests.rigs.fake_meter import floats
from tests.rigs.support import cablewatch


def test_probe_shows_raw_and_decoded_values_and_the_likely_mistakes(tmp_path, meter, broker):
    sdm630 = 'modbus = "bus", meter = "eastron-sdm630"'
    meter.put(1, 4, 6, floats(80.25, 81, 82, 0))
    meter.put(2, 4, 6, "0000 437A" * 3)
    meter.set_currents(3, 2.5)
    meter.set_currents(4, 9600)
    meter.put(5, 4, 6, "0BA7 0442" * 3)
    meter.put(6, 3, 0, "3200 3300 3400")
    broker.publish("t", 5, retain=True)
    sources = {
        "good": f"{sdm630}, unit = 1",
        "swapped": f"{sdm630}, unit = 2",
        "secondary": f"{sdm630}, unit = 3",
        "scaled twice": f"{sdm630}, unit = 4",
        "from one": f"{sdm630}, registers = [7, 9, 11]",
        "from a manual": f"{sdm630}, function = 3, registers = [30007, 30009, 30011]",
        "bytes": f"{sdm630}, unit = 5",
        "one word": 'modbus = "bus", unit = 6, registers = [0, 1, 2], type = "uint16"',
        "retained": 'mqtt = "plant", topic = "t"',
    }
    site = tmp_path / "site.toml"
    links = modbus_link(meter) + f'[mqtt.plant]\nurl = "{broker.url}"\n'
    site.write_text(links + "".join(relay_cable(name, source=source) for name, source in sources.items()))
    result = cablewatch("probe", site, "--wait", 2, "--json")
    found = {each["cable"]: each for each in json.loads(result.stdout)["sources"]}
    assert result.returncode == 1
    assert [name for name in found if found[name]["ok"]] == ["good", "secondary", "scaled twice", "one word"]
    assert 'byte_order = "low-first" reads 33.163' in found["bytes"]["hints"][-1]
    assert 'byte_order = "low-first" reads 50, 51, 52' in found["one word"]["hints"][0]
    assert 'word_order = "low-first"' in found["swapped"]["problems"][0]
    assert "ct_ratio" in found["secondary"]["hints"][0]
    assert "96 times" in found["scaled twice"]["hints"][0]
    for name in ("from one", "from a manual"):
        assert "function = 4, registers = [6, 8, 10] read 80.25, 81, 82" in found[name]["hints"][0]
    assert found["retained"]["raw"] == ["t (retained): 5"]
    assert not meter.writes()

    result = cablewatch("probe", site, "--cable", "good")
    assert result.returncode == 0
    assert "function 4 at 6: 42A0 8000 42A2 0000 42A4 0000\n  decoded  80.25 A, 81 A, 82 A\n" in result.stdout
