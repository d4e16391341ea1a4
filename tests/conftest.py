import gc
import os
import tempfile

import pytest

from tests import loopback
from tests.data import REAL_EEG

# Before anything can import pylsl. Every process that a test starts inherits it.
_SCRATCH = tempfile.TemporaryDirectory(prefix="ictalwatch-tests-")
loopback.isolate(_SCRATCH.name)
for _name in [name for name in os.environ if name.startswith("ICTALWATCH_")]:
    del os.environ[_name]
# Tests run side by side, and the libraries' own threads would only spin against them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
gc.set_threshold(50_000)

pytest_plugins = ["tests.fixtures"]


def pytest_collection_finish():
    gc.freeze()  # Or every full collection searches all the libraries that any test imports.


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In CI a skipped test has failed, unless it lacks real EEG that is indeed absent."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        reason = str(report.longrepr[2])
        if "real EEG" not in reason or REAL_EEG.is_dir():
            report.outcome, report.longrepr = "failed", f"CI may not skip this test. {reason}"
    return report


def pytest_unconfigure():
    _SCRATCH.cleanup()
