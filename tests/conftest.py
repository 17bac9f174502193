import gc
import os
import signal
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

# Imported now, or it would keep the stand-in for the overview that some tests put in place.
import lattice.report.runs  # noqa: F401

matplotlib.use("agg")  # or a desktop would get a window for each figure
gc.set_threshold(100_000)  # or a tenth of the compiler's time goes to looking for garbage
signal.signal(signal.SIGINT, signal.default_int_handler)  # which a job in the background ignores

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def real_data():
    """The folder of published files, which are not ours to ship."""
    if not os.environ.get("LATTICE_REAL_DATA"):
        pytest.skip("LATTICE_REAL_DATA is not set")
    return Path(os.environ["LATTICE_REAL_DATA"])


@pytest.fixture(autouse=True)
def _work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
