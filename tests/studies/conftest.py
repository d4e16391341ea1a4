import numpy as np
import pytest
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from tests.studies.cohorts import Table


@pytest.fixture
def table(tmp_path):
    return Table(tmp_path)


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are still built, but rendering them would take most of a test's time."""
    monkeypatch.setattr(Figure, "savefig", lambda *arguments, **options: None)


@pytest.fixture(autouse=True)
def _one_thread():
    with threadpool_limits(1):
        yield
