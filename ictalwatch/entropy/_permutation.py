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
from ictalwatch.entropy._native import (
    LANES,
    Lanes,
    Pointer,
    aligned_zeros,
    kernel,
    load,
    look_up,
    multiply_add,
    pointer,
    routine,
    spread,
    store,
    store_int32,
    variable,
    where_above,
)
from ictalwatch.entropy._sliding import Sliding

_HIGHEST_ORDER = 8  # A histogram has order! bins.
_FLOAT64 = np.dtype(np.float64)
_PATTERNS_PER_PASS = 512 * LANES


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
    means = np.zeros(_PATTERNS_PER_PASS + order)
    codes = np.empty(_PATTERNS_PER_PASS, np.int32)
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
        groups = self._by_time.shape[1] // LANES
        self._histograms = np.zeros((groups, histograms, bins, LANES), np.int32)
        self._rings = np.zeros((groups, ring_slots, LANES), np.int32)
        self._floats = aligned_zeros((groups + window + 2) * LANES)
        self._floats[:LANES] = range(LANES)

    def _make_buffer(self, capacity: int) -> Floats:
        # Time-major, so that one load takes a sample from LANES channels.
        width = self._channels + -self._channels % LANES
        self._by_time = aligned_zeros(capacity * width).reshape(capacity, width)
        return self._by_time.T[: self._channels]

    def _write(self, samples: Floats, start: int, stop: int) -> None:
        if samples.dtype is _FLOAT64 and samples.flags.carray:
            _transpose_into(self._by_time, start, samples)
        else:
            self._buffer[:, start:stop] = samples

    def _measure(self, start: int, hops_done: int, results: Floats) -> None:
        _measure_windows(
            self._by_time,
            start,
            self._hop,
            hops_done,
            self._order,
            self._most_bits,
            self._plan,
            self._terms,
            self._histograms,
            self._rings,
            self._floats,
            results,
        )


@kernel
def _measure_rows(
    rows: Floats,
    order: int,
    scale: int,
    histogram: NDArray[np.int64],
    means: Floats,
    codes: NDArray[np.int32],
    bits: Floats,
) -> None:
    """Here the lanes hold neighbouring patterns of one row."""
    n = rows.shape[1]
    patterns = n // scale - order + 1
    for row in range(len(rows)):
        for code in range(len(histogram)):
            histogram[code] = 0
        for first in range(0, patterns, _PATTERNS_PER_PASS):
            count = min(_PATTERNS_PER_PASS, patterns - first)
            for block in range(count + order - 1):
                x = pointer(rows, row * n + (first + block) * scale)
                total = x[0]
                for i in range(1, scale):
                    total += x[i]
                means[block] = total / scale
            for i in range(0, count, LANES):
                store_int32(pointer(codes, 0), i, _code(pointer(means, i), variable(1), order))
            for i in range(count):
                histogram[codes[i]] += 1
        total = 0.0
        for code in range(len(histogram)):
            if histogram[code]:
                total += _entropy_term(histogram[code], patterns)
        finite = True
        for i in range(n):
            finite &= math.isfinite(rows[row, i])
        bits[row] = total if finite else math.nan


@kernel
def _transpose_into(by_time: Floats, start: int, samples: Floats) -> None:
    """Reads `samples` in memory order, which NumPy's slower transposing copy does not."""
    (channels, count), stride = samples.shape, by_time.shape[1]
    for channel in range(channels):
        source, target = (
            pointer(samples, channel * count),
            pointer(by_time, start * stride + channel),
        )
        for i in range(count):
            target[i * stride] = source[i]


