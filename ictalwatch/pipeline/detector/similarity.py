"""What this patient's reviewed events looked like, and how far a new step resembles them."""

import numpy as np
from numba import njit

from ictalwatch.pipeline.detector import descriptors as column
from ictalwatch.pipeline.stage import Floats, Singles, Stage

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


def signatures(means: Floats) -> Floats:
    """(derivations, LENGTH) from `Features.means`. In microvolts, as the amplifier stays."""
    result: Floats = _project(means, _PROJECTION)
    return result


class Similarity(Stage):
    LASTING = ("examples",)

    def __init__(self) -> None:
        self.examples: Singles = np.empty((0, COLUMNS), np.float32)

    def adjust(self, margins: Floats, means: Floats) -> None:
        """Pull each score, given as its margin over the threshold, towards like examples."""
        if len(self.examples):
            _adjust(margins, signatures(means), self.examples)


@njit(cache=True, nogil=True)
def _project(means: Floats, projection: Floats) -> Floats:
    out = np.zeros((len(means), LENGTH))
    for row in range(len(means)):
        for k in range(len(projection)):
            mean = (means[row, 0, k] + means[row, 1, k]) / 2
            for place in range(LENGTH):
                out[row, place] += mean * projection[k, place]
    return out


@njit(cache=True, nogil=True)
def _adjust(margins: Floats, now: Floats, examples: Singles) -> None:
    up, down = np.zeros(len(margins)), np.zeros(len(margins))
    for example in examples:
        row = int(example[DERIVATION])
        squares = 0.0
        for place in range(LENGTH):
            squares += (now[row, place] - example[place]) ** 2
        weight = min(2 - 2 * np.sqrt(squares) / example[REACH], 1.0)
        if weight > 0 and example[PULL] > 0:
            up[row] = max(up[row], weight * (example[PULL] - margins[row]))
        elif weight > 0:
            down[row] = max(down[row], weight * (margins[row] - example[PULL]))
    for row in range(len(margins)):
        margins[row] += up[row] if up[row] > 0 else -down[row]
