"""The alpha/delta ratio, which falls as the EEG slows."""

import numpy as np
from pydantic import Field

from ictalwatch.contract.base import Model
from ictalwatch.entropy._native import kernel
from ictalwatch.pipeline.measures.base import Trace
from ictalwatch.pipeline.measures.trends.spectral import (
    Band,
    SpectralMeasure,
    band_sum,
    bins_of,
    recent_mean,
    updates_in,
    with_sides,
)
from ictalwatch.pipeline.stage import Floats

_FEWEST_UPDATES = updates_in(10)


class Parameters(Model):
    alpha_hz: Band = (8.0, 13.0)
    delta_hz: Band = (1.0, 4.0)
    window_s: float = Field(120.0, ge=10, le=600)


class AlphaDelta(SpectralMeasure[Parameters]):
    TABLE = "adr"
    PARAMETERS = Parameters
    TRANSIENT = (*SpectralMeasure.TRANSIENT, "_recent")

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [Trace("adr", "Alpha/delta ratio", "", parameters.window_s, 0, 2, 0)]

    def reset(self) -> None:
        shape = (len(self.hemispheres.rows), updates_in(self.parameters.window_s), 2)
        self._recent: Floats = np.full(shape, np.nan)
        super().reset()

    def update(self, power: Floats, number: int) -> Floats:
        bands = bins_of(self.parameters.alpha_hz), bins_of(self.parameters.delta_hz)
        ratios = _ratios(power, *bands, self._recent, number)
        return with_sides(ratios, self.hemispheres.members, self.hemispheres.recorded)


@kernel
def _ratios(
    power: Floats, alpha: tuple[int, int], delta: tuple[int, int], recent: Floats, number: int
) -> Floats:
    bands, ratios = np.empty((len(power), 2)), np.empty((len(power), 1))
    for row in range(len(power)):
        bands[row, 0], bands[row, 1] = band_sum(power, row, alpha), band_sum(power, row, delta)
    means = recent_mean(recent, bands, number, _FEWEST_UPDATES)
    for row in range(len(power)):
        ratios[row, 0] = means[row, 0] / means[row, 1]
    return ratios
