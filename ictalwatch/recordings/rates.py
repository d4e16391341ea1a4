"""Bring a signal to the recording's rate.

Each output sample depends only on its own index, so the block size cannot change a result.
`ratio` is the number of source samples to one output sample.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ictalwatch.recordings.recording import Samples

# Source samples from one index up to another. The first may be negative, the last past the end.
Fetch = Callable[[int, int], Samples]

# A Blackman window this long is flat to 0.4 of the lower rate and 70 dB down from 0.5.
_HALF_WIDTH = 32
_CUTOFF = 0.45
_PRODUCTS_AT_ONCE = 2**18


def band_limited(fetch: Fetch, ratio: Fraction, first: int, stop: int) -> Samples:
    """Interpolate with a windowed sinc, which neither aliases nor delays."""
    stretch = max(1.0, float(ratio))
    reach = math.ceil(_HALF_WIDTH * stretch)
    taps = np.arange(1 - reach, reach + 1)
    step = max(1, _PRODUCTS_AT_ONCE // taps.size)
    pieces = []
    for at in range(first, stop, step):
        wanted = np.arange(at, min(at + step, stop))
        before, remainder = np.divmod(wanted * ratio.numerator, ratio.denominator)
        phases, phase_of = np.unique(remainder, return_inverse=True)
        weights = _kernel(taps - phases[:, None] / ratio.denominator, reach, stretch)[phase_of]
        source = fetch(int(before[0]) + 1 - reach, int(before[-1]) + 1 + reach)
        windows = sliding_window_view(source, taps.size, axis=1)
        pieces.append([(row[before - before[0]] * weights).sum(axis=1) for row in windows])
    return np.hstack(pieces)


def stepwise(fetch: Fetch, ratio: Fraction, first: int, stop: int) -> Samples:
    """Hold each value, for codes and readings. Of several the largest stays, to keep a pulse."""
    edges = np.arange(first, stop + 1) * ratio.numerator // ratio.denominator
    source = fetch(int(edges[0]), int(max(edges[-1], edges[-2] + 1)))
    return np.maximum.reduceat(source, edges[:-1] - edges[0], axis=1)


def _kernel(distance: Samples, reach: int, stretch: float) -> Samples:
    cosine = np.cos(np.pi * distance / reach)
    blackman = 0.34 + cosine * (0.5 + 0.16 * cosine)
    weights = np.sinc(2 * _CUTOFF * distance / stretch) * blackman
    weights /= weights.sum(axis=1, keepdims=True)
    return weights
