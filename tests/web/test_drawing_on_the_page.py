from pathlib import Path
from urllib.error import HTTPError

import pytest

from tests.rigs.daemon import Daemon, modbus_link
from tests.rigs.support import wait_for

BURIED = """[[cable]]
name = "feeder #1"
type = "N2XSEY 150 10kV"
ambient = "20 degC"
source = { modbus = "bus", unit = 1, meter = "eastron-sdm630" }
[cable.installation]
kind = "buried"
depth = "1 m"
soil_resistivity = "1 K*m/W"
strata = [{ top = "0 m", bottom = "0.3 m", thermal_resistivity = "2.5 K*m/W" }]
"""
IMAGE = "document.querySelector('.drawing img')"


def test_a_cables_page_shows_its_drawing_and_fetches_it_once(tab, meter, tmp_path):
    meter.set_currents(1, 100)
    with Daemon(tmp_path, modbus_link(meter) + BURIED) as daemon:
        tab.open(f"{daemon.url}/?unit=F#cable=feeder%20%231")
        tab.wait(".line.forecast")
        tab.run(f"{IMAGE}.scrollIntoView()")
        wait_for(lambda: tab.run(f"{IMAGE}.naturalWidth"), "the drawing")
        meter.set_currents(1, 123)
        tab.wait(".row", "123")
        asked = [each["request"]["url"] for each in tab.events("Network.requestWillBeSent")]
        (address,) = (url.removeprefix(daemon.url) for url in asked if "v1/drawing" in url)
        assert all(words in daemon.fetch(address) for words in ("stratum 0 to 0.3 m", "194 °F"))
        with pytest.raises(HTTPError, match="404"):
            daemon.fetch("/api/v1/drawing?cable=other")
        assert "matplotlib" not in Path(f"/proc/{daemon.process.pid}/maps").read_text()
