"""From samples as they arrive to whole hops at the analysis rate, filtered and judged."""

from collections.abc import Iterator, Sequence

import numpy as np

from ictalwatch.contract.analysis import HOP, RATE, Analysis
from ictalwatch.contract.channels import Channel
from ictalwatch.entropy._native import kernel, pointer
from ictalwatch.pipeline.conditioning import quality
from ictalwatch.pipeline.conditioning.filters import BandPass, analysis_band
from ictalwatch.pipeline.conditioning.history import History
from ictalwatch.pipeline.conditioning.resampler import Resampler
from ictalwatch.pipeline.measures.base import Hops
from ictalwatch.pipeline.stage import Counts, Floats, Stage

# The most hops that a measure sees at once. It bounds memory and keeps the work in cache.
MOST_HOPS = 128
# No amplifier gives this; squaring it later must not overflow.
_LARGEST_SAMPLE = 1e15


class Conditioner(Stage):
    LASTING = ("start", "received")
    TRANSIENT = ("_pending", "_hops")

    def __init__(
        self, channels: Sequence[Channel], rate: float, analysis: Analysis, past: int
    ) -> None:
        is_eeg = np.array([channel.kind == "eeg" for channel in channels])
        self._eeg_rows, self._other_rows = np.flatnonzero(is_eeg), np.flatnonzero(~is_eeg)
        self._channels, eeg = len(channels), len(self._eeg_rows)
        past = max(past, quality.WINDOW)
        self._resampler = Resampler(len(channels), rate)
        self._band_pass = BandPass(eeg, analysis_band(analysis.filters))
        self._leads = quality.LeadCheck(
            [channel for channel in channels if channel.kind == "eeg"], analysis.quality
        )
        self._raw, self._filtered, self._bridged = (History(eeg, past) for _ in range(3))
        self._other = History(len(channels) - eeg, past)
        self.start: Floats = np.zeros(1)

    def parts(self) -> dict[str, Stage]:
        return {
            "resampler": self._resampler,
            "band_pass": self._band_pass,
            "leads": self._leads,
            "raw": self._raw,
            "filtered": self._filtered,
            "bridged": self._bridged,
            "other": self._other,
        }

    def reset(self) -> None:
        self.received: Counts = np.zeros(1, np.int64)
        self._hops: Counts = np.zeros(1, np.int64)
        self._pending: Floats = np.empty((self._channels, 0))

    @property
    def hops(self) -> int:
        """Of this segment, so far."""
        return int(self._hops.item())

    @property
    def hop_lacks_s(self) -> float:
        return float(HOP - self._pending.shape[1]) / RATE

    def push(self, block: Floats) -> Iterator[tuple[Hops, Floats]]:
        """Yields the hops that `block` completes, each batch with its unfiltered signal."""
        self.received[0] += block.shape[1]
        joined = self._resampler.push(_within_range(np.ascontiguousarray(block)))
        if self._pending.size:
            joined = np.concatenate([self._pending, joined], axis=1)
        whole = joined.shape[1] // HOP * HOP
        self._pending = joined[:, whole:].copy()
        for start in range(0, whole, MOST_HOPS * HOP):
            signal = joined[:, start : min(start + MOST_HOPS * HOP, whole)]
            yield self._condition(np.ascontiguousarray(signal)), signal

    def _condition(self, signal: Floats) -> Hops:
        raw = signal.take(self._eeg_rows, 0)
        bridged = self._band_pass.push(raw)
        self._raw.append(raw)
        self._bridged.append(bridged)
        self._filtered.append(bridged if _is_whole(raw) else np.where(np.isnan(raw), raw, bridged))
        self._other.append(signal.take(self._other_rows, 0))
        first, count = self.hops, signal.shape[1] // HOP
        self._hops[0] = first + count
        times = _ends(self.start.item(), first, count)
        faults = self._leads.push(self._raw, self._bridged)
        usable = quality.usable(faults)
        histories = self._raw, self._filtered, self._bridged, self._other
        return Hops(
            first, times, *histories, faults, usable, np.count_nonzero(usable) == usable.size
        )


@kernel
def _within_range(block: Floats) -> Floats:
    """A copy, so that the caller may use its array again."""
    out = np.empty(block.shape)
    source, target = pointer(block, 0), pointer(out, 0)
    for i in range(block.size):
        target[i] = source[i] if abs(source[i]) < _LARGEST_SAMPLE else np.nan
    return out


@kernel
def _is_whole(block: Floats) -> bool:
    samples, lost = pointer(block, 0), 0
    for i in range(block.size):
        lost += np.isnan(samples[i])
    return not lost


@kernel
def _ends(start: float, first: int, count: int) -> Floats:
    times = np.empty(count)
    for hop in range(count):
        times[hop] = start + (first + hop + 1) * HOP / RATE
    return times
