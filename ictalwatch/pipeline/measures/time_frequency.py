"""Rényi entropy, number of components and SVD entropy of the spectrogram (Colominas 2017)."""

from collections.abc import Mapping

import numpy as np
from numba import njit
from pydantic import Field

from ictalwatch import entropy
from ictalwatch.contract.analysis import HOP, RATE
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.measures.base import Hops, Kernel, SlidingMeasure, Trace
from ictalwatch.pipeline.stage import Floats

_NAMES = ("renyi", "components", "svd")


class Parameters(Model):
    taps: int = Field(51, ge=HOP, le=512)
    columns: int = Field(5, ge=2, le=64)
    max_hz: int = Field(45, ge=30, le=RATE // 2)
    # Neighbouring hops barely correlate; nine of them are about the paper's one-second epoch.
    mean_of_hops: int = Field(9, ge=1, le=100)


class TimeFrequency(SlidingMeasure[Parameters]):
    TABLE = "time_frequency"
    PARAMETERS = Parameters
    TRANSIENT = ("_recent",)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        samples = parameters.taps + parameters.columns - 1 + (parameters.mean_of_hops - 1) * HOP
        seconds = samples / RATE
        return [
            Trace("renyi", "Rényi entropy", "bits", seconds, 5, 7.5, 0, 20),
            Trace("components", "Number of components", "", seconds, 0.5, 3, 0),
            Trace("svd", "SVD entropy", "bits", seconds, 0, 0.8, 0, 10),
        ]

    def kernel(self) -> Kernel:
        shape = self.parameters.model_dump(exclude={"mean_of_hops"})
        return entropy.SlidingTimeFrequency(len(self.layout.eeg), rate=RATE, hop=HOP, **shape)

    def reset(self) -> None:
        super().reset()
        shape = (len(_NAMES), len(self.layout.eeg), self.parameters.mean_of_hops)
        self._recent: Floats = np.full(shape, np.nan)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        values = super().push(hops)
        means = _running_means(
            values["renyi"], values["components"], values["svd"], self._recent, hops.first
        )
        return {"renyi": means[0], "components": means[1], "svd": means[2]}


@njit(cache=True, nogil=True)
def _running_means(
    renyi: Floats, components: Floats, svd: Floats, recent: Floats, first: int
) -> Floats:
    # Summed afresh each time: a running sum would drift, and never recover from a NaN.
    _, channels, length = recent.shape
    out = np.empty((len(_NAMES), channels, renyi.shape[1]))
    for hop in range(renyi.shape[1]):
        newest = (first + hop) % length
        for trace, values in enumerate((renyi, components, svd)):
            for channel in range(channels):
                recent[trace, channel, newest] = values[channel, hop]
                total = 0.0
                for slot in range(length):
                    total += recent[trace, channel, slot]
                out[trace, channel, hop] = total / length
    return out