@kernel
def _measure_windows(
    by_time: Floats,
    start: int,
    hop: int,
    hops_done: int,
    order: int,
    most_bits: float,
    plan: NDArray[np.int64],
    terms: Floats,
    histograms: NDArray[np.int32],
    rings: NDArray[np.int32],
    floats: Floats,
    results: Floats,
) -> None:
    """Here the lanes hold a group of channels, and rings hold indices into their histograms.

    `floats` holds the lanes' numbers, each group's `_spoiled_length`, and scratch space.
    """
    scales, window = terms.shape
    groups, histograms_per_group, bins, _ = histograms.shape
    _, channels, hops = results.shape
    stride = by_time.shape[1]
    lane_numbers, spoiled = load(pointer(floats, 0), 0), pointer(floats, LANES)
    entropies, means = pointer(spoiled, stride), pointer(spoiled, stride + LANES)
    zero, most = spread(0.0), spread(most_bits)
    for step in range(hops):
        oldest, age = pointer(by_time, (start + step * hop) * stride), hops_done + step
        seen = max(window - hop, 0) if age else 0
        for first in range(0, stride, LANES):
            length = load(spoiled, first) - spread(hop) if age else zero
            length = _spoiled_length(pointer(oldest, first), stride, seen, window, length)
            store(spoiled, first, length)

        for level in range(scales):
            scale, row = level + 1, pointer(plan, level * plan.shape[1])
            patterns, new_patterns, grids = row[0], row[1], row[2]
            visit, grid = age // grids, age % grids
            first_histogram, first_slot = row[3] + grid, row[4] + grid * patterns
            count = new_patterns if visit else patterns
            cursor = (visit - 1) * new_patterns % patterns if visit else 0
            for group in range(groups):
                first = group * LANES
                histogram = pointer(
                    histograms, (group * histograms_per_group + first_histogram) * bins * LANES
                )
                ring = pointer(rings, (group * rings.shape[1] + first_slot) * LANES)
                x = pointer(oldest, (patterns - count) * scale * stride + first)
                _block_means(x, stride, scale, count + order - 1, means)
                if visit:
                    _tally(histogram, ring, patterns, cursor, count, variable(-1))
                else:
                    for cell in range(bins * LANES):
                        histogram[cell] = 0
                slot = cursor
                for i in range(count):
                    code = _code(pointer(means, i * LANES), variable(LANES), order)
                    store_int32(ring, slot * LANES, multiply_add(code, spread(LANES), lane_numbers))
                    slot = slot + 1 if slot + 1 < patterns else 0
                _tally(histogram, ring, patterns, cursor, count, variable(1))

                bits, term = zero, pointer(terms, level * window)
                for cell in range(0, bins * LANES, LANES):
                    bits = bits + look_up(term, pointer(histogram, cell))
                bits = where_above(bits, most, most, bits) / most
                store(entropies, 0, where_above(load(spoiled, first), zero, spread(math.nan), bits))
                out = pointer(results, (level * channels + first) * hops + step)
                for lane in range(min(LANES, channels - first)):
                    out[lane * hops] = entropies[lane]


@routine
def _entropy_term(count: int, patterns: int) -> float:
    return count / patterns * math.log2(patterns / count)


@routine
def _spoiled_length(x: Pointer, stride: int, first: int, stop: int, length: Lanes) -> Lanes:
    """The window's length up to its last non-finite sample; `length` if none is in the range."""
    for i in range(first, stop):
        value = load(x, i * stride)
        length = where_above(spread(1.0), value - value, length, spread(i + 1))
    return length


@routine
def _block_means(x: Pointer, stride: int, scale: int, blocks: int, means: Pointer) -> None:
    for block in range(blocks):
        # Oldest first, then divide: any other order rounds differently and breaks ties.
        total, added = load(x, 0), 1
        while added < scale:  # LLVM would unroll a `for`, which is slower at these lengths.
            total = total + load(x, added * stride)
            added += 1
        store(means, block * LANES, total / spread(scale) if scale > 1 else total)
        x = pointer(x, scale * stride)


@routine
def _tally(
    histogram: Pointer, ring: Pointer, patterns: int, cursor: int, count: int, change: int
) -> None:
    for _ in range(count):
        for lane in range(LANES):
            histogram[ring[cursor * LANES + lane]] += change
        cursor = cursor + 1 if cursor + 1 < patterns else 0


@routine
def _code(values: Pointer, stride: int, order: int) -> Lanes:
    """The Lehmer code of the pattern in each lane. It stays below order! even among NaNs."""
    if order == 4:
        a, b = load(values, 0), load(values, stride)
        c, d = load(values, 2 * stride), load(values, 3 * stride)
        first = _is_above(a, b) + _is_above(a, c) + _is_above(a, d)
        second = _is_above(b, c) + _is_above(b, d)
        return multiply_add(first, spread(6.0), second + second + _is_above(c, d))
    code = spread(0.0)
    for place in range(order - 1):
        code = code * spread(order - place)
        for later in range(place + 1, order):
            code = code + _is_above(load(values, place * stride), load(values, later * stride))
    return code


@routine
def _is_above(left: Lanes, right: Lanes) -> Lanes:
    return where_above(left, right, spread(1.0), spread(0.0))
