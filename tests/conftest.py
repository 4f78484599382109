import os

from hypothesis import HealthCheck, settings

from tests.support import ROOT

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
