"""Spectral entropy in three bands, and each one's running slope (Blanco et al. 2013)."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from ictalwatch.contract.analysis import HOP, HOP_S, RATE
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.conditioning.filters import BandPass
from ictalwatch.pipeline.measures.base import Hops, Layout, Trace
from ictalwatch.pipeline.measures.spectral import formulas
from ictalwatch.pipeline.measures.spectral.long_window import LongWindow
from ictalwatch.pipeline.stage import Floats, Stage

WINDOW = 4096
# The fewest whole hops between windows that do not overlap.
STRIDE = -(-WINDOW // HOP)
_STRIDE_MIN = STRIDE * HOP_S / 60
_FEWEST_WINDOWS = 15


def _check_edges(edges: tuple[float, float]) -> tuple[float, float]:
    if not 1 <= edges[0] < edges[1] < RATE / 2:
        raise ValueError(f"give two rising frequencies between 1 and {RATE // 2} Hz")
    return edges


Edges = Annotated[tuple[float, float], AfterValidator(_check_edges)]
Notches = Annotated[tuple[Annotated[float, Field(ge=10, le=125)], ...], Field(max_length=8)]


class Parameters(Model):
    edges_hz: Edges = (12.0, 32.0)
    notch_hz: Notches = (50.0, 60.0)
    slope_min: float = Field(28.0, ge=4, le=240)


class BandEntropy(LongWindow[Parameters]):
    """Reads the raw EEG, because most of the high band lies beyond the analysis filters."""

    TABLE = "band_entropy"
    PARAMETERS = Parameters
    TRANSIENT = (*LongWindow.TRANSIENT, "_lead_in", "_recent")

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters, STRIDE * HOP, STRIDE)
        self._filter = BandPass(len(layout.eeg), formulas.mains_notches(parameters.notch_hz))
        self._bands = formulas.band_filters(parameters.edges_hz)
        # Loads the kernels now, and not 16 s into a patient's signal.
        formulas.band_entropies(np.zeros((1, 64)), self._bands)
        windows = round(parameters.slope_min / _STRIDE_MIN)
        self._minutes = np.linspace(0, windows * _STRIDE_MIN, windows, endpoint=False)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        low, high = parameters.edges_hz
        spans = (f"below {low:g} Hz", f"{low:g}–{high:g} Hz", f"above {high:g} Hz")
        bands = list(zip(formulas.BAND_NAMES, spans, strict=True))
        slope_s = parameters.slope_min * 60
        return [
            Trace(f"sen_{band}", f"Spectral entropy {span}", "", WINDOW / RATE, 0.3, 1, 0, 1)
            for band, span in bands
        ] + [
            Trace(
                f"sen_{band}_slope", f"Spectral entropy slope {span}", "/min", slope_s, -0.02, 0.02
            )
            for band, span in bands
        ]

    def parts(self) -> dict[str, Stage]:
        return {"filter": self._filter}

    def reset(self) -> None:
        super().reset()
        channels = len(self.layout.eeg)
        # The notch takes a segment's first sample as zero, so zeros are a settled start.
        self._lead_in: Floats = np.zeros((channels, self._bands.shape[1] - 1))
        self._recent: Floats = np.full((len(self._bands), channels, len(self._minutes)), np.nan)

    def source(self, hops: Hops) -> Floats:
        return hops.raw.new

    def update(self, window: Floats, number: int) -> Floats:
        notched, lead = self._filter.push(window), self._lead_in.shape[1]
        wanting = WINDOW + lead - window.shape[1]
        samples = np.hstack([self._lead_in[:, -wanting:], notched])
        self._lead_in = notched[:, -lead:].copy()
        entropies = formulas.band_entropies(samples, self._bands)
        entropies[:, np.isnan(window.sum(axis=1))] = np.nan
        self._recent = np.dstack([self._recent[:, :, 1:], entropies])
        slopes, _ = formulas.line_fits(self._minutes, self._recent)
        too_few = np.isfinite(self._recent).sum(axis=2) < _FEWEST_WINDOWS
        slopes[too_few | np.isnan(entropies)] = np.nan
        return np.vstack([entropies, slopes])
