"""Multiscale permutation entropy (Ouyang 2013)."""

from typing import Self

from pydantic import Field, model_validator

from ictalwatch import entropy
from ictalwatch.contract.analysis import HOP, RATE
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.measures.base import Kernel, SlidingMeasure, Trace


class Parameters(Model):
    window: int = Field(512, ge=HOP, le=4096)
    order: int = Field(4, ge=2, le=7)
    scales: int = Field(5, ge=1, le=20)

    @model_validator(mode="after")
    def _holds_a_pattern(self) -> Self:
        if self.window < self.order * self.scales:
            raise ValueError(f"window must be at least order × scales, {self.order * self.scales}")
        return self


class Permutation(SlidingMeasure[Parameters]):
    TABLE = "permutation"
    PARAMETERS = Parameters

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        seconds = parameters.window / RATE
        return [
            Trace(f"pe{scale}", f"Permutation entropy, scale {scale}", "", seconds, 0.3, 1, 0, 1)
            for scale in range(1, parameters.scales + 1)
        ]

    def kernel(self) -> Kernel:
        channels = len(self.layout.eeg)
        return entropy.SlidingPermutation(channels, hop=HOP, **self.parameters.model_dump())
