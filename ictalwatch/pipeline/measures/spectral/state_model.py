"""The linear discriminant that the `states` study fits, as plain JSON."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from ictalwatch.contract.analysis import HOP, RATE
from ictalwatch.contract.base import Line, Model
from ictalwatch.pipeline import model_files
from ictalwatch.pipeline.conditioning.filters import butterworth, notch
from ictalwatch.pipeline.stage import Floats

StateName = Literal["free", "pre", "seizure"]
# A state's place here is its value in the trace.
STATES: tuple[StateName, ...] = ("free", "pre", "seizure")

_LARGEST_FILE = 2**16
_REMEDY = "Give the state_model.json that `ictalwatch study states` wrote"


class Features(Model):
    """How permutation entropy is taken. It depends on the band, so a model carries its own."""

    band_hz: tuple[float, float] = (0.5, 35.0)
    window: int = Field(512, ge=HOP, le=4096)
    order: int = Field(4, ge=2, le=7)
    scales: int = Field(5, ge=1, le=20)

    @model_validator(mode="after")
    def _can_be_computed(self) -> Self:
        if not 0.05 <= self.band_hz[0] < self.band_hz[1] < RATE / 2:
            raise ValueError(f"band_hz needs two rising frequencies from 0.05 to {RATE // 2} Hz")
        if self.window < self.order * self.scales:
            raise ValueError(f"window must be at least order × scales, {self.order * self.scales}")
        return self

    def sections(self) -> Floats:
        """A causal filter, so that no seizure leaks back into the seconds before it."""
        low, high = self.band_hz
        # So gentle a low-pass leaves enough mains to change the rank patterns.
        return np.vstack(
            [butterworth(2, low, True), butterworth(4, high, False), notch(50), notch(60)]
        )


class StateModel(Features):
    """The state with the highest `weights` · entropies + `intercepts` wins."""

    format: Literal["ictalwatch state model"] = "ictalwatch state model"
    version: Literal[1] = 1
    states: tuple[StateName, ...] = Field(min_length=2, max_length=len(STATES))
    weights: tuple[tuple[float, ...], ...]
    intercepts: tuple[float, ...]
    fitted_channels: tuple[Line, ...] = ()
    fitted_subjects: int = 0
    held_out_accuracy: float | None = None

    @model_validator(mode="after")
    def _has_a_row_for_each_state(self) -> Self:
        rows = {len(self.states), len(self.weights), len(self.intercepts)}
        if len(rows) > 1 or any(len(row) != self.scales for row in self.weights):
            raise ValueError("there must be a weight for each state and scale")
        return self

    def classify(self, entropies: Floats) -> Floats:
        """(scale, ...) to places in STATES; NaN where an entropy is."""
        scores = np.zeros((*entropies.shape[1:], len(self.states))) + self.intercepts
        # Not a matrix product, whose rounding could change with the number of hops.
        for values, weights in zip(entropies, np.transpose(self.weights), strict=True):
            scores += values[..., None] * weights
        places = np.array([float(STATES.index(state)) for state in self.states])
        return np.where(np.isnan(scores[..., 0]), np.nan, places[scores.argmax(axis=-1)])


def load(path: Path) -> StateModel:
    """Raises ValueError, which quotes nothing from the file: it may not be a model at all."""
    try:
        return StateModel.model_validate_json(model_files.content(path, _LARGEST_FILE))
    except FileNotFoundError:
        raise ValueError(f"{path} is missing or is not a state model. {_REMEDY}") from None
    except OSError as error:
        raise ValueError(
            f"{path} cannot be read: {error.strerror}. Check its permissions"
        ) from None
    except ValidationError as error:
        if any(mistake["loc"] == ("version",) for mistake in error.errors()):
            raise ValueError(f"{path} is from another release. Run the study again") from None
        raise ValueError(f"{path} is damaged or is not a state model. {_REMEDY}") from None
