"""The network's inputs: each derivation against its past, its baseline and the rest of the head.

All are ratios or shapes, so none depends on the amplifier's gain.
"""

import numpy as np
from numba import njit

from ictalwatch.pipeline.detector import descriptors as column
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.descriptor_pair.baseline import READY, Baseline
from ictalwatch.pipeline.detector.descriptors import MEMORIES
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Singles, Stage

# Delta, theta, alpha and beta, as columns of the spectrum.
_RANGES = (1, 6, 13, 24, 40)
_SHOULDER = 4

# At each of the two time scales. Shapes need no baseline; changes are from the baseline.
_SHAPES, _CHANGES = 22, 19
_HEAD_SHAPES, _HEAD_CHANGES = 9, 7
WITHOUT_BASELINE = 2 * _SHAPES + _HEAD_SHAPES
RHYTHMIC_RISE = WITHOUT_BASELINE + 2 * _CHANGES + _HEAD_CHANGES
# Surprises are changes in units of the baseline's own spread. New features go last, so that an
# older model still finds its own.
WITHOUT_SPREAD = RHYTHMIC_RISE + 1
_SURPRISES, _BASELINE_TRAITS = 13, 5
COUNT = WITHOUT_SPREAD + 2 * _SURPRISES + _BASELINE_TRAITS
# In steps. A younger baseline may be the seizure's own beginning, and the network is told so.
_MATURE = 48

_BINS, _BANDS, _SIZE, _OCTAVE = column.BINS, column.BANDS, column.SIZE, column.OCTAVE
_CREST, _REGULARITY = column.CREST, column.REGULARITY
_SURPRISING = (*range(_BANDS, _SIZE + 1), column.SPECTRAL_ENTROPY, column.SAMPLE_ENTROPY)
# Added to each spread, so that a very even baseline does not make every change a surprise.
_LEAST_SPREADS, _LEAST_BIN_SPREAD = (*[0.1] * 6, 0.05, 0.01, 0.03), 0.3
# The places in _SURPRISING whose spread is itself a feature: delta, theta, the fastest, and size.
_RESTLESS = (0, 2, 5, 6)


class Features(Stage):
    TRANSIENT = ("means", "_seen")

    def __init__(self, derivations: Derivations) -> None:
        self._mirror = derivations.mirror
        self._places = np.stack([derivations.near_eyes, derivations.behind], axis=1).astype(float)
        self.reset()

    def reset(self) -> None:
        # The last column is how far the rhythm's frequency moves from step to step.
        self.means: Floats = np.zeros((len(self._mirror), len(MEMORIES), _OCTAVE + 2))
        self._seen: Counts = np.zeros(len(self._mirror), np.int64)

    def push(self, descriptors: Floats, usable: Mask, baseline: Baseline) -> tuple[Floats, Mask]:
        """(derivations, COUNT), and the rows whose features from WITHOUT_BASELINE on are set."""
        settled = usable & (baseline.learnt >= READY)
        features = np.zeros((len(settled), COUNT))
        _average(descriptors, usable, self.means, self._seen)
        _shapes(self.means, usable, self._mirror, self._places, features)
        _changes(self.means, settled, self._mirror, baseline.level, features)
        _surprises(self.means, settled, baseline.level, baseline.spread, features)
        if not baseline.pinned[0]:
            features[:, -1] = np.maximum(1 - baseline.learnt / _MATURE, 0)
        return features, settled


@njit(cache=True, nogil=True)
def _average(descriptors: Floats, usable: Mask, means: Floats, seen: Counts) -> None:
    for row in range(len(means)):
        if not usable[row]:
            seen[row] = 0
            continue
        jump = min(abs(descriptors[row, _OCTAVE] - means[row, 0, _OCTAVE]), 1.0)
        jump = jump if seen[row] else 0.5
        seen[row] += 1
        for scale in range(len(MEMORIES)):
            mean, share = means[row, scale], 1 / min(seen[row], MEMORIES[scale])
            for k in range(_OCTAVE + 1):
                mean[k] += share * (descriptors[row, k] - mean[k])
            mean[_OCTAVE + 1] += share * (jump - mean[_OCTAVE + 1])


