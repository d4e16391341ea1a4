"""Fits the network to steps that are labelled for the whole head.

Nobody marked which derivations show a seizure, so a step's score is a soft maximum over its
derivations (multiple-instance learning). scikit-learn has no such loss, hence this short loop.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ictalwatch.pipeline.detector import features
from ictalwatch.pipeline.detector.model import FURTHEST, Network
from ictalwatch.pipeline.stage import Counts, Mask, Singles
from ictalwatch.training.examples import Examples, Source

# A patient's own background counts most: it differs from their seizure in nothing else.
_SHARES = {
    Source.SEIZURE: 0.12,
    Source.SAME_PATIENT: 0.40,
    Source.OTHER_PATIENT: 0.30,
    Source.SIMULATED: 0.18,
}
_UNITS, _UPDATES, _BATCH = 32, 800, 192
_LEARNING_RATE, _DECAY = 0.01, 1.5e-3
# Noise on the standardised inputs keeps the network from leaning on any one of them.
_NOISE = 0.5
# The share of seizure steps that may show nothing at all, and that the loss gives up on.
_INVISIBLE = 0.15


def fit(examples: Examples, chosen: Mask, with_baseline: bool, rng: Generator) -> Network:
    """From the `chosen` steps."""
    inputs = features.COUNT if with_baseline else features.WITHOUT_BASELINE
    counted = examples.settled if with_baseline else np.ones_like(examples.settled)
    places = np.flatnonzero(counted)
    sizes = np.add.reduceat(counted, np.cumsum(examples.sizes) - examples.sizes, dtype=np.int64)
    starts = np.cumsum(sizes) - sizes
    chances = examples.weights * chosen * (sizes > 0)
    for source, share in _SHARES.items():
        own = examples.sources == source
        chances[own] *= share / max(chances[own].sum(), 1e-12)
    batches = rng.choice(len(sizes), (_UPDATES, _BATCH), p=chances / chances.sum())

    def rows_of(steps: Counts) -> tuple[Singles, Counts]:
        owners = np.repeat(np.arange(len(steps)), sizes[steps])
        within = np.arange(len(owners)) - (np.cumsum(sizes[steps]) - sizes[steps])[owners]
        rows = examples.rows[places[starts[steps][owners] + within], :inputs]
        return rows.astype(np.float32), owners

    sample = rows_of(batches[:40].ravel())[0]
    centre, scale = sample.mean(axis=0), sample.std(axis=0) + np.float32(0.01)
    hidden = rng.normal(0, 0.5 / inputs**0.5, (inputs + 1, _UNITS)).astype(np.float32)
    output = np.append(rng.normal(0, 0.3, _UNITS), -1).astype(np.float32)
    optimisers = _Adam(hidden), _Adam(output)
    for steps in batches:
        rows, owners = rows_of(steps)
        x = np.clip((rows - centre) / scale, -FURTHEST, FURTHEST)
        x += _NOISE * rng.standard_normal((_BATCH, inputs), np.float32)[owners]
        seizure = examples.sources[steps] == Source.SEIZURE
        slopes = gradients(x, owners, seizure, hidden, output)
        for optimiser, slope in zip(optimisers, slopes, strict=True):
            optimiser.step(slope)
    return Network(*(part.astype(np.float64) for part in (centre, scale, hidden, output)))


def averaged(networks: Sequence[Network]) -> Network:
    """One wider network whose score is the mean of theirs, for inputs within the cut-off."""
    centre, scale = networks[0].centre, networks[0].scale
    layers = []
    for network in networks:
        weights = network.hidden[:-1] / network.scale[:, None]
        bias = network.hidden[-1] + (centre - network.centre) @ weights
        layers.append(np.vstack([weights * scale[:, None], bias]))
    biases = sum(network.output[-1] for network in networks)
    output = np.append(np.concatenate([network.output[:-1] for network in networks]), biases)
    # Rounded to single precision, which is all that the fit has.
    hidden, output = (
        part.astype(np.float32).astype(np.float64)
        for part in (np.hstack(layers), output / len(networks))
    )
    return Network(centre, scale, hidden, output)


def gradients(
    x: Singles, owners: Counts, seizure: Mask, hidden: Singles, output: Singles
) -> tuple[Singles, Singles]:
    """Of the mean loss over steps. `owners` gives each row's step, in rising order."""
    active = np.maximum(x @ hidden[:-1] + hidden[-1], 0)
    odds = np.exp(np.clip(active @ output[:-1] + output[-1], -40, 40), dtype=np.float64)
    totals = np.bincount(owners, odds)
    chance = totals / (totals + np.bincount(owners))
    seen = (1 - _INVISIBLE) * chance
    by_step = np.where(seizure, -seen * (1 - chance) / (_INVISIBLE + seen), chance)
    by_row = ((by_step / totals)[owners] * odds / len(totals)).astype(x.dtype)
    by_unit = (active > 0) * by_row[:, None] * output[:-1]
    return (
        np.vstack([x.T @ by_unit + _DECAY * hidden[:-1], by_unit.sum(axis=0)]),
        np.append(by_row @ active + _DECAY * output[:-1], by_row.sum()),
    )


class _Adam:
    """Changes `weights` in place, at a rate that falls to zero."""

    def __init__(self, weights: Singles) -> None:
        self._weights = weights
        self._mean, self._square = np.zeros_like(weights), np.zeros_like(weights)
        self._done = 0

    def step(self, slope: Singles) -> None:
        self._done += 1
        self._mean += 0.1 * (slope - self._mean)
        self._square += 0.01 * (slope**2 - self._square)
        rate = _LEARNING_RATE * min(self._done / 20, 1) * (1 - self._done / _UPDATES)
        self._weights -= rate * self._mean / (np.sqrt(self._square / (1 - 0.99**self._done)) + 1e-8)
