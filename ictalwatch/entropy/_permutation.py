"""Multiscale permutation entropy, from histograms of rank patterns.

A sliding histogram keeps a ring of its patterns, so a hop encodes only the new ones. Counts are
integers, and the entropy is summed afresh from them, so nothing drifts.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ictalwatch.entropy._inputs import (
    Floats,
    flag,
    float_if_single,
    map_rows,
    real_signal,
    whole_number,
)
from ictalwatch.entropy._native import Pointer, kernel, pointer, routine
from ictalwatch.entropy._sliding import Sliding

_HIGHEST_ORDER = 8  # A pattern's code, below order!, must fit 16 bits.
_PATTERNS_PER_PASS = 4096


def permutation(
    x: ArrayLike, order: int = 4, scale: int = 1, normalize: bool = True
) -> float | Floats:
    """Entropy of the rank patterns along the last axis, as in Ouyang et al. (2013).

    Patterns are runs of `order` means of `scale` samples; of equal values the earlier ranks lower.
    Runs from 0 to 1, or to log2(order!) bits without `normalize`. A flat lead gives 0. NaN for a
    non-finite sample, or fewer than `order * scale` samples.

    >>> round(permutation([0, 0, 1, 1, 2, 2, 1, 0], order=3, normalize=False), 6)
    1.251629
    """
    order = whole_number("order", order, 2, _HIGHEST_ORDER)
    scale = whole_number("scale", scale, 1)
    normalize = flag("normalize", normalize)
    signal = real_signal("x", x)
    if signal.shape[-1] < order * scale:
        return float_if_single(np.full(signal.shape[:-1], np.nan))
    histogram = np.empty(math.factorial(order), np.int64)
    means = np.empty(_PATTERNS_PER_PASS + order)
    codes = np.empty(_PATTERNS_PER_PASS, np.uint16)
    most_bits = math.log2(len(histogram))

    def measure(rows: Floats) -> Floats:
        bits = np.empty(len(rows))
        _measure_rows(rows, order, scale, histogram, means, codes, bits)
        return np.minimum(bits, most_bits) / (most_bits if normalize else 1)

    return float_if_single(map_rows(measure, signal))


class SlidingPermutation(Sliding):
    """Normalised `permutation` of a moving window at scales 1 to `scales`, as "pe1", "pe2", …"""

    def __init__(
        self, channels: int, window: int = 512, hop: int = 30, order: int = 4, scales: int = 5
    ) -> None:
        self._order = order = whole_number("order", order, 2, _HIGHEST_ORDER)
        scales = whole_number("scales", scales, 1)
        window = whole_number("window", window, order * scales)
        every_scale = range(1, scales + 1)
        super().__init__(tuple(f"pe{scale}" for scale in every_scale), channels, window, hop)

        bins = math.factorial(order)
        self._most_bits = math.log2(bins)
        self._terms = np.zeros((scales, window))
        plan = []
        histograms = ring_slots = 0
        for scale in every_scale:
            patterns = window // scale - order + 1
            # Blocks start at the window's oldest sample, so their grid recurs every `grids` hops.
            grids = scale // math.gcd(scale, self._hop)
            new_patterns = min(grids * self._hop // scale, patterns)
            plan.append((patterns, new_patterns, grids, histograms, ring_slots))
            histograms += grids
            ring_slots += grids * patterns
            for count in range(1, patterns + 1):
                self._terms[scale - 1, count] = _entropy_term(count, patterns)
        self._plan = np.array(plan, np.int64)
        self._histograms = np.zeros((self._channels, histograms, bins), np.int32)
        self._rings = np.zeros((self._channels, ring_slots), np.uint16)
        self._spoiled = np.zeros(self._channels, np.int64)
        self._means = np.zeros(window)
        self._codes = np.zeros(window, np.uint16)

    def _measure(self, samples: Floats, start: int, hops_done: int, results: Floats) -> None:
        _measure_windows(
            samples,
            start,
            self._hop,
            hops_done,
            self._order,
            self._most_bits,
            self._plan,
            self._terms,
            self._histograms,
            self._rings,
            self._spoiled,
            self._means,
            self._codes,
            results,
        )


@kernel
def _measure_rows(
    rows: Floats,
    order: int,
    scale: int,
    histogram: NDArray[np.int64],
    means: Floats,
    codes: NDArray[np.uint16],
    bits: Floats,
) -> None:
    n = rows.shape[1]
    patterns = n // scale - order + 1
    for row in range(len(rows)):
        x = pointer(rows, row * n)
        for code in range(len(histogram)):
            histogram[code] = 0
        for first in range(0, patterns, len(codes)):
            count = min(len(codes), patterns - first)
            _encode(
                pointer(x, first * scale), count, order, scale, pointer(means, 0), pointer(codes, 0)
            )
            for i in range(count):
                histogram[codes[i]] += 1
        total = 0.0
        for code in range(len(histogram)):
            if histogram[code]:
                total += _entropy_term(histogram[code], patterns)
        bits[row] = math.nan if _spoiled_length(x, np.intp(0), n) else total


@kernel
def _measure_windows(
    samples: Floats,
    start: int,
    hop: int,
    hops_done: int,
    order: int,
    most_bits: float,
    plan: NDArray[np.int64],
    terms: Floats,
    histograms: NDArray[np.int32],
    rings: NDArray[np.uint16],
    spoiled: NDArray[np.int64],
    mean_scratch: Floats,
    code_scratch: NDArray[np.uint16],
    results: Floats,
) -> None:
    """`spoiled` is each window's length up to its last non-finite sample, or 0 without one."""
    scales, window = terms.shape
    channels, histograms_per_channel, bins = histograms.shape
    means, codes = pointer(mean_scratch, 0), pointer(code_scratch, 0)
    for step in range(results.shape[2]):
        oldest, age = start + step * hop, hops_done + step
        seen = max(window - hop, 0) if age else 0
        for channel in range(channels):
            x = pointer(samples, channel * samples.shape[1] + oldest)
            remaining = spoiled[channel] - hop if age else 0
            spoiled[channel] = max(remaining, _spoiled_length(x, seen, window))

        for level in range(scales):
            scale, row = level + 1, pointer(plan, level * plan.shape[1])
            patterns, new_patterns, grids = row[0], row[1], row[2]
            visit, grid = age // grids, age % grids
            first_histogram, first_slot = row[3] + grid, row[4] + grid * patterns
            count = new_patterns if visit else patterns
            cursor = (visit - 1) * new_patterns % patterns if visit else 0
            term = pointer(terms, level * window)
            for channel in range(channels):
                histogram = pointer(
                    histograms, (channel * histograms_per_channel + first_histogram) * bins
                )
                ring = pointer(rings, channel * rings.shape[1] + first_slot)
                if visit == 0:
                    _clear(histogram, bins, ring, patterns)
                first = channel * samples.shape[1] + oldest + (patterns - count) * scale
                _encode(pointer(samples, first), count, order, scale, means, codes)
                _replace_oldest(histogram, ring, patterns, cursor, codes, count)
                bits = 0.0
                for code in range(bins):
                    bits += term[histogram[code]]
                entropy = min(bits, most_bits) / most_bits
                results[level, channel, step] = math.nan if spoiled[channel] else entropy


