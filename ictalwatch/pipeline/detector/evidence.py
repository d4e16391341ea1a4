"""Turns scores into evidence, which must last and must show beyond a single electrode."""

import numpy as np
from numba import njit

from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Stage

# No one step counts for more than this, either way.
LOWEST, HIGHEST = -4.0, 6.0
# In steps. Without a baseline the scores are less sure, so they must last longer.
_MEMORY, _COLD_MEMORY = 8, 16
_COLD_SHARE = 0.25
# How much is lost of whatever the neighbours do not bear out.
_UNWITNESSED_LOSS = 0.75


def blend(with_baseline: Floats, without: Floats, settled: Mask) -> Floats:
    return np.where(settled, with_baseline + _COLD_SHARE * (without - with_baseline), without)


class Evidence(Stage):
    TRANSIENT = ("_means",)

    def __init__(self, derivations: Derivations) -> None:
        self._witnesses = derivations.witnesses
        self.reset()

    def reset(self) -> None:
        self._means: Floats = np.full(len(self._witnesses), LOWEST)

    def push(self, scores: Floats, usable: Mask, settled: Mask) -> Floats:
        """Each derivation's evidence, in log-odds; NaN where it is not usable."""
        evidence: Floats = _gather(scores, usable, settled, self._witnesses, self._means)
        return evidence


@njit(cache=True, nogil=True)
def _gather(
    scores: Floats, usable: Mask, settled: Mask, witnesses: Counts, means: Floats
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
            for other in witnesses[row, end]:
                if other >= 0 and usable[other]:
                    best = max(best, means[other])
            if best > -np.inf:
                borne_out = min(borne_out, best)
        evidence[row] = means[row] - _UNWITNESSED_LOSS * (means[row] - borne_out)
    return evidence
