"""From samples as they arrive to whole hops at the analysis rate, filtered and judged."""

from collections.abc import Iterator, Sequence

import numpy as np

from ictalwatch.contract.analysis import HOP, RATE, Analysis
from ictalwatch.contract.channels import Channel
from ictalwatch.pipeline.conditioning import quality
from ictalwatch.pipeline.conditioning.filters import BandPass, analysis_band
from ictalwatch.pipeline.conditioning.history import History
from ictalwatch.pipeline.conditioning.resampler import Resampler
from ictalwatch.pipeline.measures.base import Hops
from ictalwatch.pipeline.stage import Counts, Floats, Stage

# The most hops that a measure sees at once. It bounds memory and keeps the work in cache.
MOST_HOPS = 64
# No amplifier gives this; squaring it later must not overflow.
_LARGEST_SAMPLE = 1e15


class Conditioner(Stage):
    LASTING = ("start", "received")
    TRANSIENT = ("_pending", "_hops")

    def __init__(
        self, channels: Sequence[Channel], rate: float, analysis: Analysis, past: int
    ) -> None:
        self._is_eeg = np.array([channel.kind == "eeg" for channel in channels])
        eeg = int(self._is_eeg.sum())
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
        self._pending: Floats = np.empty((len(self._is_eeg), 0))

    @property
    def hop_lacks_s(self) -> float:
        return float(HOP - self._pending.shape[1]) / RATE

    def push(self, block: Floats) -> Iterator[tuple[Hops, Floats]]:
        """Yields the hops that `block` completes, each batch with its unfiltered signal."""
        self.received += block.shape[1]
        block = np.ascontiguousarray(block)
        if not np.abs(block).max(initial=0) < _LARGEST_SAMPLE:
            block = np.where(np.abs(block) < _LARGEST_SAMPLE, block, np.nan)
        joined = np.concatenate([self._pending, self._resampler.push(block)], axis=1)
        whole = joined.shape[1] // HOP * HOP
        self._pending = joined[:, whole:].copy()
        for start in range(0, whole, MOST_HOPS * HOP):
            signal = joined[:, start : min(start + MOST_HOPS * HOP, whole)]
            yield self._condition(signal), signal

    def _condition(self, signal: Floats) -> Hops:
        raw = signal[self._is_eeg]
        bridged = self._band_pass.push(raw)
        self._raw.append(raw)
        self._bridged.append(bridged)
        self._filtered.append(np.where(np.isnan(raw), np.nan, bridged))
        self._other.append(signal[~self._is_eeg])
        first, count = int(self._hops[0]), signal.shape[1] // HOP
        self._hops += count
        times = self.start[0] + np.arange(first + 1, first + count + 1) * HOP / RATE
        faults = self._leads.push(self._raw, self._bridged)
        histories = self._raw, self._filtered, self._bridged, self._other
        return Hops(first, times, *histories, faults, quality.usable(faults))
