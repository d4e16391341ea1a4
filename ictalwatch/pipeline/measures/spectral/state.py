"""Which of a fitted model's states each channel resembles (Ouyang et al. 2013)."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import field_validator

from ictalwatch import entropy
from ictalwatch.contract.analysis import HOP, RATE
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.conditioning.filters import BandPass
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Trace
from ictalwatch.pipeline.measures.spectral import state_model
from ictalwatch.pipeline.stage import Floats, Stage


class Parameters(Model):
    model: Path | None = None

    @field_validator("model")
    @classmethod
    def _can_be_loaded(cls, path: Path | None) -> Path | None:
        if path:
            state_model.load(path)
        return path


class StateTrace(Measure[Parameters]):
    """Takes permutation entropy in the model's own band, which differs from the monitor's."""

    TABLE = "state"
    PARAMETERS = Parameters
    TRANSIENT = ("_tail",)

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self._model = state_model.load(parameters.model) if parameters.model else None
        features = self._model or state_model.Features()
        self._channels = len(layout.eeg) if self._model else 0
        self._lead = features.window - HOP
        self._filter = BandPass(self._channels, features.sections())
        self._kernel = entropy.SlidingPermutation(
            len(layout.eeg), features.window, HOP, order=features.order, scales=features.scales
        )

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        if parameters.model is None:
            return []
        seconds = state_model.load(parameters.model).window / RATE
        label = "Resembles (0 seizure-free, 1 pre-seizure, 2 seizure; not a prediction)"
        return [Trace("state", label, "", seconds, 0, 2, 0, 2)]

    @property
    def past(self) -> int:
        return 0

    def parts(self) -> dict[str, Stage]:
        return {"filter": self._filter}

    def reset(self) -> None:
        self._tail: Floats = np.full((self._channels, self._lead), np.nan)
        self._primed = False

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        if self._model is None:
            return {}
        raw = hops.raw.new
        block = np.where(np.isnan(raw), np.nan, self._filter.push(raw))
        joined = np.hstack([self._tail, block])
        self._tail = joined[:, block.shape[1] :]
        if not self._primed:
            self._kernel.reset()
            block, self._primed = joined, True
        states = self._model.classify(np.array(list(self._kernel.push(block).values())))
        # A dead lead has the lowest entropy of all, and would read as a seizure.
        return {"state": np.where(hops.usable, states, np.nan)}
