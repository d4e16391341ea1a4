"""Approximate and sample entropy, from exact counts of matching templates.

In sorted order, the samples within r of any sample form one run of ranks. With a bit set of time
positions for each prefix of that order, a sample's neighbours are the XOR of two sets, and a
template's matches are the AND of its samples' neighbours, shifted into line. Only the sorted order
is carried from hop to hop, and the counts do not depend on how it breaks ties.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ictalwatch.entropy._inputs import (
    Floats,
    flag,
    float_if_single,
    map_rows,
    number_above,
    real_signal,
    whole_number,
)
from ictalwatch.entropy._native import (
    LANES,
    SET_SIZE,
    SET_WORDS,
    Bits,
    Pointer,
    aligned_zeros,
    choose,
    count_above,
    kernel,
    lane_sum,
    load,
    multiply_add,
    packed_sizes,
    pointer,
    routine,
    shift_down,
    single_position_sets,
    spread,
    store,
    variable,
)
from ictalwatch.entropy._sliding import Sliding

_Indices = NDArray[np.int32]
_Words = NDArray[np.int64]

_LONGEST_TEMPLATE = SET_SIZE // 2
_MERGE_GROUP = 4 * LANES
_LOW_HALF = 0xFFFFFFFF
_SINGLE_SETS = single_position_sets()


def approximate(
    x: ArrayLike, m: int = 2, r: float = 0.25, absolute: bool = False
) -> float | Floats:
    """Approximate entropy along the last axis, in nats, as Diambra et al. (1999) apply it to EEG.

    Runs of `m` samples match when every pair differs by less than `r`, which counts standard
    deviations, or the signal's own unit if `absolute`. Regular signals give values near 0. NaN
    for a non-finite sample, `m` samples or fewer, or a flat signal (0 if `absolute`).

    >>> round(approximate([i * i % 7 + i % 3 for i in range(60)], r=1, absolute=True), 6)
    0.125359
    """
    return float_if_single(_both_entropies(x, m, r, absolute)[..., 0].copy())


def sample(x: ArrayLike, m: int = 2, r: float = 0.25, absolute: bool = False) -> float | Floats:
    """Sample entropy along the last axis, in nats, from 0 upwards.

    The arguments and edge rules are those of `approximate`, but a run does not match itself, so
    the result is also NaN when no two runs of `m + 1` samples match.

    >>> round(sample([i * i % 7 + i % 3 for i in range(60)], r=1, absolute=True), 6)
    0.249216
    """
    return float_if_single(_both_entropies(x, m, r, absolute)[..., 1].copy())


class SlidingApproximate(Sliding):
    """`approximate` and `sample` of a moving window, as "apen" and "sampen"."""

    def __init__(
        self,
        channels: int,
        window: int = 250,
        hop: int = 30,
        m: int = 2,
        r: float = 0.25,
        absolute: bool = False,
    ) -> None:
        self._rule = _matching_rule(m, r, absolute)
        window = whole_number("window", window, self._rule[0] + 2)
        super().__init__(("apen", "sampen"), channels, window, hop)
        self._orders = np.zeros((self._channels, window), np.int32)
        self._is_sorted = np.zeros(self._channels, np.bool_)
        self._workspace = _workspace(window, self._rule[0])

    def _measure(self, start: int, hops_done: int, results: Floats) -> None:
        if hops_done == 0:
            self._is_sorted[:] = False
        m, r, absolute = self._rule
        arrays = self._orders, self._is_sorted, *self._workspace, results
        _measure_windows(self._buffer, start, self._hop, m, r, absolute, *arrays)


def _matching_rule(m: int, r: float, absolute: bool) -> tuple[int, float, bool]:
    return (
        whole_number("m", m, 1, _LONGEST_TEMPLATE),
        number_above("r", r, 0),
        flag("absolute", absolute),
    )


def _both_entropies(x: ArrayLike, m: int, r: float, absolute: bool) -> Floats:
    m, r, absolute = _matching_rule(m, r, absolute)
    signal = real_signal("x", x)
    if signal.shape[-1] <= m:
        return np.full((*signal.shape[:-1], 2), np.nan)
    workspace = _workspace(signal.shape[-1], m)

    def measure(rows: Floats) -> Floats:
        results = np.empty((2, len(rows), 1))
        arrays = np.empty(rows.shape, np.int32), np.zeros(len(rows), np.bool_), *workspace, results
        _measure_windows(rows, 0, 1, m, r, absolute, *arrays)
        return results[:, :, 0].T

    return map_rows(measure, signal, (2,))


def _workspace(window: int, m: int) -> tuple[Floats, _Words, Floats, _Indices, _Words]:
    """The tables and scratch arrays of `_measure_windows`, in the order of its arguments."""
    log_shares = np.zeros((2, window + 1))
    for row, templates in zip(log_shares, (window - m + 1, window - m), strict=True):
        row[1:] = np.log(np.arange(1, window + 1) / templates)
    return (
        log_shares,
        _SINGLE_SETS,
        aligned_zeros(window + _MERGE_GROUP),
        np.zeros(3 * window + _MERGE_GROUP, np.int32),
        aligned_zeros((window + 1) * SET_WORDS + window, np.int64),
    )


@kernel
def _measure_windows(
    samples: Floats,
    start: int,
    hop: int,
    m: int,
    r: float,
    absolute: bool,
    orders: _Indices,
    is_sorted: NDArray[np.bool_],
    log_shares: Floats,
    single_sets: _Words,
    float_scratch: Floats,
    index_scratch: _Indices,
    word_scratch: _Words,
    results: Floats,
) -> None:
    channels, n = orders.shape
    values, singles = pointer(float_scratch, 0), pointer(single_sets, 0)
    runs, ranks = pointer(index_scratch, 0), pointer(index_scratch, 2 * n)
    prefixes, counts = pointer(word_scratch, 0), pointer(word_scratch, (n + 1) * SET_WORDS)
    for channel in range(channels):
        order = pointer(orders, channel * n)
        for step in range(results.shape[2]):
            x = pointer(samples, channel * samples.shape[1] + start + step * hop)
            mean, deviation = _mean_and_deviation(x, n)
            tolerance = r if absolute else r * deviation
            defined = math.isfinite(mean) and 0.0 < tolerance < math.inf
            apen = sampen = math.nan
            if defined:
                kept = _drop_oldest(order, n, hop) if is_sorted[channel] else 0
                for known in range(kept, n, _MERGE_GROUP):
                    _merge_next(x, order, known, min(_MERGE_GROUP, n - known), values, runs, ranks)
                for rank in range(n):
                    position = order[rank]
                    values[rank] = x[position]
                    ranks[position] = rank
                _find_runs(values, n, tolerance, runs)
                _count_matches(order, ranks, runs, n, m, singles, prefixes, counts)
                apen, sampen = _entropies(counts, n, m, pointer(log_shares, 0))
            is_sorted[channel] = defined
            results[0, channel, step] = apen
            results[1, channel, step] = sampen


@routine
def _mean_and_deviation(x: Pointer, n: int) -> tuple[float, float]:
    # Measured from the first sample, so a flat window's deviation is exactly 0.
    origin = x[0]
    whole = n - n % LANES
    sums = squares = spread(0.0)
    for i in range(0, whole, LANES):
        sums = sums + (load(x, i) - spread(origin))
    total = lane_sum(sums)
    for i in range(whole, n):
        total += x[i] - origin
    mean = total / n
    for i in range(0, whole, LANES):
        centred = load(x, i) - spread(origin) - spread(mean)
        squares = multiply_add(centred, centred, squares)
    total = lane_sum(squares)
    for i in range(whole, n):
        residual = x[i] - origin - mean
        total += residual * residual
    return origin + mean, math.sqrt(total / n)


@routine
def _drop_oldest(order: Pointer, n: int, hop: int) -> int:
    kept = 0
    for rank in range(n):
        position = order[rank] - hop
        order[kept] = position
        kept += position >= 0
    return kept


@routine
def _merge_next(
    x: Pointer,
    order: Pointer,
    known: int,
    count: int,
    group: Pointer,
    arrivals: Pointer,
    below: Pointer,
) -> None:
    """Extends `order`, which sorts the first `known` samples, by the next `count`."""
    for i in range(_MERGE_GROUP):
        group[i] = x[known + i] if i < count else math.inf
        below[i] = 0
    # The binary searches advance together, so that their loads overlap.
    span = known
    while span > 0:
        half = (span + 1) >> 1
        for i in range(count):
            below[i] += choose(x[order[below[i] + half - 1]] < group[i], half, 0)
        span -= half

    for rank in range(known + count):
        arrivals[rank] = -1
    for i in range(count):
        rank, value = below[i], spread(group[i])
        for first in range(0, _MERGE_GROUP, LANES):
            rank += count_above(value, load(group, first))
        while arrivals[rank] >= 0:  # Taken by an equal sample.
            rank += 1
        arrivals[rank] = known + i

    waiting = known
    for rank in range(known + count - 1, -1, -1):
        arrival = arrivals[rank]
        waiting -= arrival < 0
        order[rank] = choose(arrival < 0, order[waiting], arrival)


@routine
def _find_runs(values: Pointer, n: int, tolerance: float, runs: Pointer) -> None:
    """Sorted sample k matches the ranks from `runs[n + k]` up to, but not including, `runs[k]`.

    Two pointers find all of them in 2n steps. Each step waits for the one before, so four
    quarters of the walk are interleaved.
    """
    values[n] = math.inf
    steps = (n + 1) >> 1
    first = _walk_after(values, n, tolerance, variable(0))
    second = _walk_after(values, n, tolerance, steps)
    third = _walk_after(values, n, tolerance, n)
    fourth = _walk_after(values, n, tolerance, 2 * n - steps)
    for _ in range(steps):
        first = _walk(values, n, tolerance, runs, first)
        second = _walk(values, n, tolerance, runs, second)
        third = _walk(values, n, tolerance, runs, third)
        fourth = _walk(values, n, tolerance, runs, fourth)


@routine
def _walk(
    values: Pointer, n: int, tolerance: float, runs: Pointer, pointers: tuple[int, int]
) -> tuple[int, int]:
    low, high = pointers
    # The definition's own subtraction: `low + tolerance` would round differently at a tie.
    near = values[high] - values[low] < tolerance
    runs[choose(near, n + high, low)] = choose(near, low, high)
    return low + 1 - near, high + near


@routine
def _walk_after(values: Pointer, n: int, tolerance: float, steps: int) -> tuple[int, int]:
    """Where the two pointers stand after `steps` steps."""
    least, most = choose(steps > n, steps - n, 0), steps >> 1
    while least < most:
        middle = (least + most) >> 1
        near = values[steps - 1 - middle] - values[middle] < tolerance
        least, most = choose(near, least, middle + 1), choose(near, middle, most)
    return least, steps - least


@routine
def _count_matches(
    order: Pointer,
    ranks: Pointer,
    runs: Pointer,
    n: int,
    m: int,
    singles: Pointer,
    prefixes: Pointer,
    counts: Pointer,
) -> None:
    """Packs the matches of the templates of m and m + 1 samples at i into `counts[i]`.

    A set covers one tile of the window. Tiles overlap by m, so every template lies whole in one.
    """
    empty = load(singles, SET_SIZE * SET_WORDS)
    for i in range(n):
        counts[i] = 0
    for tile in range(0, n - m, SET_SIZE - m):
        prefix = empty
        store(prefixes, 0, prefix)
        for rank in range(n):
            position = order[rank] - tile
            inside = np.uint64(position) < np.uint64(SET_SIZE)
            prefix = prefix ^ load(singles, choose(inside, position, SET_SIZE) * SET_WORDS)
            store(prefixes, (rank + 1) * SET_WORDS, prefix)
        # A tile's last short template is also the next tile's first.
        shared = SET_SIZE - m if tile + SET_SIZE < n else SET_SIZE
        owned = prefix ^ load(singles, shared * SET_WORDS)

        following = _neighbours(prefixes, runs, n, ranks[n - 1])
        next_short = empty
        for i in range(n - m, -1, -1):
            short = _neighbours(prefixes, runs, n, ranks[i])
            if m == 2:
                short, following = short & shift_down(following), short
            elif m > 2:
                rest = _neighbours(prefixes, runs, n, ranks[i + m - 1])
                for j in range(i + m - 2, i, -1):
                    rest = _neighbours(prefixes, runs, n, ranks[j]) & shift_down(rest)
                short = short & shift_down(rest)
            counts[i] += packed_sizes(short & owned, short & shift_down(next_short))
            next_short = short


@routine
def _neighbours(prefixes: Pointer, runs: Pointer, n: int, rank: int) -> Bits:
    return load(prefixes, runs[rank] * SET_WORDS) ^ load(prefixes, runs[n + rank] * SET_WORDS)


@routine
def _entropies(counts: Pointer, n: int, m: int, log_shares: Pointer) -> tuple[float, float]:
    starts = n - m
    last_matches = counts[starts]
    short_logs, long_logs = log_shares[last_matches], 0.0
    # Sample entropy leaves out self-matches, and the last short template, which has no long one.
    short_pairs, long_pairs = 1 - last_matches - starts, -starts
    for i in range(starts):
        short, long = counts[i] & _LOW_HALF, counts[i] >> 32
        short_logs += log_shares[short]
        long_logs += log_shares[n + 1 + long]
        short_pairs += short
        long_pairs += long
    sampen = math.log(short_pairs / long_pairs) if long_pairs > 0 else math.nan
    return short_logs / (starts + 1) - long_logs / starts, sampen
