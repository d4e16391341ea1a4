"""The seizure detector, as a measure."""

from collections.abc import Mapping, Sequence
from math import ceil
from pathlib import Path
from typing import Any, Self

import numpy as np
from numba import njit
from pydantic import Field, field_validator, model_validator

from ictalwatch.contract.analysis import LIKELIHOOD
from ictalwatch.contract.base import Model, Name
from ictalwatch.pipeline.detector import external, model, scorer, spike_wave, steps
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.descriptors import WINDOW_S
from ictalwatch.pipeline.detector.lesson import Lesson
from ictalwatch.pipeline.detector.tracker import Tracker
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Trace
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Stage

# What the detector saw, among the extras, for explaining alarms. The last axis of these counts
# steps, not hops: (steps,), (derivations, steps) and (derivations, samples).
STEP_TIMES, SCORES, SIGNAL = "detector_times", "detector_scores", "detector_signal"


class Parameters(Model):
    model: Path | None = None
    scorer: Name | None = None  # An installed one, instead of a model's file.
    scorer_settings: dict[str, Any] = Field(default_factory=dict)
    # Spike-and-wave runs alarm from this length. Those under 10 s are findings in any case.
    spike_wave_alarm_s: float = Field(
        spike_wave.SEIZURE_S, ge=spike_wave.SHORTEST_S, le=spike_wave.SEIZURE_S
    )
    # With a smaller share of its channels left, the detector says that it is blind.
    min_good_share: float = Field(0.25, ge=0, le=1)

    @field_validator("model")
    @classmethod
    def _can_be_loaded(cls, path: Path | None) -> Path | None:
        if path:
            model.load(path)
        return path

    @model_validator(mode="after")
    def _names_one_model(self) -> Self:
        if self.model and self.scorer:
            raise ValueError("give a model or a scorer, not both")
        if self.scorer_settings and not self.scorer:
            raise ValueError("scorer_settings needs a scorer")
        if self.scorer:
            model_of(self)
        return self


def model_of(parameters: Parameters) -> scorer.Model:
    if parameters.scorer:
        return external.installed_scorer(parameters.scorer, parameters.scorer_settings)
    return model.load(parameters.model)


class Detector(Measure[Parameters]):
    """Decides every fourth hop, and holds its values in between."""

    TABLE = "detector"
    PARAMETERS = Parameters
    TRANSIENT = ("_held",)

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self.model = model_of(parameters)
        self.derivations = Derivations(layout.eeg)
        self._stepper = steps.Stepper(self.derivations, len(layout.eeg))
        self._tracker = Tracker(self.derivations, self.model, parameters.spike_wave_alarm_s)
        read = {*self.derivations.plus, *self.derivations.other}
        self._fewest_good = ceil(parameters.min_good_share * len(read))
        self._no_steps, self._no_places = np.empty((len(self.derivations), 0)), np.empty(0, int)

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [Trace(LIKELIHOOD, "Seizure likelihood", "", WINDOW_S, 0, 1, 0.03, 0.98)]

    @property
    def past(self) -> int:
        return steps.PAST

    @property
    def failure(self) -> str | None:
        return self._tracker.failure

    def parts(self) -> dict[str, Stage]:
        return {"stepper": self._stepper, "tracker": self._tracker}

    def reset(self) -> None:
        self._held: Floats = np.full(len(self.layout.eeg), np.nan)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        evidence = scores = signal = self._no_steps
        places, times = self._no_places, hops.times[:0]
        if completed := self._stepper.push(hops):
            some, places = completed
            evidence, scores, findings = self._tracker.push(some)
            signal, times = some.signal, some.times
            hops.findings.extend(findings)
        hops.extras.update({STEP_TIMES: times, SCORES: scores, SIGNAL: signal})
        ends = self.derivations.plus, self.derivations.other
        return {
            LIKELIHOOD: _by_hop(evidence, places, *ends, hops.usable, self._fewest_good, self._held)
        }

    def explain(self, trace: str, onset: float, raised: float) -> dict[str, Any]:
        return {"model": self.model.version}

    def pin_baseline(self, teacher: Self | None) -> None:
        self._tracker.pin_baseline(teacher._tracker if teacher else None)

    @property
    def baseline_span(self) -> tuple[float, float] | None:
        return self._tracker.baseline_span

    def teach(self, lessons: Sequence[Lesson]) -> None:
        self._tracker.teach(lessons)


@njit(cache=True, nogil=True)
def _by_hop(
    evidence: Floats,
    places: Counts,
    plus: Counts,
    other: Counts,
    usable: Mask,
    fewest_good: int,
    held: Floats,
) -> Floats:
    """Each channel has the likelihood of its likeliest derivation, as of the last step."""
    out, step = np.empty(usable.shape), 0
    for hop in range(usable.shape[1]):
        if step < len(places) and places[step] == hop:
            held[:], good = np.nan, 0
            for row in range(len(plus)):
                likelihood = 1 / (1 + np.exp(-evidence[row, step]))
                for channel in (plus[row], other[row]):
                    if not (np.isnan(likelihood) or held[channel] >= likelihood):
                        good += np.isnan(held[channel])
                        held[channel] = likelihood
            if good < fewest_good:
                held[:] = np.nan
            step += 1
        for channel in range(len(held)):
            out[channel, hop] = held[channel] if usable[channel, hop] else np.nan
    return out
