"""The wall clock, for stamping. Durations and liveness use `time.monotonic` instead."""

import time
from datetime import datetime

from ictalwatch.contract.base import moment


def now() -> datetime:
    return moment(time.time())
