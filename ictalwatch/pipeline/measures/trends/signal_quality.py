"""Signal quality: how much of the last seconds a channel could be read."""

from collections.abc import Mapping

import numpy as np
from numba import njit
from pydantic import Field

from ictalwatch.contract.analysis import HOP, HOP_S
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.conditioning.quality import WINDOW, Fault, usable
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Trace
from ictalwatch.pipeline.measures.trends.extras import membership, sides_key
from ictalwatch.pipeline.measures.trends.hemispheres import side_means
from ictalwatch.pipeline.stage import Counts, Flags, Floats

# Whole numbers, so that a running sum is exact. An artefact leaves a channel half readable.
_CLEAN = 2
_SCORES = usable(np.arange(len(Fault), dtype=np.uint8)).astype(np.uint8)
_SCORES[Fault.NONE] = _CLEAN
# The leads are not judged until a segment is this old.
_UNJUDGED_HOPS = WINDOW // HOP - 1


class Parameters(Model):
    window_s: float = Field(10.0, ge=1, le=600)


class SignalQuality(Measure[Parameters]):
    """Bad signal is 0 here, not NaN, and a side is the mean of its recorded channels."""

    TABLE = "signal_quality"
    PARAMETERS = Parameters
    TRANSIENT = ("_recent", "_totals")

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self._members = membership(layout.eeg)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [Trace("quality", "Signal quality", "%", parameters.window_s, 0, 100, 0, 100)]

    @property
    def past(self) -> int:
        return 0

    def reset(self) -> None:
        channels = len(self.layout.eeg)
        self._recent = np.zeros((channels, round(self.parameters.window_s / HOP_S)), np.uint8)
        self._totals: Counts = np.zeros(channels, np.int64)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        first = hops.first - _UNJUDGED_HOPS
        values = _percentages(hops.faults, _SCORES, first, self._recent, self._totals)
        hops.extras[sides_key("quality")] = side_means(values, self._members)
        return {"quality": values}


@njit(cache=True, nogil=True)
def _percentages(faults: Flags, scores: Flags, first: int, recent: Flags, totals: Counts) -> Floats:
    out = np.empty(faults.shape)
    for channel in range(faults.shape[0]):
        for hop in range(faults.shape[1]):
            out[channel, hop] = np.nan
            if first + hop >= 0:
                slot = (first + hop) % recent.shape[1]
                totals[channel] -= recent[channel, slot]
                recent[channel, slot] = scores[faults[channel, hop]]
                totals[channel] += recent[channel, slot]
                most = _CLEAN * min(first + hop + 1, recent.shape[1])
                out[channel, hop] = 100 * totals[channel] / most
    return out
