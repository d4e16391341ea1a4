import os
import tempfile

import pytest

from tests import loopback

# Before anything can import pylsl. Every process that a test starts inherits it.
_SCRATCH = tempfile.TemporaryDirectory(prefix="ictalwatch-tests-")
loopback.isolate(_SCRATCH.name)
for _name in [name for name in os.environ if name.startswith("ICTALWATCH_")]:
    del os.environ[_name]

pytest_plugins = ["tests.fixtures"]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In CI a Redis or browser test that is skipped has failed, unless it only lacks real EEG."""
    report = yield
    needs_real_parts = item.get_closest_marker("live") or item.get_closest_marker("browser")
    if report.skipped and os.environ.get("CI") and needs_real_parts:
        reason = str(report.longrepr[2])
        if "real EEG" not in reason:
            report.outcome, report.longrepr = "failed", f"CI may not skip this test. {reason}"
    return report


def pytest_unconfigure():
    _SCRATCH.cleanup()
