"""The two networks, and their arrays in a model file."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.descriptor_pair import features
from ictalwatch.pipeline.detector.descriptor_pair.scorer import PairScorer
from ictalwatch.pipeline.stage import Floats

# For each format, how many of the features its `settled` network reads.
_SETTLED_INPUTS = {1: features.WITHOUT_SPREAD, 2: features.COUNT}
FORMATS = tuple(_SETTLED_INPUTS)
# Standardised features are cut off here, so that a wild input cannot run away with the score.
_FURTHEST = 5.0
_NETWORKS = ("settled", "cold")


class Network(NamedTuple):
    """One hidden layer of rectifiers, shared by all derivations. It gives log-odds."""

    centre: Floats
    scale: Floats
    hidden: Floats  # (inputs + 1, units); the last row is the bias.
    output: Floats  # (units + 1,)

    def scores(self, inputs: Floats) -> Floats:
        scores: Floats = _forward(inputs, *self)
        return scores


@dataclass(frozen=True, eq=False)
class Pair:
    settled: Network  # For a derivation that has a baseline.
    cold: Network  # Sees no baseline.
    threshold: float  # The evidence at which the likelihood is one half.

    @property
    def format(self) -> int:
        inputs = len(self.settled.centre)
        return next(number for number, count in _SETTLED_INPUTS.items() if count == inputs)

    @cached_property
    def version(self) -> str:
        """The format, and a digest of the weights."""
        digest = hashlib.sha256()
        for array in self._arrays().values():
            digest.update(array.tobytes())
        return f"{self.format}-{digest.hexdigest()[:8]}"

    def scorer(self, derivations: Derivations) -> PairScorer:
        return PairScorer(derivations, self.settled.scores, self.cold.scores, self.threshold)

    def _arrays(self) -> dict[str, Any]:
        arrays = {
            "format": np.array(self.format, "<i8"),
            "threshold": np.array(self.threshold, "<f8"),
        }
        for name in _NETWORKS:
            for part, array in getattr(self, name)._asdict().items():
                arrays[f"{name}_{part}"] = array.astype("<f8")
        return arrays


def parse(stored: Mapping[str, Any]) -> Pair:
    """Raises KeyError or ValueError if the arrays are no such model."""
    arrays = {name: array.astype(np.float64, order="C") for name, array in stored.items()}
    number = arrays["format"].item()
    networks = []
    for name, inputs in zip(
        _NETWORKS, (_SETTLED_INPUTS[number], features.WITHOUT_BASELINE), strict=True
    ):
        network = Network(*(arrays[f"{name}_{part}"] for part in Network._fields))
        units = network.output.size - 1
        shapes = [(inputs,), (inputs,), (inputs + 1, units), (units + 1,)]
        if [part.shape for part in network] != shapes or not network.scale.min() > 0:
            raise ValueError
        networks.append(network)
    return Pair(networks[0], networks[1], float(arrays["threshold"]))


@njit(cache=True, nogil=True)
def _forward(
    inputs: Floats, centre: Floats, scale: Floats, hidden: Floats, output: Floats
) -> Floats:
    # Plain loops: a BLAS product may round differently from one call to the next.
    rows, count, units = len(inputs), len(centre), hidden.shape[1]
    x, sums = np.empty((rows, count)), np.empty((rows, units))
    for row in range(rows):
        for unit in range(units):
            sums[row, unit] = hidden[-1, unit]
        for k in range(count):
            x[row, k] = min(max((inputs[row, k] - centre[k]) / scale[k], -_FURTHEST), _FURTHEST)
    # Four inputs a pass, for every row, so that the weights are fetched only once.
    for k in range(0, count - 3, 4):
        w0, w1, w2, w3 = hidden[k], hidden[k + 1], hidden[k + 2], hidden[k + 3]
        for row in range(rows):
            a, b, c, d, own = x[row, k], x[row, k + 1], x[row, k + 2], x[row, k + 3], sums[row]
            for unit in range(units):
                own[unit] = own[unit] + a * w0[unit] + b * w1[unit] + c * w2[unit] + d * w3[unit]
    scores = np.empty(rows)
    for row in range(rows):
        for k in range(count - count % 4, count):
            for unit in range(units):
                sums[row, unit] += x[row, k] * hidden[k, unit]
        score = output[-1]
        for unit in range(units):
            score += max(sums[row, unit], 0.0) * output[unit]
        scores[row] = score
    return scores
