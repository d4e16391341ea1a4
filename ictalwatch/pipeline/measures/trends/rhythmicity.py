"""Rhythmicity, by our own definition: how far lasting spectral peaks stand over their flanks."""

import numpy as np
from pydantic import Field

from ictalwatch.contract.base import Model
from ictalwatch.entropy._native import kernel
from ictalwatch.pipeline.measures.base import Trace
from ictalwatch.pipeline.measures.trends.extras import SPECTRA
from ictalwatch.pipeline.measures.trends.spectral import (
    STEP_HZ,
    SpectralMeasure,
    recent_mean,
    updates_in,
    with_sides,
)
from ictalwatch.pipeline.stage import Floats

_SPECTRUM = "rhythmicity_spectrogram"
# In bins, so 1 to 2 Hz away: outside the taper's lobe, and short of a 3 Hz rhythm's harmonic.
_FLANKS = (-4, -3, -2, 2, 3, 4)
_PEAKS = np.array([round(hertz / STEP_HZ) for hertz in SPECTRA[_SPECTRUM].frequencies])
_BINS = int(_PEAKS[-1]) + max(_FLANKS) + 1
_DECIBELS = 10 / float(np.log(10))  # In a natural logarithm's unit.


class Parameters(Model):
    sustained_s: float = Field(6.0, ge=3, le=60)
    # Heights from `floor_db` to `floor_db + range_db` give 0 to 1.
    floor_db: float = Field(5.0, ge=0, le=30)
    range_db: float = Field(12.0, ge=1, le=60)


class Rhythmicity(SpectralMeasure[Parameters]):
    TABLE = "rhythmicity"
    PARAMETERS = Parameters
    SPECTRUM = _SPECTRUM
    TRANSIENT = (*SpectralMeasure.TRANSIENT, "_recent")

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [Trace("rhythmicity", "Rhythmicity", "", parameters.sustained_s, 0, 1, 0, 1)]

    def reset(self) -> None:
        shape = (len(self.hemispheres.rows), updates_in(self.parameters.sustained_s), _BINS)
        self._recent: Floats = np.full(shape, np.nan)
        super().reset()

    def update(self, power: Floats, number: int) -> Floats:
        # In a mean of logarithms a single burst counts for little, however large it is.
        lasting = recent_mean(self._recent, np.log(power[:, :_BINS]), number, self._recent.shape[1])
        spectrum, strongest = _heights(lasting, self.parameters.floor_db, self.parameters.range_db)
        traces = with_sides(strongest, self.hemispheres.members, self.hemispheres.recorded)
        return np.concatenate([traces, self.hemispheres.means(spectrum).ravel()])


@kernel
def _heights(lasting: Floats, floor_db: float, range_db: float) -> tuple[Floats, Floats]:
    """(row, peak) from 0 to 1, and (row, 1) of the highest, from a natural-log spectrum."""
    heights, strongest = np.empty((len(lasting), len(_PEAKS))), np.zeros((len(lasting), 1))
    for row in range(len(lasting)):
        for column, peak in enumerate(_PEAKS):
            flanks = 0.0
            for distance in _FLANKS:
                # The high-pass empties bin 0, which would make every slow wave a peak.
                flanks += lasting[row, max(1, peak + distance)]
            decibels = _DECIBELS * (lasting[row, peak] - flanks / len(_FLANKS))
            height = (decibels - floor_db) / range_db
            heights[row, column] = height = 0.0 if height < 0 else 1.0 if height > 1 else height
            if height > strongest[row, 0] or np.isnan(height):
                strongest[row, 0] = height
    return heights, strongest
