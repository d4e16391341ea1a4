"""Times the workers' silence, so that a bed is never shown as monitored on an old word."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from redis import Redis

from ictalwatch.contract.keys import Keys
from ictalwatch.contract.streams import Stream
from ictalwatch.ward.status import SILENCE_S, BedStatus, WorkerStatus
from ictalwatch_bus.clock import Clock
from ictalwatch_bus.connection import FAILURES, read_streams
from ictalwatch_bus.process import background, log
from ictalwatch_bus.redis_link import RETRY_S

# For a worker to take a stay up: at first it may still be loading its kernels.
_BOOT_S = 12.0
_ADMISSION_S = 4.0
_STREAM_LIST_S = 4.0


@dataclass(frozen=True)
class _Heard:
    status: BedStatus
    at: float


class WorkerReports:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._started = clock, clock.monotonic()
        self._beds: dict[str, _Heard] = {}
        self._expected: dict[str, float] = {}
        self._stream_lists: dict[str, tuple[float, WorkerStatus]] = {}
        self.workers: dict[str, float] = {}

    def hear(self, report: WorkerStatus, at: float) -> None:
        self.workers = {name: last for name, last in self.workers.items() if at - last < 60}
        self.workers[report.worker] = at
        if report.streams is not None:
            lists = self._stream_lists.items()
            self._stream_lists = {name: one for name, one in lists if name in self.workers}
            self._stream_lists[report.worker] = at, report
        for status in report.beds:
            known = self._beds.get(status.stay)
            if not known or status.epoch >= known.status.epoch or at - known.at > SILENCE_S:
                self._beds[status.stay] = _Heard(status, at)

    def forget(self, stay: str) -> None:
        self._beds.pop(stay, None)
        self._expected.pop(stay, None)

    @property
    def live_workers(self) -> int:
        now = self._clock.monotonic()
        return sum(now - last < SILENCE_S for last in self.workers.values())

    @property
    def streams(self) -> dict[str, Stream]:
        return {one.uid: one for report in self._fresh_lists() for one in report.streams or ()}

    @property
    def loopback_only(self) -> bool:
        return any(report.loopback_only for report in self._fresh_lists())

    def last_heard(self, stay: str) -> BedStatus | None:
        return heard.status if (heard := self._beds.get(stay)) else None

    def heard(self, stay: str) -> tuple[BedStatus | None, float]:
        """The last word of a stay, and how many seconds old it is."""
        heard = self._beds.get(stay)
        return (heard.status, self._clock.monotonic() - heard.at) if heard else (None, math.inf)

    def is_expected(self, stay: str) -> bool:
        """Whether a worker still has time to take the stay up."""
        now = self._clock.monotonic()
        return now < max(
            self._started + _BOOT_S, self._expected.setdefault(stay, now) + _ADMISSION_S
        )

    def _fresh_lists(self) -> list[WorkerStatus]:
        now = self._clock.monotonic()
        return [report for at, report in self._stream_lists.values() if now - at < _STREAM_LIST_S]


def follow_reports(
    redis: Redis, keys: Keys, deliver: Callable[[WorkerStatus, float], object]
) -> None:
    """`deliver` gets each report and when it was made, on a thread of its own."""
    background("status reader", lambda: _read_forever(redis, keys, deliver))


def _read_forever(
    redis: Redis, keys: Keys, deliver: Callable[[WorkerStatus, float], object]
) -> None:
    positions = {keys.status: b"$"}
    while True:
        try:
            entries = read_streams(redis, positions)
            received = time.monotonic()
            clock: Any = redis.time() if entries else None
        except FAILURES:
            entries = []
            time.sleep(RETRY_S)
        if not entries:
            positions[keys.status] = b"$"  # A new server may number its entries from further back.
        for _, entry_id, fields in entries:
            # A report that waited in Redis is as old as Redis's own clock says.
            waited = clock[0] + clock[1] / 1e6 - int(entry_id.partition(b"-")[0]) / 1e3
            try:
                report = WorkerStatus.model_validate_json(fields[b"report"])
            except (KeyError, ValueError):
                log.warning("skipped a worker's report that is not understood")
            else:
                deliver(report, received - max(0.0, waited))
