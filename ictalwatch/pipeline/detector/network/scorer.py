"""Runs a few networks on one bed, and gives the mean of their log-odds, unless it is vetoed."""

from typing import Self

import numpy as np

from ictalwatch.entropy._native import kernel
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.network import inputs, layers
from ictalwatch.pipeline.detector.network.baseline import SHORTEST_WAIT, Baseline
from ictalwatch.pipeline.detector.network.field import Field
from ictalwatch.pipeline.detector.scorer import Scorer
from ictalwatch.pipeline.detector.steps import Steps
from ictalwatch.pipeline.stage import Counts, Flags, Floats, Singles, Stage


class NetworkScorer(Scorer):
    TRANSIENT = ("_signal", "_wave", "_power", "_memories", "_scored")
    most_steps = SHORTEST_WAIT

    def __init__(
        self, derivations: Derivations, weights: layers.Weights, averaged: int, threshold: float
    ) -> None:
        """The first `averaged` of the networks give the mean, and any other is a veto."""
        super().__init__(derivations)
        self._averaged = averaged
        self._weights, self._members, self._threshold = weights, len(weights[0]), threshold
        self._related, self._field = layers.relations(derivations), Field(derivations)
        self._baseline = Baseline(len(derivations), inputs.FEATURES + self._members * layers.SHAPES)
        self.reset()

    def parts(self) -> dict[str, Stage]:
        return {"baseline": self._baseline}

    def reset(self) -> None:
        rows = len(self.derivations)
        self._signal: Floats = np.zeros((rows, inputs.LOW_PASS_PAST))
        self._wave: Singles = np.zeros((rows, inputs.WAVE_PAST), np.float32)
        self._power: Singles = np.zeros((rows, inputs.LINES), np.float32)
        self._memories: Singles = np.zeros((self._members, rows, layers.MEMORY), np.float32)
        self._scored: Counts = np.zeros(1, np.int64)

    def score(self, steps: Steps) -> Floats:
        signal = np.concatenate([self._signal, steps.signal], axis=1)
        wave = np.concatenate([self._wave, inputs.low_passed(signal)[:, 1::2]], axis=1)
        self._signal = signal[:, -inputs.LOW_PASS_PAST :]
        self._wave = wave[:, -inputs.WAVE_PAST :]
        scaled, fixed = inputs.describe(wave, self._power)
        features = layers.shapes(scaled, fixed, self._weights, self._memories)
        changes, maturity = self._baseline.push(features, steps.usable, steps.times)
        head = self.derivations.near_eyes, steps.usable, self._related
        scores = layers.scores(
            features, changes, maturity, *head, self._weights, self._memories, self._scored[0]
        )
        self._scored[0] += len(steps.times)
        joined: Floats = _joined(scores, self._averaged, layers.VETO_MARGIN)
        return joined - self._threshold - self._field.loss(wave, steps.usable)

    def learn(self, judgements: Flags) -> None:
        self._baseline.judge(judgements)

    @property
    def baseline_span(self) -> tuple[float, float] | None:
        return self._baseline.span

    def pin_baseline(self, teacher: Self | None) -> None:
        self._baseline.pin(teacher._baseline if teacher else None)


@kernel
def _joined(scores: Floats, averaged: int, margin: float) -> Floats:
    members, rows, steps = scores.shape
    out = np.zeros((rows, steps))
    for row in range(rows):
        for step in range(steps):
            for member in range(averaged):
                out[row, step] += scores[member, row, step] / averaged
            for member in range(averaged, members):
                out[row, step] = min(out[row, step], scores[member, row, step] + margin)
    return out
