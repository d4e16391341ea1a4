"""Records one owner's share of a stay."""

import math
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from ictalwatch.archive.appender import Appender
from ictalwatch.archive.eeg_blocks import eeg_header
from ictalwatch.archive.eeg_encoder import EegEncoder
from ictalwatch.archive.files import EEG, TRENDS
from ictalwatch.archive.trend_encoder import TrendEncoder
from ictalwatch.contract.analysis import HOP_S
from ictalwatch.contract.channels import Channel
from ictalwatch.pipeline import Result
from ictalwatch.recordings.recording import Block, Samples

Queued = TypeVar("Queued")

# Five minutes of 23 channels at 256 Hz may wait for the disk. A wider signal gets less time.
_WAITING_VALUES = 23 * 256 * 300
_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 10.0, 300.0
_EEG_BYTES_PER_VALUE = 2.7
_TREND_BACKLOG_BYTES = 2**20


class _Queue(Generic[Queued]):
    """From one thread to one other, without a lock: each counter has a single writer."""

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self._items: deque[tuple[Queued, float]] = deque()
        self._put_s = self._taken_s = self.refused_s = 0.0

    def put(self, item: Queued, seconds: float) -> bool:
        if self._put_s - self._taken_s > self._limit_s:  # A write hangs.
            self.refused_s += seconds
            return False
        self._items.append((item, seconds))
        self._put_s += seconds
        return True

    def take(self) -> list[Queued]:
        taken = [self._items.popleft() for _ in range(len(self._items))]
        self._taken_s += sum(seconds for _, seconds in taken)
        return [item for item, _ in taken]


class ArchiveWriter:
    """One thread adds, and one other flushes and closes. Only those two calls touch the disk."""

    def __init__(
        self,
        folder: Path,
        epoch: int,
        channels: Sequence[Channel],
        rate: float,
        units: Sequence[str],
    ) -> None:
        if not channels or len(units) != len(channels) or not 0 < rate < math.inf or epoch < 0:
            raise ValueError(
                f"cannot record {len(channels)} channels with {len(units)} units at {rate} Hz "
                f"in epoch {epoch}"
            )
        self._channels, self._rate = len(channels), float(rate)
        values_per_s = len(channels) * rate
        wait_s = min(max(_WAITING_VALUES / values_per_s, _SHORTEST_WAIT_S), _LONGEST_WAIT_S)
        backlog_bytes = round(wait_s * values_per_s * _EEG_BYTES_PER_VALUE)
        self._chunks = _Queue[Block](wait_s)
        self._results = _Queue[tuple[Result, float]](wait_s)
        self._broken = False
        self._eeg_encoder = EegEncoder(eeg_header(channels, self._rate, units), self._rate)
        self._trend_encoder = TrendEncoder(channels)
        self._eeg = Appender(Path(folder), EEG, epoch, backlog_bytes)
        self._trends = Appender(Path(folder), TRENDS, epoch, _TREND_BACKLOG_BYTES)

    @property
    def dropped_s(self) -> float:
        """Seconds that will never reach the disk: of EEG, or of trends if those are more."""
        return max(
            self._chunks.refused_s + self._eeg.dropped_s,
            self._results.refused_s + self._trends.dropped_s,
        )

    def add_signal(self, time: float, samples: Samples, follows_gap: bool) -> None:
        """Queue a copy of (channels, samples), the first of them taken at `time`."""
        if samples.ndim != 2 or len(samples) != self._channels or not math.isfinite(time):
            raise ValueError(
                f"expected ({self._channels}, samples) at a finite time, "
                f"got {samples.shape} at {time}"
            )
        self._broken |= follows_gap
        if count := samples.shape[1]:
            chunk = Block(time, np.array(samples, np.float64, order="C"), self._broken)
            self._broken = not self._chunks.put(chunk, count / self._rate)

    def add_result(self, result: Result, offset: float) -> None:
        """Queue hops that ended at `result.times + offset`. Their arrays must not change later."""
        if not math.isfinite(offset):
            raise ValueError(f"expected a finite offset, got {offset}")
        if hops := len(result.times):
            self._results.put((result, offset), hops * HOP_S)

    def flush(self) -> None:
        """Hand what is queued to the system. After an OSError, the next call tries again."""
        self._eeg.backlog += self._eeg_encoder.items(self._chunks.take())
        self._trends.backlog += self._trend_encoder.items(self._results.take())
        try:
            self._eeg.write()
        finally:
            self._trends.write()

    def close(self) -> None:
        """Write the rest. After an OSError, what was left counts in `dropped_s`."""
        self._trends.backlog += self._trend_encoder.items(self._results.take())
        self._trends.backlog += self._trend_encoder.finish()
        try:
            self.flush()
        finally:
            self._eeg.drop_down_to(0)
            self._trends.drop_down_to(0)
