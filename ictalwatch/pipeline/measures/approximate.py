"""Approximate and sample entropy (Diambra 1999)."""

from math import log

from pydantic import Field

from ictalwatch import entropy
from ictalwatch.contract.analysis import HOP, RATE
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.measures.base import Kernel, SlidingMeasure, Trace


class Parameters(Model):
    window: int = Field(250, ge=HOP, le=4096)
    m: int = Field(2, ge=1, le=5)
    r: float = Field(0.25, gt=0)
    absolute: bool = False


class Approximate(SlidingMeasure[Parameters]):
    TABLE = "approximate"
    PARAMETERS = Parameters

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        seconds = parameters.window / RATE
        most = round(log(seconds * RATE), 1)
        return [
            Trace("apen", "Approximate entropy", "nats", seconds, 0, 1.3, 0, most),
            Trace("sampen", "Sample entropy", "nats", seconds, 0, 1.8, 0, 2 * most),
        ]

    def kernel(self) -> Kernel:
        channels = len(self.layout.eeg)
        return entropy.SlidingApproximate(channels, hop=HOP, **self.parameters.model_dump())
