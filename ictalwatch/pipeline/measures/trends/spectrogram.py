"""The 0–20 Hz spectrogram of each side. It has no number per channel, so it is only an extra."""

import numpy as np

from ictalwatch.contract.base import Model
from ictalwatch.pipeline.measures.base import Trace
from ictalwatch.pipeline.measures.trends.extras import SPECTRA
from ictalwatch.pipeline.measures.trends.spectral import SpectralMeasure
from ictalwatch.pipeline.stage import Floats

_BINS = len(SPECTRA["spectrogram"].frequencies)


class Parameters(Model):
    """There are none: the archive and the pages rely on the frequencies."""


class Spectrogram(SpectralMeasure[Parameters]):
    TABLE = "spectrogram"
    PARAMETERS = Parameters
    SPECTRUM = "spectrogram"

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return []

    def update(self, power: Floats, number: int) -> Floats:
        amplitudes: Floats = np.sqrt(self.hemispheres.means(power)[:, :_BINS])
        return amplitudes.ravel()
