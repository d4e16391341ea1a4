"""Amplitude-integrated EEG: the peak-to-peak size of the 2–15 Hz band."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from ictalwatch.contract.analysis import HOP, HOP_S, RATE
from ictalwatch.contract.base import Model
from ictalwatch.entropy._native import LANES, kernel, load, magnitude, pointer, spread, store
from ictalwatch.pipeline.conditioning import summaries
from ictalwatch.pipeline.conditioning.filters import butterworth
from ictalwatch.pipeline.conditioning.sections import through
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Trace
from ictalwatch.pipeline.measures.trends.extras import sides_key
from ictalwatch.pipeline.measures.trends.hemispheres import Hemispheres
from ictalwatch.pipeline.stage import Counts, Floats, Mask

# One zero and one pole that rise about 12 dB a decade across the band.
_TILT_HZ = (2.5, 14.0)
# Until the smoothing has filled, the trace would dip as if the EEG were suppressed.
_SETTLING_TIME_CONSTANTS = 4


class Parameters(Model):
    low_hz: float = Field(2.0, ge=0.5, le=5)
    high_hz: float = Field(15.0, ge=12, le=40)
    smoothing_s: float = Field(0.5, ge=0.1, le=5)


class AmplitudeIntegrated(Measure[Parameters]):
    TABLE = "aeeg"
    PARAMETERS = Parameters
    TRANSIENT = ("_delays", "_envelope", "_good_hops")

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self._hemispheres = Hemispheres(layout.eeg)
        self._sections = _sections(parameters)
        self._smoothing = 1 - math.exp(-1 / (parameters.smoothing_s * RATE))
        self._settling = round(_SETTLING_TIME_CONSTANTS * parameters.smoothing_s / HOP_S)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [
            Trace(
                "aeeg", "Amplitude-integrated EEG", "µV", parameters.smoothing_s, 0, 100, 0, 10_000
            )
        ]

    @property
    def past(self) -> int:
        return 0

    def reset(self) -> None:
        rows = len(self._hemispheres.rows)
        self._delays: Floats = np.zeros((len(self._sections), 2, rows))
        self._envelope: Floats = np.zeros(rows)
        self._good_hops: Counts = np.zeros(rows, np.int64)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        values = _envelopes(
            hops.bridged.new,
            hops.filtered.new,
            hops.usable,
            self._hemispheres.plus,
            self._hemispheres.minus,
            self._sections,
            self._smoothing,
            self._settling,
            self._delays,
            self._envelope,
            self._good_hops,
        )
        hops.extras[sides_key("aeeg")] = self._hemispheres.means(values)
        return {"aeeg": values[: self._hemispheres.recorded]}


def _sections(parameters: Parameters) -> Floats:
    """Scaled so that the mean size of a filtered 10 Hz sine is its peak-to-peak size."""
    zero, pole = (math.exp(-2 * math.pi * corner / RATE) for corner in _TILT_HZ)
    sections = np.vstack(
        [
            [1, -zero, 0, -pole, 0],
            butterworth(4, parameters.low_hz, high_pass=True),
            butterworth(4, parameters.high_hz, high_pass=False),
        ]
    )
    delays = np.exp(-2j * np.pi * 10 / RATE * np.arange(3))
    gain = np.abs(np.prod(sections[:, :3] @ delays / (1 + sections[:, 3:] @ delays[1:])))
    sections[0, :3] *= np.pi / gain
    return sections


@kernel
def _envelopes(
    bridged: Floats,
    filtered: Floats,
    good: Mask,
    plus: Counts,
    minus: Counts,
    sections: Floats,
    smoothing: float,
    settling: int,
    delays: Floats,
    envelope: Floats,
    good_hops: Counts,
) -> Floats:
    hops, samples = good.shape[1], bridged.shape[1]
    out, by_time = np.empty((len(plus), hops)), np.zeros((HOP, LANES))
    lane_delays, lane_envelope = np.zeros((len(sections), 2, LANES)), np.zeros(LANES)
    for first in range(0, len(plus), LANES):
        lanes = min(LANES, len(plus) - first)
        for lane in range(lanes):
            lane_envelope[lane] = envelope[first + lane]
            for s in range(len(sections)):
                for k in range(2):
                    lane_delays[s, k, lane] = delays[s, k, first + lane]
        for hop in range(hops):
            for lane in range(lanes):
                one, other = plus[first + lane], minus[first + lane]
                x = pointer(bridged, one * samples + hop * HOP)
                y = pointer(bridged, other * samples + hop * HOP)
                for i in range(HOP):
                    by_time[i, lane] = x[i] - y[i] if other != one else x[i]
            size = load(pointer(lane_envelope, 0), 0)
            for i in range(HOP):
                band = through(load(pointer(by_time, i * LANES), 0), sections, lane_delays)
                size = size + spread(smoothing) * (magnitude(band) - size)
            store(pointer(lane_envelope, 0), 0, size)
            for lane in range(lanes):
                row = first + lane
                x = pointer(filtered, plus[row] * samples + hop * HOP)
                y = pointer(filtered, minus[row] * samples + hop * HOP)
                missing = 0
                for i in range(0 if summaries.peak_between(x, y, True, HOP)[1] else HOP):
                    missing += np.isnan(x[i] + y[i])
                good_hops[row] += 1
                if missing > HOP // 2 or not (good[plus[row], hop] and good[minus[row], hop]):
                    good_hops[row], lane_envelope[lane] = 0, 0.0
                out[row, hop] = lane_envelope[lane] if good_hops[row] > settling else np.nan
        for lane in range(lanes):
            envelope[first + lane] = lane_envelope[lane]
            for s in range(len(sections)):
                for k in range(2):
                    delays[s, k, first + lane] = lane_delays[s, k, lane]
    return out
