"""What this patient's reviewed events looked like, and how far a new step resembles them."""

import numpy as np
from numba import njit

from ictalwatch.pipeline.detector import descriptors as column
from ictalwatch.pipeline.detector.descriptors import MEMORIES
from ictalwatch.pipeline.detector.steps import Steps
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Singles, Stage

# The spectrum from 1 to 15 Hz in these groups of columns, then descriptors with their weights.
_GROUPS = (0, 3, 6, 9, 12, 15, 19, 23, 29)
_WEIGHTS = {
    column.BANDS + 4: 0.7,
    column.BANDS + 5: 0.4,
    column.CREST: 5.0,
    column.REGULARITY: 6.0,
    column.DELTA_REGULARITY: 4.0,
    column.OCTAVE: 1.0,
}
LENGTH = len(_GROUPS) - 1 + len(_WEIGHTS)
# A row of examples: the signature, then these. A positive pull is a seizure's.
DERIVATION, REACH, PULL, COLUMNS = range(LENGTH, LENGTH + 4)


def _projection() -> Floats:
    matrix = np.zeros((column.OCTAVE + 1, LENGTH))
    for place in range(len(_GROUPS) - 1):
        first, stop = _GROUPS[place : place + 2]
        matrix[first:stop, place] = 1 / (stop - first)
    for place, (source, weight) in enumerate(_WEIGHTS.items(), len(_GROUPS) - 1):
        matrix[source, place] = weight
    matrix /= np.sqrt(LENGTH)
    return matrix


_PROJECTION = _projection()


class Signatures(Stage):
    """Each derivation's last few seconds in LENGTH numbers, which depend on the gain."""

    TRANSIENT = ("_means", "_seen")

    def __init__(self, derivations: int) -> None:
        self._describer = column.Describer(derivations)
        self._derivations = derivations
        self.reset()

    def parts(self) -> dict[str, Stage]:
        return {"describer": self._describer}

    def reset(self) -> None:
        self._means: Floats = np.zeros((self._derivations, len(MEMORIES), LENGTH))
        self._seen: Counts = np.zeros(self._derivations, np.int64)

    def push(self, steps: Steps) -> Floats:
        """(steps, derivations, LENGTH); NaN where a derivation is not usable."""
        described = self._describer.push(steps.signal, entropies=False)
        signatures: Floats = _average(described, steps.usable, _PROJECTION, self._means, self._seen)
        return signatures


class Similarity(Stage):
    """It costs nothing until there is an example."""

    LASTING = ("examples",)

    def __init__(self, derivations: int) -> None:
        self.examples: Singles = np.empty((0, COLUMNS), np.float32)
        self._signatures = Signatures(derivations)

    def parts(self) -> dict[str, Stage]:
        return {"signatures": self._signatures}

    def teach(self, examples: Singles) -> None:
        if not len(self.examples):
            for stage in self._signatures.family("").values():
                stage.reset()
        self.examples = examples

    def adjust(self, scores: Floats, steps: Steps) -> None:
        """Pull each of (derivations, steps) scores towards the examples that its step is like."""
        if len(self.examples):
            _adjust(scores, self._signatures.push(steps), self.examples)


@njit(cache=True, nogil=True)
def _average(
    described: Floats, usable: Mask, projection: Floats, means: Floats, seen: Counts
) -> Floats:
    out = np.full((len(described), len(means), LENGTH), np.nan)
    now = np.empty(LENGTH)
    for step in range(len(described)):
        for row in range(len(means)):
            if not usable[row, step] or np.isnan(described[step, row, column.SIZE]):
                seen[row] = 0
                continue
            seen[row] += 1
            now[:] = 0.0
            for k in range(len(projection)):
                for place in range(LENGTH):
                    now[place] += described[step, row, k] * projection[k, place]
            for place in range(LENGTH):
                total = 0.0
                for scale in range(len(MEMORIES)):
                    behind = now[place] - means[row, scale, place]
                    means[row, scale, place] += behind / min(seen[row], MEMORIES[scale])
                    total += means[row, scale, place]
                out[step, row, place] = total / len(MEMORIES)
    return out


@njit(cache=True, nogil=True)
def _adjust(scores: Floats, signatures: Floats, examples: Singles) -> None:
    for step in range(scores.shape[1]):
        up, down = np.zeros(len(scores)), np.zeros(len(scores))
        for example in examples:
            row = int(example[DERIVATION])
            squares = 0.0
            for place in range(LENGTH):
                squares += (signatures[step, row, place] - example[place]) ** 2
            weight = 2 - 2 * np.sqrt(squares) / example[REACH]
            if weight > 0:
                pull = min(weight, 1.0) * (example[PULL] - scores[row, step])
                if example[PULL] > 0:
                    up[row] = max(up[row], pull)
                else:
                    down[row] = min(down[row], pull)
        for row in range(len(scores)):
            scores[row, step] += up[row] if up[row] > 0 else down[row]
