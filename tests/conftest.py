import gc

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# With a cold cache, numba would spend a tenth of its time in the collector.
gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def output_as_in_a_pipe(monkeypatch):
    """A worker of xdist has COLUMNS set, and tables would be folded to that width."""
    monkeypatch.delenv("COLUMNS", raising=False)
