"""Runs the two networks: one for derivations that have a baseline, and one that needs none."""

from collections.abc import Callable
from typing import Self

import numpy as np

from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.descriptor_pair.baseline import Baseline
from ictalwatch.pipeline.detector.descriptor_pair.features import RHYTHMIC_RISE, Features
from ictalwatch.pipeline.detector.descriptors import Describer
from ictalwatch.pipeline.detector.scorer import Judgement, Scorer
from ictalwatch.pipeline.detector.steps import Steps
from ictalwatch.pipeline.stage import Flags, Floats, Stage

Network = Callable[[Floats], Floats]

# In the networks' own log-odds, before the threshold is taken off.
_LOWEST, _HIGHEST = -5.0, 6.0
# In steps. Without a baseline the scores are less sure, so they must last longer.
_MEMORY, _COLD_MEMORY = 6.0, 14.0
_COLD_SHARE = 0.25
# What is known of seizures gets a weight of its own, because so few were there to learn from.
_TEXTBOOK_WEIGHT = 0.5


class PairScorer(Scorer):
    most_steps = 1
    unsupported_loss = 0.75

    def __init__(
        self, derivations: Derivations, settled: Network, cold: Network, threshold: float
    ) -> None:
        super().__init__(derivations)
        self._settled, self._cold, self._threshold = settled, cold, threshold
        self.lowest, self.highest = _LOWEST - threshold, _HIGHEST - threshold
        self._describer = Describer(len(derivations))
        self._features = Features(derivations)
        self._baseline = Baseline(len(derivations))

    def parts(self) -> dict[str, Stage]:
        return {"describer": self._describer, "features": self._features}

    def stored_as(self, version: str) -> dict[str, Stage]:
        # The baseline depends on no weight, and snapshots have always stored it by this name.
        return super().stored_as(version) | {"calm": self._baseline}

    def score(self, steps: Steps) -> Floats:
        (described,) = self._describer.push(steps.signal, entropies=True)
        self._newest = described, steps
        inputs, settled = self._features.push(described, steps.usable[:, 0], self._baseline)
        cold = self._cold(inputs)
        textbook = np.minimum(np.maximum(inputs[:, RHYTHMIC_RISE], -2.0), 1.0)
        with_baseline = self._settled(inputs) + _TEXTBOOK_WEIGHT * textbook
        scores = np.where(settled, with_baseline + _COLD_SHARE * (cold - with_baseline), cold)
        self.memory = np.where(settled, _MEMORY, _COLD_MEMORY)
        return (scores - self._threshold).reshape(-1, 1)

    def learn(self, judgements: Flags) -> None:
        described, steps = self._newest
        judgement = Judgement(int(judgements[0]))
        if Judgement.RUN_ENDED in judgement:
            self._features.reset()
        if steps.usable.any():
            suspect = Judgement.SUSPECT in judgement
            self._baseline.offer(described, steps.clean[:, 0], float(steps.times[0]), suspect)

    @property
    def baseline_span(self) -> tuple[float, float] | None:
        return self._baseline.span

    def pin_baseline(self, teacher: Self | None) -> None:
        self._baseline.pin(teacher._baseline if teacher else None)
