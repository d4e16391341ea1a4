"""Amplitude-integrated EEG: the peak-to-peak size of the 2–15 Hz band."""

import math
from collections.abc import Mapping

import numpy as np
from numba import njit
from pydantic import Field

from ictalwatch.contract.analysis import HOP, HOP_S, RATE
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.conditioning.filters import butterworth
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
            np.ascontiguousarray(hops.bridged.new),
            np.ascontiguousarray(hops.filtered.new),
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


@njit(cache=True, nogil=True)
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
    rows = len(plus)
    out, x = np.empty((rows, good.shape[1])), np.empty(rows)
    for hop in range(good.shape[1]):
        for i in range(hop * HOP, (hop + 1) * HOP):
            for row in range(rows):
                x[row] = bridged[plus[row], i]
                if minus[row] != plus[row]:
                    x[row] -= bridged[minus[row], i]
            for s in range(len(sections)):
                b0, b1, b2 = sections[s, 0], sections[s, 1], sections[s, 2]
                a1, a2 = sections[s, 3], sections[s, 4]
                for row in range(rows):
                    y = b0 * x[row] + delays[s, 0, row]
                    y = y if abs(y) > 1e-100 else 0.0  # Denormals are very slow.
                    delays[s, 0, row] = b1 * x[row] - a1 * y + delays[s, 1, row]
                    delays[s, 1, row] = b2 * x[row] - a2 * y
                    x[row] = y
            for row in range(rows):
                envelope[row] += smoothing * (abs(x[row]) - envelope[row])
        for row in range(rows):
            missing = 0
            for i in range(hop * HOP, (hop + 1) * HOP):
                missing += np.isnan(filtered[plus[row], i] + filtered[minus[row], i])
            good_hops[row] += 1
            if missing > HOP // 2 or not (good[plus[row], hop] and good[minus[row], hop]):
                good_hops[row], envelope[row] = 0, 0.0
            out[row, hop] = envelope[row] if good_hops[row] > settling else np.nan
    return out
