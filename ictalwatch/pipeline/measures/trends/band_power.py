"""The power in the four clinical bands, and the spectral edge."""

from math import log10

import numpy as np
from numba import njit
from pydantic import Field

from ictalwatch.contract.base import Model
from ictalwatch.pipeline.measures.base import Layout, Trace
from ictalwatch.pipeline.measures.trends.spectral import (
    HIGHEST_HZ,
    STEP_HZ,
    Band,
    SpectralMeasure,
    recent_mean,
    updates_in,
    with_sides,
)
from ictalwatch.pipeline.stage import Counts, Floats

_BANDS = ("delta", "theta", "alpha", "beta")
_NAMES = (*(f"{band}_power" for band in _BANDS), "spectral_edge")
_FEWEST_UPDATES = updates_in(5)


class Parameters(Model):
    delta_hz: Band = (1.0, 4.0)
    theta_hz: Band = (4.0, 8.0)
    alpha_hz: Band = (8.0, 13.0)
    beta_hz: Band = (13.0, 30.0)
    edge_hz: Band = (1.0, 30.0)
    edge_percent: float = Field(95.0, ge=50, le=99)
    # Several bursts long, or under sedation the trend would only follow them up and down.
    window_s: float = Field(30.0, ge=10, le=120)


class BandPower(SpectralMeasure[Parameters]):
    TABLE = "band_power"
    PARAMETERS = Parameters
    TRANSIENT = (*SpectralMeasure.TRANSIENT, "_recent")

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        bands = [getattr(parameters, f"{name}_hz") for name in (*_BANDS, "edge")]
        self._ends: Counts = np.rint(np.array(bands) / STEP_HZ).astype(np.int64)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        window_s, edge = parameters.window_s, f"Spectral edge, {parameters.edge_percent:g}%"
        powers = [
            Trace(f"{band}_power", f"{band.title()} power", "dB", window_s, 0, 40)
            for band in _BANDS
        ]
        return [
            *powers,
            Trace(_NAMES[-1], edge, "Hz", window_s, 0, HIGHEST_HZ, *parameters.edge_hz),
        ]

    def reset(self) -> None:
        rows, bins = len(self.hemispheres.rows), round(HIGHEST_HZ / STEP_HZ) + 1
        self._recent: Floats = np.full((rows, updates_in(self.parameters.window_s), bins), np.nan)
        super().reset()

    def update(self, power: Floats, number: int) -> Floats:
        spectra = recent_mean(self._recent, power, number, _FEWEST_UPDATES)
        values = _summarise(spectra, self._ends, self.parameters.edge_percent / 100)
        return with_sides(values, self.hemispheres.members, self.hemispheres.recorded)


@njit(cache=True, nogil=True)
def _summarise(spectra: Floats, ends: Counts, share: float) -> Floats:
    """(row, band) in dB over 1 µV², but for the last band its edge in hertz.

    The area is taken in trapezoids, so two bands that meet share the bin between them.
    """
    out, below = np.full((len(spectra), len(ends)), np.nan), np.zeros(spectra.shape[1])
    for row, density in enumerate(spectra):
        for place in range(1, len(below)):
            below[place] = below[place - 1] + STEP_HZ * (density[place - 1] + density[place]) / 2
        for band in range(len(ends)):
            place, power = ends[band, 0], below[ends[band, 1]] - below[ends[band, 0]]
            if power > 0 and band < len(ends) - 1:
                out[row, band] = 10 * log10(power)
            elif power > 0:
                wanted = below[place] + share * power
                while below[place + 1] < wanted:
                    place += 1
                part = (wanted - below[place]) / (below[place + 1] - below[place])
                out[row, band] = STEP_HZ * (place + part)
    return out
