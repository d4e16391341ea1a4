"""Turns scores into evidence, which must last and must show beyond a single electrode."""

import numpy as np
from numba import njit

from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.features import RHYTHMIC_RISE
from ictalwatch.pipeline.detector.model import Model
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Stage

# No one step counts for more than this, either way.
LOWEST, HIGHEST = -5.0, 6.0
# In steps. Without a baseline the scores are less sure, so they must last longer.
_MEMORY, _COLD_MEMORY = 6, 14
_COLD_SHARE = 0.25
# What is known of seizures keeps a say of its own, because so few were there to learn from.
_TEXTBOOK_WEIGHT = 0.5
# How much is lost of whatever the neighbours do not bear out.
_UNSUPPORTED_LOSS = 0.75


def log_odds(model: Model, inputs: Floats, settled: Mask) -> Floats:
    """Each derivation's log-odds of a seizure in this step alone."""
    cold = model.cold(inputs)
    textbook = np.minimum(np.maximum(inputs[:, RHYTHMIC_RISE], -2.0), 1.0)
    with_baseline = model.settled(inputs) + _TEXTBOOK_WEIGHT * textbook
    return np.where(settled, with_baseline + _COLD_SHARE * (cold - with_baseline), cold)


class Evidence(Stage):
    TRANSIENT = ("_means",)

    def __init__(self, derivations: Derivations) -> None:
        self._neighbours = derivations.neighbours
        self.reset()

    def reset(self) -> None:
        self._means: Floats = np.full(len(self._neighbours), LOWEST)

    def push(self, scores: Floats, usable: Mask, settled: Mask) -> Floats:
        """Each derivation's evidence, in log-odds; NaN where it is not usable."""
        evidence: Floats = _gather(scores, usable, settled, self._neighbours, self._means)
        return evidence


@njit(cache=True, nogil=True)
def _gather(
    scores: Floats, usable: Mask, settled: Mask, neighbours: Counts, means: Floats
) -> Floats:
    for row in range(len(means)):
        score = min(max(scores[row], LOWEST), HIGHEST) if usable[row] else LOWEST
        means[row] += (score - means[row]) / (_MEMORY if settled[row] else _COLD_MEMORY)
    evidence = np.full(len(means), np.nan)
    for row in range(len(means)):
        if not usable[row]:
            continue
        borne_out = means[row]
        for end in range(2):
            best = -np.inf
            for other in neighbours[row, end]:
                if other >= 0 and usable[other]:
                    best = max(best, means[other])
            if best > -np.inf:
                borne_out = min(borne_out, best)
        evidence[row] = means[row] - _UNSUPPORTED_LOSS * (means[row] - borne_out)
    return evidence
