"""Temperature sensors in the site file, and over a real Modbus connection."""

import pytest

from monitor.cables.errors import InputError
from tests.rigs.daemon import modbus_link, relay_cable
from tests.rigs.fake_meter import floats
from tests.rigs.links import running
from tests.rigs.support import eventually

TRAILING = '[[cable]]\nname = "a"\ntype = "G-GC 2/0 round"\nambient = "20 degC"\n'
ROUTE = 'route = [{ name = "floor" }, { name = "drum", kind = "reel", layers = 2 }]\n'
LINK = '[modbus.bus]\nurl = "tcp://127.0.0.1:1"\n'


def sensor(name="lug", at="conductor", more=""):
    return f'[[cable.sensor]]\nname = "{name}"\nat = "{at}"\n{more}\n'


def schneider(model, unit):
    return f'source = {{ modbus = "bus", unit = {unit}, meter = "schneider-{model}" }}'


async def test_schneider_thermometers_and_their_radio_links(site_of, meter):
    meter.set_currents(1, 50)
    for unit, value_c in ((2, 52.5), (3, 47.0)):
        meter.put(unit, 3, 4000, floats(value_c))
        meter.put(unit, 3, 31144, "0001 0001")
    sensors = sensor("lug", more=schneider("th110", 2)) + sensor("jacket", "surface", schneider("cl110", 3))
    site = site_of(modbus_link(meter) + relay_cable("a") + sensors)
    assert [each.supervision.self_powered for each in site.protected_cables["a"].sensors] == [True, False]
    async with running(site) as inputs:
        health = {each.sensor: each for each in inputs.links.health["a"]}
        await eventually(lambda: health["lug"].usable and health["jacket"].usable, "both sensors")
        meter.put(2, 3, 31145, "0000")
        await eventually(lambda: "31145 holds 0" in (health["lug"].last_error or ""), "a lost radio link")
        assert health["jacket"].usable and not health["lug"].usable
        meter.put(3, 3, 4000, "FFC0 0000")
        await eventually(lambda: health["jacket"].errors.get("no-value"), "no value")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            TRAILING + sensor(at="duct"),
            "sensor 'lug': there is no duct here to measure; `at` may be surface, conductor",
        ),
        (TRAILING + sensor(at="sheath"), "there is no sheath"),
        (TRAILING + sensor(at="jacket"), "surface"),
        (TRAILING + sensor() + sensor("LUG"), "two sensors"),
        (TRAILING + sensor(more='section = "drum"'), "has none"),
        (TRAILING + ROUTE + sensor(), "say which `section` the sensor is on: floor, drum"),
        (TRAILING + ROUTE + sensor(more='section = "shaft"'), "unknown section"),
        (LINK + relay_cable("a") + sensor(at="surface", more='covers = "route"'), "can only raise"),
        (LINK + TRAILING + schneider("th110", 2), "gives a temperature, not a current"),
        (LINK + TRAILING + sensor(more='source = { modbus = "bus", meter = "abb-b23" }'), "gives currents"),
    ],
)
def test_refusals(text, cause, site_of):
    with pytest.raises(InputError, match="cable") as caught:
        site_of(text)
    assert cause in str(caught.value)


def test_only_run_needs_a_source(site_of):
    with pytest.raises(InputError, match="sensor 'lug': has no source"):
        site_of(LINK + relay_cable("a") + sensor()).require_sources()
