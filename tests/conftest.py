import os

import pytest
from hypothesis import HealthCheck, settings

from tests.rigs.broker import Broker
from tests.rigs.fake_meter import FakeMeter
from tests.rigs.support import ROOT

# Small matrices gain nothing from threads, and the test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("CABLEWATCH_CACHE_DIR", str(ROOT / "build" / "cache"))
os.environ["PYTHONPATH"] = str(ROOT)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def meter():
    with FakeMeter() as running:
        yield running


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as running:
        yield running


@pytest.fixture
def site_of(tmp_path):
    """Load a site file from its text."""
    from monitor.site.loading import load_site

    def load(text):
        (tmp_path / "site.toml").write_text(text, encoding="utf-8")
        return load_site(tmp_path / "site.toml")

    return load
