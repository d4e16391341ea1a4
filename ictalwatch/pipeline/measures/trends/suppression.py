"""Suppression ratio: the share of the last minute in which the EEG lay nearly flat."""

from collections.abc import Mapping

import numpy as np
from numba import njit
from numpy.typing import NDArray
from pydantic import Field

from ictalwatch.contract.analysis import HOP, HOP_S, RATE
from ictalwatch.contract.base import Model
from ictalwatch.entropy._native import pointer
from ictalwatch.pipeline.conditioning import quality, summaries
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Trace
from ictalwatch.pipeline.measures.trends.extras import sides_key
from ictalwatch.pipeline.measures.trends.hemispheres import Hemispheres
from ictalwatch.pipeline.stage import Counts, Floats, Mask

# Quieter than any amplifier: two electrodes shorted together, or one channel sent twice.
DEAD_UV = 0.01
_LEAST_SHARE_SEEN = 0.25
_RUN, _SUPPRESSED, _SEEN = range(3)


class Parameters(Model):
    within_uv: float = Field(3.0, gt=0, le=50)
    shortest_s: float = Field(0.5, ge=0.1, le=5)
    window_s: float = Field(60.0, ge=10, le=600)


class Suppression(Measure[Parameters]):
    TABLE = "suppression"
    PARAMETERS = Parameters
    TRANSIENT = ("_recent", "_totals")

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self._hemispheres = Hemispheres(layout.eeg)
        self._shortest = round(parameters.shortest_s * RATE)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [Trace("suppression", "Suppression ratio", "%", parameters.window_s, 0, 100, 0, 100)]

    @property
    def past(self) -> int:
        return 0

    def reset(self) -> None:
        rows = len(self._hemispheres.rows)
        # For each hop of the window: samples suppressed, and samples seen.
        self._recent = np.zeros((round(self.parameters.window_s / HOP_S), rows, 2), np.int16)
        self._totals: Counts = np.zeros((rows, 3), np.int64)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        values = _ratios(
            hops.filtered.new,
            hops.usable,
            self._hemispheres.plus,
            self._hemispheres.minus,
            hops.first,
            self.parameters.within_uv,
            self._shortest,
            quality.WINDOW // HOP,
            self._recent,
            self._totals,
        )
        hops.extras[sides_key("suppression")] = self._hemispheres.means(values)
        return {"suppression": values[: self._hemispheres.recorded]}


@njit(cache=True, nogil=True)
def _ratios(
    filtered: Floats,
    good: Mask,
    plus: Counts,
    minus: Counts,
    first: int,
    within: float,
    shortest: int,
    hops_to_notice: int,
    recent: NDArray[np.int16],
    totals: Counts,
) -> Floats:
    out = np.empty((len(plus), good.shape[1]))
    for row in range(len(plus)):
        for hop in range(good.shape[1]):
            one = pointer(filtered, plus[row] * filtered.shape[1] + hop * HOP)
            other = pointer(filtered, minus[row] * filtered.shape[1] + hop * HOP)
            paired = minus[row] != plus[row]
            peak, whole = summaries.peak_between(one, other, paired, HOP)
            run, suppressed, seen = totals[row, _RUN], 0, 0
            if whole and run + HOP < shortest:
                # No run can be long enough yet, so only the last loud sample and the rest matter.
                seen = HOP - 1
                while seen and abs(one[seen] - (other[seen] if paired else 0.0)) <= within:
                    seen -= 1
            for i in range(seen, HOP):
                x = one[i] - (other[i] if paired else 0.0)
                if not np.isnan(x):
                    seen += 1
                    run = (run + 1) * (abs(x) <= within)
                    if run >= shortest:
                        suppressed += run if run == shortest else 1
            alive = good[plus[row], hop] and good[minus[row], hop] and peak > DEAD_UV
            # A dead lead takes some hops to recognise, and those must not count either.
            for back in range(1 if alive or not seen else hops_to_notice + 1):
                slot = (first + hop - back) % len(recent)
                totals[row, _SUPPRESSED] -= recent[slot, row, 0]
                totals[row, _SEEN] -= recent[slot, row, 1]
                recent[slot, row, 0] = recent[slot, row, 1] = 0
            totals[row, _RUN], out[row, hop] = 0, np.nan
            if alive:
                slot = (first + hop) % len(recent)
                recent[slot, row, 0], recent[slot, row, 1] = suppressed, seen
                totals[row, _RUN] = run
                totals[row, _SUPPRESSED] += suppressed
                totals[row, _SEEN] += seen
                if totals[row, _SEEN] >= _LEAST_SHARE_SEEN * len(recent) * HOP:
                    out[row, hop] = min(100.0, 100 * totals[row, _SUPPRESSED] / totals[row, _SEEN])
    return out
