"""The alpha/delta ratio, which falls as the EEG slows."""

import numpy as np
from pydantic import Field

from ictalwatch.contract.base import Model
from ictalwatch.pipeline.measures.base import Trace
from ictalwatch.pipeline.measures.trends.extras import sides_key
from ictalwatch.pipeline.measures.trends.spectral import (
    Band,
    SpectralMeasure,
    bins_of,
    recent_mean,
    updates_in,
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

    def update(self, power: Floats, number: int) -> dict[str, Floats]:
        bands = np.empty((len(power), 2))
        bands[:, 0] = power[:, bins_of(self.parameters.alpha_hz)].sum(axis=1)
        bands[:, 1] = power[:, bins_of(self.parameters.delta_hz)].sum(axis=1)
        means = recent_mean(self._recent, bands, number, _FEWEST_UPDATES)
        ratios = means[:, :1] / means[:, 1:]
        return {
            "adr": ratios[: self.hemispheres.recorded, 0],
            sides_key("adr"): self.hemispheres.means(ratios)[:, 0],
        }
