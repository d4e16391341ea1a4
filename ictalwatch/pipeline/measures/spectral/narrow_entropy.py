"""Spectral entropy within one narrow band (Urigüen et al. 2017)."""

from math import log2

from pydantic import field_validator

from ictalwatch.contract.analysis import RATE
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.measures.base import Hops, Layout, Trace
from ictalwatch.pipeline.measures.spectral import formulas
from ictalwatch.pipeline.measures.spectral.long_window import LongWindow
from ictalwatch.pipeline.stage import Floats

EPOCH_S = 10.24
PUBLISHED_BAND_HZ = (6.25, 12.89)
STRIDE = 32


class Parameters(Model):
    band_hz: tuple[float, float] = PUBLISHED_BAND_HZ

    @field_validator("band_hz")
    @classmethod
    def _holds_some_bins(cls, band: tuple[float, float]) -> tuple[float, float]:
        if not 0 <= band[0] <= band[1] - 1 <= 49:
            raise ValueError("give [low, high] between 0 and 50 Hz, at least 1 Hz apart")
        return band


class NarrowEntropy(LongWindow[Parameters]):
    TABLE = "narrow_entropy"
    PARAMETERS = Parameters

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters, round(EPOCH_S * RATE), STRIDE)
        self._bins = formulas.bins_in(parameters.band_hz)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        low, high = parameters.band_hz
        most = log2(len(formulas.bins_in(parameters.band_hz)))
        label = f"Spectral entropy {low:g}–{high:g} Hz"
        return [
            Trace("sen_narrow", label, "bits", EPOCH_S, round(most / 2, 1), round(most, 1), 0, most)
        ]

    def source(self, hops: Hops) -> Floats:
        return hops.filtered.new

    def update(self, window: Floats, number: int) -> Floats:
        return formulas.shannon_bits(formulas.welch_power(window, RATE, self._bins))[None]
