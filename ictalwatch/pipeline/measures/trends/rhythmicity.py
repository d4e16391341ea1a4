"""Rhythmicity, by our own definition: how far lasting spectral peaks stand over their flanks."""

import numpy as np
from pydantic import Field

from ictalwatch.contract.base import Model
from ictalwatch.pipeline.measures.base import Trace
from ictalwatch.pipeline.measures.trends.extras import SPECTRA, sides_key
from ictalwatch.pipeline.measures.trends.spectral import (
    STEP_HZ,
    SpectralMeasure,
    recent_mean,
    updates_in,
)
from ictalwatch.pipeline.stage import Floats

_SPECTRUM = "rhythmicity_spectrogram"
# In bins, so 1 to 2 Hz away: outside the taper's lobe, and short of a 3 Hz rhythm's harmonic.
_FLANKS = (-4, -3, -2, 2, 3, 4)
_PEAKS = [round(hertz / STEP_HZ) for hertz in SPECTRA[_SPECTRUM].frequencies]
_BINS = _PEAKS[-1] + max(_FLANKS) + 1


def _peak_heights() -> Floats:
    """The matrix that takes a natural-log spectrum to decibels over the flanks."""
    matrix = np.zeros((_BINS, len(_PEAKS)))
    for column, peak in enumerate(_PEAKS):
        matrix[peak, column] = 1
        for distance in _FLANKS:
            # The high-pass empties bin 0, which would make every slow wave a peak.
            matrix[max(1, peak + distance), column] -= 1 / len(_FLANKS)
    return matrix * (10 / float(np.log(10)))


_HEIGHTS = _peak_heights()


class Parameters(Model):
    sustained_s: float = Field(6.0, ge=3, le=60)
    # Heights from `floor_db` to `floor_db + range_db` give 0 to 1.
    floor_db: float = Field(5.0, ge=0, le=30)
    range_db: float = Field(12.0, ge=1, le=60)


class Rhythmicity(SpectralMeasure[Parameters]):
    TABLE = "rhythmicity"
    PARAMETERS = Parameters
    TRANSIENT = (*SpectralMeasure.TRANSIENT, "_recent")

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [Trace("rhythmicity", "Rhythmicity", "", parameters.sustained_s, 0, 1, 0, 1)]

    def reset(self) -> None:
        shape = (len(self.hemispheres.rows), updates_in(self.parameters.sustained_s), _BINS)
        self._recent: Floats = np.full(shape, np.nan)
        super().reset()

    def update(self, power: Floats, number: int) -> dict[str, Floats]:
        # In a mean of logarithms a single burst counts for little, however large it is.
        lasting = recent_mean(self._recent, np.log(power[:, :_BINS]), number, self._recent.shape[1])
        heights = (lasting @ _HEIGHTS - self.parameters.floor_db) / self.parameters.range_db
        spectrum = np.minimum(np.maximum(heights, 0), 1)
        strongest = spectrum.max(axis=1, keepdims=True)
        return {
            "rhythmicity": strongest[: self.hemispheres.recorded, 0],
            sides_key("rhythmicity"): self.hemispheres.means(strongest)[:, 0],
            _SPECTRUM: self.hemispheres.means(spectrum),
        }
