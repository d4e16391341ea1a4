"""Runs a few networks on one bed, and gives the mean of their log-odds."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.network import inputs, layers
from ictalwatch.pipeline.detector.network.baseline import SHORTEST_WAIT, Baseline
from ictalwatch.pipeline.detector.network.field import Field
from ictalwatch.pipeline.detector.scorer import Scorer
from ictalwatch.pipeline.detector.steps import Steps
from ictalwatch.pipeline.stage import Flags, Floats, Singles, Stage


class NetworkScorer(Scorer):
    TRANSIENT = ("_signal", "_wave", "_power", "_memories")
    most_steps = SHORTEST_WAIT

    def __init__(
        self, derivations: Derivations, members: Sequence[layers.Weights], threshold: float
    ) -> None:
        super().__init__(derivations)
        self._members, self._threshold = members, threshold
        self._related, self._field = layers.relations(derivations), Field(derivations)
        # The fixed features come first, and then each network's own.
        self._width = inputs.FEATURES + len(members) * layers.SHAPES
        self._firsts = range(inputs.FEATURES, self._width, layers.SHAPES)
        self._baseline = Baseline(len(derivations), self._width)
        self.reset()

    def parts(self) -> dict[str, Stage]:
        return {"baseline": self._baseline}

    def reset(self) -> None:
        rows = len(self.derivations)
        self._signal: Floats = np.zeros((rows, inputs.LOW_PASS_PAST))
        self._wave: Singles = np.zeros((rows, inputs.WAVE_PAST), np.float32)
        self._power: Singles = np.zeros((rows, inputs.LINES), np.float32)
        self._memories: Singles = np.zeros((len(self._members), rows, layers.MEMORY), np.float32)

    def score(self, steps: Steps) -> Floats:
        signal = np.concatenate([self._signal, steps.signal], axis=1)
        wave = np.concatenate([self._wave, inputs.low_passed(signal)[:, 1::2]], axis=1)
        self._signal = signal[:, -inputs.LOW_PASS_PAST :]
        self._wave = wave[:, -inputs.WAVE_PAST :]
        scaled, fixed = inputs.describe(wave, self._power)
        features = np.empty((*steps.usable.shape, self._width), np.float32)
        features[:, :, : inputs.FEATURES] = fixed
        each = list(zip(self._members, self._memories, self._firsts, strict=True))
        for weights, memory, first in each:
            layers.shapes(scaled, weights, memory, features, first)
        changes, maturity = self._baseline.push(features, steps.usable, steps.times)
        head = maturity, self.derivations.near_eyes, steps.usable, self._related
        total = np.zeros(steps.usable.shape)
        for weights, memory, first in each:
            total += layers.scores(features, changes, first, *head, weights, memory)
        return total / len(each) - self._threshold - self._field.loss(wave, steps.usable)

    def learn(self, judgements: Flags) -> None:
        self._baseline.judge(judgements)

    @property
    def baseline_span(self) -> tuple[float, float] | None:
        return self._baseline.span

    def pin_baseline(self, teacher: Self | None) -> None:
        self._baseline.pin(teacher._baseline if teacher else None)
