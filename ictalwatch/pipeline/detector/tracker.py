"""Follows one patient from step to step: a scorer's scores, lessons, spike-and-wave, evidence."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ictalwatch.pipeline.detector import spike_wave
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.evidence import Evidence
from ictalwatch.pipeline.detector.lesson import Lesson, combine
from ictalwatch.pipeline.detector.scorer import Model
from ictalwatch.pipeline.detector.similarity import Similarity
from ictalwatch.pipeline.detector.steps import Steps
from ictalwatch.pipeline.episode import Finding
from ictalwatch.pipeline.stage import Counts, Floats, Stage


class Reading(NamedTuple):
    """Arrays are (derivations, steps) of log-odds, and NaN where a derivation is not usable."""

    evidence: Floats  # Gathered over time.
    scores: Floats  # Each step's own.
    findings: list[Finding]


class Tracker(Stage):
    LASTING = ("_counters",)

    def __init__(
        self, derivations: Derivations, model: Model, spike_wave_s: float = spike_wave.SEIZURE_S
    ) -> None:
        self._version = model.version
        self._scorer = model.scorer(derivations)
        self._similarity = Similarity(len(derivations))
        self._spike_wave = spike_wave.SpikeWave(derivations)
        self._evidence = Evidence(self._scorer, spike_wave_s)
        # The evidence's lasting counters. Snapshots store them here.
        self._counters: Counts = np.zeros(2, np.int64)

    def parts(self) -> dict[str, Stage]:
        # Snapshots store these names, so they outlast any change of the attributes' names.
        return {
            **self._scorer.stored_as(self._version),
            "likeness": self._similarity,
            "evidence": self._evidence,
            "spike_wave": self._spike_wave,
        }

    @property
    def failure(self) -> str | None:
        return self._scorer.failure

    @property
    def baseline_span(self) -> tuple[float, float] | None:
        return self._scorer.baseline_span

    def pin_baseline(self, teacher: "Tracker | None") -> None:
        alike = teacher is not None and teacher._version == self._version
        self._scorer.pin_baseline(teacher._scorer if teacher and alike else None)

    def teach(self, lessons: Sequence[Lesson]) -> None:
        self._similarity.teach(combine(lessons, self._scorer.derivations.names))

    def push(self, steps: Steps) -> Reading:
        runs, most = self._spike_wave.push(steps), self._scorer.most_steps
        evidence, scores = np.empty(steps.usable.shape), np.empty(steps.usable.shape)
        for start in range(0, len(steps.times), most):
            some, span = steps.part(start, start + most), slice(start, start + most)
            own = np.array(self._scorer.score(some), np.float64, order="C")
            if own.shape != some.usable.shape:
                raise ValueError(f"the scorer gave {own.shape} scores for {some.usable.shape}")
            self._similarity.adjust(own, some)
            evidence[:, span], judgements = self._evidence.push(
                own, some.usable, runs.showing[:, span].copy(), runs.lengths[span], self._counters
            )
            scores[:, span] = own
            self._scorer.learn(judgements)
        return Reading(evidence, scores, runs.findings)
