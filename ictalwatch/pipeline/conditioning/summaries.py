"""Sums and extremes of a run of samples, several at a time, for use within kernels.

A run is at least LANES + 1 long. For extremes, its last lanes overlap the ones before. A comparison
with NaN is false, so lost samples change none of them.
"""

import numpy as np

from ictalwatch.entropy._native import (
    LANES,
    Lanes,
    Pointer,
    count_above,
    lane_max,
    lane_sum,
    load,
    magnitude,
    routine,
    spread,
    where_above,
)


@routine
def _higher(new: Lanes, highest: Lanes) -> Lanes:
    return where_above(new, highest, new, highest)


@routine
def _lower(new: Lanes, lowest: Lanes) -> Lanes:
    return where_above(lowest, new, new, lowest)


@routine
def extremes(x: Pointer, count: int) -> tuple[float, float]:
    """The lowest sample and the highest."""
    low, high = spread(np.inf), spread(-np.inf)
    for i in range(0, count, LANES):
        samples = load(x, min(i, count - LANES))
        low, high = _lower(samples, low), _higher(samples, high)
    return -lane_max(spread(0.0) - low), lane_max(high)


@routine
def extreme_changes(x: Pointer, count: int, lag: int) -> tuple[float, float]:
    """The least and the most of `x[i + lag] - x[i]`, for `count` places."""
    low, high = spread(np.inf), spread(-np.inf)
    for i in range(0, count, LANES):
        at = min(i, count - LANES)
        changes = load(x, at + lag) - load(x, at)
        low, high = _lower(changes, low), _higher(changes, high)
    return -lane_max(spread(0.0) - low), lane_max(high)


@routine
def count_between(x: Pointer, count: int, low: float, high: float) -> int:
    """The samples above `low` and below `high`."""
    between, whole = 0, count // LANES * LANES
    for i in range(0, whole, LANES):
        samples = load(x, i)
        between += count_above(
            where_above(spread(high), samples, samples, spread(low)), spread(low)
        )
    for i in range(whole, count):
        between += low < x[i] < high
    return between


@routine
def energy(x: Pointer, count: int) -> tuple[float, float, float]:
    """Of finite samples, less the first: the summed squares, squared steps, and the peak."""
    squares = steps = peaks = spread(0.0)
    stop = 1 + (count - 1) // LANES * LANES
    for i in range(1, stop, LANES):
        samples = load(x, i)
        step = samples - load(x, i - 1)
        squares, steps = squares + samples * samples, steps + step * step
        peaks = _higher(magnitude(samples), peaks)
    power, steepness, peak = lane_sum(squares), lane_sum(steps), lane_max(peaks)
    for i in range(stop, count):
        power, steepness = power + x[i] * x[i], steepness + (x[i] - x[i - 1]) * (x[i] - x[i - 1])
        peak = max(peak, abs(x[i]))
    return power, steepness, peak


@routine
def peak_between(plus: Pointer, minus: Pointer, paired: bool, count: int) -> tuple[float, bool]:
    """The largest size of `plus`, less `minus` if they are `paired`, and whether none is lost."""
    peaks, whole = spread(0.0), True
    for i in range(0, count, LANES):
        at = min(i, count - LANES)
        sizes = magnitude(load(plus, at) - (load(minus, at) if paired else spread(0.0)))
        peaks = _higher(sizes, peaks)
        whole &= count_above(sizes, spread(-1.0)) == LANES
    return lane_max(peaks), whole
