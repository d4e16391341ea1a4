"""The seizure detector, as a measure."""

from collections.abc import Mapping, Sequence
from math import ceil
from pathlib import Path
from typing import Any, Self

import numpy as np
from numba import njit
from pydantic import Field, field_validator

from ictalwatch.contract.analysis import LIKELIHOOD
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.detector import descriptors, model, spike_wave
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.descriptors import Describer, Step
from ictalwatch.pipeline.detector.lesson import Lesson, combine
from ictalwatch.pipeline.detector.tracker import Tracker, likelihood
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Trace
from ictalwatch.pipeline.stage import Counts, Floats, Stage

# What the detector saw in each channel, among the extras: for explaining alarms.
CLUES = SCORE, RHYTHM_HZ, AMPLITUDE, REGULARITY = (
    "detector_score",
    "detector_rhythm_hz",
    "detector_amplitude",
    "detector_regularity",
)


class Parameters(Model):
    model: Path | None = None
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


class Detector(Measure[Parameters]):
    """Decides every fourth hop, and holds its values in between."""

    TABLE = "detector"
    PARAMETERS = Parameters
    TRANSIENT = ("_held",)

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self.model = model.load(parameters.model)
        self.derivations = Derivations(layout.eeg)
        self.tracker = Tracker(self.derivations, self.model, parameters.spike_wave_alarm_s)
        self._describer = Describer(self.derivations, len(layout.eeg))
        read = {*self.derivations.plus, *self.derivations.other}
        self._fewest_good = ceil(parameters.min_good_share * len(read))

    @classmethod
    def traces(cls, parameters: Parameters) -> list[Trace]:
        return [Trace(LIKELIHOOD, "Seizure likelihood", "", descriptors.WINDOW_S, 0, 1, 0.02, 0.98)]

    @property
    def past(self) -> int:
        return 0

    def parts(self) -> dict[str, Stage]:
        return {"describer": self._describer, "tracker": self.tracker}

    def reset(self) -> None:
        self._held: Floats = np.full((1 + len(CLUES), len(self.layout.eeg)), np.nan)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        out = np.empty((*self._held.shape, len(hops.times)))
        out[:] = self._held[:, :, None]
        for step in self._describer.push(hops.raw.new, hops.faults, hops.first):
            self._decide(step, hops)
            out[:, :, step.hop :] = self._held[:, :, None]
        hops.extras.update(zip(CLUES, out[1:], strict=True))
        return {LIKELIHOOD: np.where(hops.usable, out[0], np.nan)}

    def explain(self, trace: str, onset: float, raised: float) -> dict[str, Any]:
        return {"model": self.model.version}

    def pin_baseline(self, teacher: Self | None) -> None:
        self.tracker.baseline.pin(teacher.tracker.baseline if teacher else None)

    @property
    def baseline_span(self) -> tuple[float, float] | None:
        return self.tracker.baseline.span

    def teach(self, lessons: Sequence[Lesson]) -> None:
        self.tracker.similarity.examples = combine(lessons, self.derivations.names)

    def _decide(self, step: Step, hops: Hops) -> None:
        reading = self.tracker.push(step, float(hops.times[step.hop]))
        if reading.finding:
            hops.findings.append(reading.finding)
        described = step.descriptors
        by_derivation = np.array(
            [
                likelihood(reading.margins),
                reading.instant,
                described[:, descriptors.RHYTHM_HZ],
                np.exp(described[:, descriptors.SIZE]) * descriptors.MICROVOLTS_PER_SIZE,
                described[:, descriptors.REGULARITY],
            ]
        )
        good = _to_channels(
            by_derivation, self.derivations.plus, self.derivations.other, self._held
        )
        if good < self._fewest_good:
            self._held[0] = np.nan


@njit(cache=True, nogil=True)
def _to_channels(values: Floats, plus: Counts, other: Counts, out: Floats) -> int:
    """Gives each channel the values of its likeliest derivation. Counts the channels with one."""
    out[:] = np.nan
    good = 0
    for row in range(len(plus)):
        if np.isnan(values[0, row]):
            continue
        for channel in (plus[row], other[row]):
            good += np.isnan(out[0, channel])
            if not out[0, channel] >= values[0, row]:
                for k in range(len(values)):
                    out[k, channel] = values[k, row]
    return good
