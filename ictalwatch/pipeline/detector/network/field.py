"""How orderly the signal's field is, which the networks cannot see: they compare no phases.

The brain's fields are smooth, so derivations that lie side by side or in line move together.
Patting and movement shake each electrode in its own way.
"""

import numpy as np

from ictalwatch.contract.montage import POSITIONS
from ictalwatch.entropy._native import kernel, pointer
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.network.inputs import WAVE_PAST, WAVE_SAMPLES
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Singles

# Two derivations are compared if they lie this near, in head radii, and point much the same way.
_FURTHEST, _LEAST_COSINE = 0.56, 0.6
# In a single chain, a focal seizure's phase reversal would look like disorder.
_FEWEST_SIDE_BY_SIDE = 4
# Scores lose nothing at the first of these mean correlations, and this much at the second.
_ORDERLY, _DISORDERLY, _MOST_LOSS = 0.2, -0.1, 3.0
# Differences over this many samples leave out most drift and muscle.
_LAG = 4
# This many derivations may share one loud electrode, and weigh no more than the next loudest.
_LOUD = 2


class Field:
    def __init__(self, derivations: Derivations) -> None:
        contacts, places = derivations.contacts, derivations.places
        ways = np.array([_direction(names) for names in contacts])
        cosines, apart = ways @ ways.T, np.linalg.norm(places[:, None] - places, axis=2)
        near = np.triu((np.abs(cosines) > _LEAST_COSINE) & (apart < _FURTHEST), 1)
        # Each row: two derivations, the sign that aligns them, and whether they lie side by side.
        self._pairs: Counts = np.array(
            [
                (a, b, np.sign(cosines[a, b]), not set(contacts[a]) & set(contacts[b]))
                for a, b in np.argwhere(near).tolist()
            ],
            np.int64,
        ).reshape(-1, 4)
        self._compared: Mask = near.any(axis=0) | near.any(axis=1)

    def loss(self, wave: Singles, usable: Mask) -> Floats:
        """(derivations, steps) of log-odds to take off. `wave` is as `inputs.describe` takes it."""
        lost: Floats = _loss(wave, usable, self._pairs, self._compared, _MOST_LOSS)
        return lost


def _direction(contacts: list[str]) -> Floats:
    if len(set(contacts)) != 2 or not all(name in POSITIONS for name in contacts):
        return np.zeros(2)
    way: Floats = np.subtract(POSITIONS[contacts[0]], POSITIONS[contacts[-1]])
    return way / max(float(np.linalg.norm(way)), 1e-9)


@kernel
def _loss(wave: Singles, usable: Mask, pairs: Counts, compared: Mask, most: float) -> Floats:
    rows, steps = usable.shape
    out, sizes = np.zeros((rows, steps)), np.zeros(rows)
    changes = np.empty((rows, WAVE_PAST + WAVE_SAMPLES - _LAG), np.float32)
    for step in range(steps if len(pairs) >= _FEWEST_SIDE_BY_SIDE else 0):
        for row in range(rows):
            window = pointer(wave, row * wave.shape[1] + step * WAVE_SAMPLES)
            for i in range(changes.shape[1]):
                changes[row, i] = window[i + _LAG] - window[i]
            counts = usable[row, step] and compared[row]
            sizes[row] = np.sqrt(_product(changes, row, row)) if counts else 0.0
        largest, total, weights, side_by_side = _next_loudest(sizes), 0.0, 0.0, 0
        for k in range(len(pairs)):
            a, b = pairs[k, 0], pairs[k, 1]
            if sizes[a] * sizes[b] > 0:
                weight = np.sqrt(min(sizes[a], largest) * min(sizes[b], largest))
                total += weight * pairs[k, 2] * _product(changes, a, b) / (sizes[a] * sizes[b])
                weights += weight
                side_by_side += pairs[k, 3]
        if side_by_side >= _FEWEST_SIDE_BY_SIDE:
            share = (_ORDERLY - total / weights) / (_ORDERLY - _DISORDERLY)
            for row in range(rows):
                out[row, step] = most * min(max(share, 0.0), 1.0) * compared[row]
    return out


@kernel
def _next_loudest(sizes: Floats) -> float:
    loudest = 0.0
    for size in sizes:
        as_loud = 0
        for other in sizes:
            as_loud += other >= size
        if as_loud > _LOUD:
            loudest = max(loudest, size)
    return loudest


@kernel
def _product(rows: Singles, a: int, b: int) -> float:
    one, other = pointer(rows, a * rows.shape[1]), pointer(rows, b * rows.shape[1])
    even = odd = np.float32(0)
    for i in range(0, rows.shape[1], 2):
        even, odd = even + one[i] * other[i], odd + one[i + 1] * other[i + 1]
    return float(even + odd)