@njit(cache=True, nogil=True)
def _shapes(means: Floats, usable: Mask, mirror: Counts, places: Floats, out: Floats) -> None:
    head, count = np.zeros(means.shape[1:]), 0
    for row in range(len(means)):
        if usable[row]:
            count += 1
            for scale in range(2):
                for k in range(_BANDS, means.shape[2]):
                    head[scale, k] += (means[row, scale, k] - head[scale, k]) / count
    for row in range(len(means)):
        if not usable[row]:
            continue
        opposite = mirror[row] if usable[mirror[row]] else row
        for scale in range(2):
            mean, into = means[row, scale], out[row, scale * _SHAPES :]
            for band in range(6):
                into[band] = mean[_BANDS + band] - 2 * mean[_SIZE]
            for k in range(10):
                into[6 + k] = mean[_CREST + k]
            for span in range(4):
                tallest = -9.0
                for k in range(_RANGES[span], _RANGES[span + 1]):
                    shoulders = mean[max(k - _SHOULDER, 0)] + mean[min(k + _SHOULDER, _BINS - 1)]
                    tallest = max(tallest, mean[k] - shoulders / 2)
                into[16 + span] = tallest
            into[20] = mean[_SIZE] - head[scale, _SIZE]
            into[21] = mean[_SIZE] - means[opposite, scale, _SIZE]
        into = out[row, 2 * _SHAPES :]
        into[0], into[1] = places[row, 0], places[row, 1]
        into[2] = means[row, 0, _SIZE] - means[row, 1, _SIZE]
        into[3] = head[1, _REGULARITY]
        into[4] = head[1, _CREST]
        into[5] = abs(means[row, 1, _OCTAVE] - head[1, _OCTAVE])
        for k in range(3):
            into[6 + k] = head[1, _BANDS + 1 + k] - 2 * head[1, _SIZE]


@njit(cache=True, nogil=True)
def _changes(means: Floats, settled: Mask, mirror: Counts, level: Singles, out: Floats) -> None:
    head, count = np.zeros(_HEAD_CHANGES), 0
    for row in range(len(means)):
        if not settled[row]:
            continue
        opposite = mirror[row] if settled[mirror[row]] else row
        for scale in range(2):
            mean, into = means[row, scale], out[row, WITHOUT_BASELINE + scale * _CHANGES :]
            for k in range(7):
                into[k] = _softened(mean[_BANDS + k] - level[row, _BANDS + k])
            for k in range(7):
                into[7 + k] = mean[_CREST + 1 + k] - level[row, _CREST + 1 + k]
            for span in range(4):
                tallest = -99.0
                for k in range(_RANGES[span], _RANGES[span + 1]):
                    tallest = max(tallest, mean[k] - level[row, k])
                into[14 + span] = _softened(tallest)
            there = means[opposite, scale, _SIZE] - level[opposite, _SIZE]
            into[18] = _softened(mean[_SIZE] - level[row, _SIZE] - there)
        count += 1
        for k in range(_HEAD_CHANGES):
            head[k] += (out[row, WITHOUT_BASELINE + _CHANGES + k] - head[k]) / count
    for row in range(len(means)):
        if settled[row]:
            for k in range(_HEAD_CHANGES):
                out[row, RHYTHMIC_RISE - _HEAD_CHANGES + k] = head[k]
            out[row, RHYTHMIC_RISE] = _rhythmic_rise(
                means[row, 0, _REGULARITY], out[row, WITHOUT_BASELINE:]
            )


@njit(cache=True, nogil=True)
def _surprises(means: Floats, settled: Mask, level: Singles, spread: Singles, out: Floats) -> None:
    """A doubling means much in an even record, and little in a restless one."""
    for row in range(len(means)):
        if not settled[row]:
            continue
        usual, width = level[row], spread[row]
        for scale in range(2):
            mean, into = means[row, scale], out[row, WITHOUT_SPREAD + scale * _SURPRISES :]
            for place, k in enumerate(_SURPRISING):
                into[place] = (mean[k] - usual[k]) / (width[k] + _LEAST_SPREADS[place])
            for span in range(4):
                tallest = -9.0
                for k in range(_RANGES[span], _RANGES[span + 1]):
                    tallest = max(tallest, (mean[k] - usual[k]) / (width[k] + _LEAST_BIN_SPREAD))
                into[len(_SURPRISING) + span] = tallest
            for place in range(_SURPRISES):
                into[place] = np.arcsinh(into[place] / 2)
        into = out[row, WITHOUT_SPREAD + 2 * _SURPRISES :]
        for trait, place in enumerate(_RESTLESS):
            into[trait] = np.log(width[_SURPRISING[place]] + _LEAST_SPREADS[place])


@njit(cache=True, nogil=True)
def _rhythmic_rise(regularity: float, changes: Floats) -> float:
    """The textbook seizure, as rough log-odds: regular, and larger, and a new slow rhythm."""
    larger, new_peak = changes[6], max(changes[14], changes[15])
    weakest = min(30 * (regularity - 0.35), 10 * (larger - 0.35), 6 * (new_peak - 1.45))
    return min(max(weakest, -5.0), 5.0)


@njit(cache=True, nogil=True)
def _softened(change: float) -> float:
    """A hundredfold rise says little more than a tenfold one."""
    return change / (1 + abs(change) / 6)