@routine
def _entropy_term(count: int, patterns: int) -> float:
    return count / patterns * math.log2(patterns / count)


@routine
def _spoiled_length(x: Pointer, first: int, stop: int) -> int:
    length = 0
    for i in range(first, stop):
        if not abs(x[i]) < math.inf:
            length = i + 1
    return length


@routine
def _clear(histogram: Pointer, bins: int, ring: Pointer, patterns: int) -> None:
    """Fills the ring with pattern 0, which the first window then replaces like any other."""
    for slot in range(patterns):
        ring[slot] = 0
    for code in range(bins):
        histogram[code] = 0
    histogram[0] = patterns


@routine
def _replace_oldest(
    histogram: Pointer, ring: Pointer, patterns: int, cursor: int, codes: Pointer, count: int
) -> None:
    for i in range(count):
        code = codes[i]
        histogram[ring[cursor]] -= 1
        histogram[code] += 1
        ring[cursor] = code
        cursor = cursor + 1 if cursor + 1 < patterns else 0


@routine
def _encode(x: Pointer, count: int, order: int, scale: int, means: Pointer, codes: Pointer) -> None:
    """The Lehmer codes of `count` patterns. They stay below order! even among NaNs."""
    values = x
    if scale > 1:
        values = means
        for block in range(count + order - 1):
            # Oldest first, then divide: any other order rounds differently and breaks ties.
            total, i = x[block * scale], 1
            while i < scale:
                total += x[block * scale + i]
                i += 1
            means[block] = total / scale
    if order == 4:
        for i in range(count):
            a, b, c, d = values[i], values[i + 1], values[i + 2], values[i + 3]
            codes[i] = 6 * ((b < a) + (c < a) + (d < a)) + 2 * ((c < b) + (d < b)) + (d < c)
        return
    for i in range(count):
        code = 0
        for place in range(order - 1):
            code *= order - place
            for later in range(place + 1, order):
                code += values[i + later] < values[i + place]
        codes[i] = code
