"""Asymmetry: 100 (R − L) / (R + L) of the power in mirror channels, so right is up."""

import numpy as np
from pydantic import Field

from ictalwatch.contract.base import Model
from ictalwatch.contract.montage import mirror
from ictalwatch.entropy._native import kernel
from ictalwatch.pipeline.measures.base import Layout, Trace
from ictalwatch.pipeline.measures.trends.hemispheres import place
from ictalwatch.pipeline.measures.trends.spectral import (
    Band,
    SpectralMeasure,
    band_sum,
    bins_of,
    recent_mean,
    updates_in,
    with_sides,
)
from ictalwatch.pipeline.stage import Counts, Floats

_FEWEST_UPDATES = updates_in(4)


class Parameters(Model):
    band_hz: Band = (1.0, 18.0)
    window_s: float = Field(10.0, ge=4, le=600)


class Asymmetry(SpectralMeasure[Parameters]):
    """Both channels of a pair have the pair's value. It belongs to no side, only to "all"."""

    TABLE = "asymmetry"
    PARAMETERS = Parameters
    TRANSIENT = (*SpectralMeasure.TRANSIENT, "_recent")

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        rows = self.hemispheres.rows
        by_place = {place(channel): row for row, channel in reversed(list(enumerate(rows)))}
        # Each row's left and right. Those without a mirror point past the end.
        self._pairs = np.full((len(rows), 2), len(rows))
        for row, channel in enumerate(rows):
            opposite = by_place.get(frozenset(map(mirror, place(channel))))
            if channel.side in ("left", "right") and opposite is not None:
                self._pairs[row] = (row, opposite) if channel.side == "left" else (opposite, row)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [Trace("asymmetry", "Asymmetry", "%", parameters.window_s, -100, 100, -100, 100)]

    @property
    def lacks(self) -> str | None:
        paired = self._pairs[: self.hemispheres.recorded] < len(self._pairs)
        return None if paired.any() else "pair of channels that mirror each other"

    def reset(self) -> None:
        shape = (len(self._pairs), updates_in(self.parameters.window_s), 2)
        self._recent: Floats = np.full(shape, np.nan)
        super().reset()

    def update(self, power: Floats, number: int) -> Floats:
        band, recorded = bins_of(self.parameters.band_hz), self.hemispheres.recorded
        percent = _percentages(power, band, self._pairs, self._recent, number)
        values = with_sides(percent, self.hemispheres.members, recorded)
        values[recorded:-1] = np.nan
        return values


@kernel
def _percentages(
    power: Floats, band: tuple[int, int], pairs: Counts, recent: Floats, number: int
) -> Floats:
    paired, percent = np.empty((len(pairs), 2)), np.empty((len(pairs), 1))
    for row in range(len(pairs)):
        left = right = np.nan
        if pairs[row, 0] < len(pairs):
            left, right = band_sum(power, pairs[row, 0], band), band_sum(power, pairs[row, 1], band)
        known = not np.isnan(left + right)
        paired[row, 0], paired[row, 1] = (left, right) if known else (np.nan, np.nan)
    means = recent_mean(recent, paired, number, _FEWEST_UPDATES)
    for row in range(len(pairs)):
        percent[row, 0] = 100 * (means[row, 1] - means[row, 0]) / (means[row, 1] + means[row, 0])
    return percent
