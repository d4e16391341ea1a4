"""Heart rate from the first ECG channel, whatever its polarity."""

from collections.abc import Mapping

import numpy as np
from numba import njit
from pydantic import Field

from ictalwatch.contract.analysis import HOP, HOP_S, RATE
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.conditioning.filters import BandPass, butterworth, notch
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Trace
from ictalwatch.pipeline.measures.held import Held
from ictalwatch.pipeline.measures.trends.extras import SIDES, sides_key
from ictalwatch.pipeline.stage import Floats, State

_QRS_BAND = np.vstack(
    [butterworth(4, 8, high_pass=True), butterworth(2, 35, high_pass=False), notch(50), notch(60)]
)
_SMOOTHING = 1 / (0.025 * RATE)
_REFRACTORY = round(0.22 * RATE)
_LONGEST_INTERVAL = 3 * RATE
_LOOK_BACK_HOPS = round(3 / HOP_S)
_BEAT_SHARE_OF_LARGEST = 0.25
# Noise has a kurtosis of 3 and hum 1.5; the spikes of an ECG give far more.
_LEAST_KURTOSIS = 4.5
_FEWEST_INTERVALS = 3
_ENERGY, _CANDIDATE, _CANDIDATE_AT, _LAST_BEAT, _INTERVALS = range(5)


class Parameters(Model):
    median_of_beats: int = Field(7, ge=_FEWEST_INTERVALS, le=60)
    # Of the filtered QRS. The last bit flickering on a dead lead is spiky too.
    smallest_uv: float = Field(10.0, gt=0)


class HeartRate(Measure[Parameters]):
    """Every EEG channel carries the same number, so that a rule can use it."""

    TABLE = "heart_rate"
    PARAMETERS = Parameters
    TRANSIENT = ("_beat", "_recent", "_intervals")

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        kinds = [channel.kind for channel in layout.other]
        self._row = kinds.index("ecg") if "ecg" in kinds else None
        self._filter = BandPass(1, _QRS_BAND)
        shapes = {"heart_rate": (len(layout.eeg),), sides_key("heart_rate"): (len(SIDES),)}
        self._parts = Held(shapes, ["heart_rate"])
        self._unknown = np.full(self._parts.size, np.nan)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [
            Trace("heart_rate", "Heart rate", "/min", parameters.median_of_beats, 40, 180, 0, 300)
        ]

    @property
    def past(self) -> int:
        return 0

    @property
    def lacks(self) -> str | None:
        return "ECG channel" if self._row is None else None

    def reset(self) -> None:
        self._filter.reset()
        self._beat: Floats = np.array([0, 0, 0, -np.inf, 0])
        # For each hop: its largest energy, and its sums of squares and of fourth powers.
        self._recent: Floats = np.zeros((_LOOK_BACK_HOPS, 3))
        self._intervals: Floats = np.zeros(self.parameters.median_of_beats)

    def save(self, transient: bool) -> State:
        return super().save(transient) | self._filter.save(transient)

    def load(self, state: Mapping[str, Floats]) -> None:
        super().load(state)
        self._filter.load(state)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        if self._row is None:
            traces, extras = self._parts.spread([self._unknown], [len(hops.times)])
            hops.extras.update(extras)
            return traces
        ecg = self._filter.push(hops.other.new[self._row : self._row + 1])[0]
        least = self.parameters.smallest_uv**2
        rates = _rates(ecg, hops.first, least, self._beat, self._recent, self._intervals)[None]
        sides = hops.extras[sides_key("heart_rate")] = rates.repeat(len(SIDES), 0)
        sides[:-1] = np.nan
        return {"heart_rate": rates.repeat(len(self.layout.eeg), 0)}


@njit(cache=True, nogil=True)
def _rates(
    ecg: Floats, first: int, least: float, beat: Floats, recent: Floats, intervals: Floats
) -> Floats:
    out = np.empty(len(ecg) // HOP)
    for hop in range(len(out)):
        slot = (first + hop) % len(recent)
        recent[slot, 0] = recent[slot, 1] = recent[slot, 2] = 0.0
        largest = squares = fourths = 0.0
        for past in range(len(recent)):
            largest = max(largest, recent[past, 0])
            squares += recent[past, 1]
            fourths += recent[past, 2]
        for i in range(HOP):
            now, square = (first + hop) * HOP + i, ecg[hop * HOP + i] ** 2
            energy = beat[_ENERGY] + _SMOOTHING * (square - beat[_ENERGY])
            beat[_ENERGY] = energy if energy > 1e-100 else 0.0  # Denormals are very slow.
            recent[slot, 0] = max(recent[slot, 0], energy)
            recent[slot, 1] += square
            recent[slot, 2] += square**2
            if energy > max(beat[_CANDIDATE], _BEAT_SHARE_OF_LARGEST * largest, least):
                beat[_CANDIDATE], beat[_CANDIDATE_AT] = energy, now
            elif beat[_CANDIDATE] and now - beat[_CANDIDATE_AT] >= _REFRACTORY:
                interval = beat[_CANDIDATE_AT] - beat[_LAST_BEAT]
                intervals[int(beat[_INTERVALS]) % len(intervals)] = interval
                beat[_INTERVALS] = beat[_INTERVALS] + 1 if interval <= _LONGEST_INTERVAL else 0
                beat[_CANDIDATE], beat[_LAST_BEAT] = 0.0, beat[_CANDIDATE_AT]
        spiky = fourths * len(recent) * HOP > _LEAST_KURTOSIS * squares**2
        if not spiky or (first + hop + 1) * HOP - beat[_LAST_BEAT] > _LONGEST_INTERVAL:
            beat[_INTERVALS] = 0
        known = min(int(beat[_INTERVALS]), len(intervals))
        ready = known >= _FEWEST_INTERVALS and first + hop >= len(recent)
        out[hop] = 60 * RATE / _median(intervals, known) if ready else np.nan
    return out


@njit(cache=True, nogil=True)
def _median(values: Floats, count: int) -> float:
    # NumPy's takes seconds to compile.
    median = np.inf
    for candidate in range(count):
        reached = 0
        for other in range(count):
            reached += values[other] <= values[candidate]
        if 2 * reached > count:
            median = min(median, values[candidate])
    return median
