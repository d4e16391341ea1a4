"""A patient's own level of one measure: the median of its last few calm minutes."""

import numpy as np
from numba import njit

from ictalwatch.contract.analysis import HOP_S
from ictalwatch.pipeline.stage import Counts, Floats

# A channel gives one value a second or so, and its baseline spans about five minutes of them.
STRIDE = 8
SLOTS = 320
READY = round(20 / (STRIDE * HOP_S))


@njit(cache=True, nogil=True)
def learn(value: float, channel: int, memory: Floats, learnt: Counts, baseline: Floats) -> None:
    """Take one calm value. `memory` holds each channel's values by age, then in sorted order."""
    count = min(learnt[channel], SLOTS)
    by_age, ordered = memory[channel, 0], memory[channel, 1]
    place = count
    if count == SLOTS:
        place = 0
        while ordered[place] != by_age[learnt[channel] % SLOTS]:
            place += 1
    else:
        count += 1
    while place > 0 and ordered[place - 1] > value:
        ordered[place] = ordered[place - 1]
        place -= 1
    while place < count - 1 and ordered[place + 1] < value:
        ordered[place] = ordered[place + 1]
        place += 1
    ordered[place] = by_age[learnt[channel] % SLOTS] = value
    learnt[channel] += 1
    if count >= READY:
        baseline[channel] = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2


def empty_memory(channels: int) -> Floats:
    return np.zeros((channels, 2, SLOTS))
