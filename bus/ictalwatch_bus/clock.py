"""The computer's clocks. Durations and liveness use the monotonic one; stamps, the wall clock."""

import time
from datetime import datetime

from ictalwatch.contract.base import moment


class Clock:
    """What decides anything is given one of these, so that a simulation can give its own."""

    def monotonic(self) -> float:
        return time.monotonic()

    def utc(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def now(self) -> datetime:
        return moment(self.utc())


now = Clock().now
