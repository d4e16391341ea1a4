"""The inter-burst interval: for how long the EEG lies suppressed between bursts."""

from collections.abc import Mapping

import numpy as np
from numba import njit
from pydantic import Field

from ictalwatch.contract.analysis import HOP, HOP_S
from ictalwatch.contract.base import Model
from ictalwatch.entropy._native import Pointer, pointer
from ictalwatch.pipeline.conditioning import summaries
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Trace
from ictalwatch.pipeline.measures.trends.extras import sides_key
from ictalwatch.pipeline.measures.trends.hemispheres import Hemispheres
from ictalwatch.pipeline.measures.trends.suppression import DEAD_UV
from ictalwatch.pipeline.stage import Counts, Floats, Mask

# Until it has seen this much, a short interval would only mean that it has just begun to look.
_FIRST_VALUE_HOPS = round(15 / HOP_S)
# A row's counters, in hops: seen; quiet on end; of the running interval; since that was last
# suppressed, and the loud ones among those. Then the number and the sum of the recent intervals.
_SEEN, _QUIET, _RUNNING, _SINCE, _LOUD, _COUNT, _SUM = range(7)


class Parameters(Model):
    within_uv: float = Field(3.0, gt=0, le=50)
    shortest_s: float = Field(0.5, ge=0.2, le=5)
    # Anything briefer, such as a heartbeat or a lone spike, does not end an interval.
    shortest_burst_s: float = Field(0.5, ge=0.1, le=5)
    window_s: float = Field(60.0, ge=15, le=600)


class InterBurst(Measure[Parameters]):
    TABLE = "ibi"
    PARAMETERS = Parameters
    TRANSIENT = ("_ended", "_counters")

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self._hemispheres = Hemispheres(layout.eeg)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [Trace("ibi", "Inter-burst interval", "s", parameters.window_s, 0, 20, 0)]

    @property
    def past(self) -> int:
        return 0

    def reset(self) -> None:
        rows = len(self._hemispheres.rows)
        # For each hop of the window, the length of the interval that ended there.
        self._ended: Counts = np.zeros((rows, round(self.parameters.window_s / HOP_S)), np.int64)
        self._counters: Counts = np.zeros((rows, 7), np.int64)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        values = _intervals(
            hops.filtered.new,
            hops.usable,
            self._hemispheres.plus,
            self._hemispheres.minus,
            hops.first,
            self.parameters.within_uv,
            round(self.parameters.shortest_s / HOP_S),
            round(self.parameters.shortest_burst_s / HOP_S),
            self._ended,
            self._counters,
        )
        hops.extras[sides_key("ibi")] = self._hemispheres.means(values)
        return {"ibi": values[: self._hemispheres.recorded]}


@njit(cache=True, nogil=True)
def _intervals(
    filtered: Floats,
    good: Mask,
    plus: Counts,
    minus: Counts,
    first: int,
    within: float,
    shortest: int,
    shortest_burst: int,
    ended: Counts,
    counters: Counts,
) -> Floats:
    out = np.full((len(plus), good.shape[1]), np.nan)
    for row in range(len(plus)):
        one, other, own = plus[row], minus[row], pointer(counters, row * counters.shape[1])
        for hop in range(good.shape[1]):
            slot = (first + hop) % ended.shape[1]
            own[_COUNT] -= ended[row, slot] > 0
            own[_SUM] -= ended[row, slot]
            ended[row, slot] = 0
            x = pointer(filtered, one * filtered.shape[1] + hop * HOP)
            y = pointer(filtered, other * filtered.shape[1] + hop * HOP)
            peak, whole = summaries.peak_between(x, y, other != one, HOP)
            lost = not whole
            for i in range(HOP * lost):
                lost &= np.isnan(x[i] + y[i])
            if not (good[one, hop] and good[other, hop] and (lost or peak > DEAD_UV)):
                # What looked like an interval may have been the lead going dead.
                own[_QUIET] = own[_RUNNING] = own[_SINCE] = own[_LOUD] = 0
                own[_SEEN] = max(own[_SEEN] - 1, 0)
                continue
            if not lost:
                own[_SEEN] = min(own[_SEEN] + 1, ended.shape[1])
                ended[row, slot] = _follow(own, peak <= within, shortest, shortest_burst)
                own[_COUNT] += ended[row, slot] > 0
                own[_SUM] += ended[row, slot]
            if own[_SEEN] >= _FIRST_VALUE_HOPS:
                out[row, hop] = HOP_S * _typical(own)
    return out


@njit(cache=True, nogil=True)
def _follow(own: Pointer, quiet: bool, shortest: int, shortest_burst: int) -> int:
    """Take one hop. Gives the length of an interval that a burst has now ended, or 0."""
    own[_QUIET] = own[_QUIET] + 1 if quiet else 0
    own[_SINCE] += 1
    own[_LOUD] += not quiet
    if own[_QUIET] >= shortest:
        own[_RUNNING] = own[_RUNNING] + own[_SINCE] if own[_RUNNING] else own[_QUIET]
        own[_SINCE] = own[_LOUD] = 0
    elif own[_LOUD] >= shortest_burst:
        length, own[_RUNNING] = int(own[_RUNNING]), 0
        return length
    return 0


@njit(cache=True, nogil=True)
def _typical(own: Pointer) -> float:
    """A running interval counts once it raises the mean, so a flat EEG shows as a rising line."""
    finished = own[_SUM] / max(own[_COUNT], 1)
    return float(max(finished, (own[_SUM] + own[_RUNNING]) / (own[_COUNT] + 1)))
