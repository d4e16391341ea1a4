"""Sets of time, as lists of (start, end) in seconds that are in order and do not touch."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ictalwatch.contract.analysis import HOP_S

Interval = tuple[float, float]

# A blink's worth of unusable signal does not interrupt the analysis: no alarm is lost to it.
LONGEST_DROPOUT_S = 2.0


def merged(spans: Iterable[Interval], within_s: float = 0.0) -> list[Interval]:
    """From spans in any order. Those that are at most `within_s` apart become one."""
    joined: list[Interval] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + within_s:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        elif end > start:
            joined.append((start, end))
    return joined


def common(some: Sequence[Interval], others: Sequence[Interval]) -> list[Interval]:
    """The time that is in both."""
    shared, one, other = [], 0, 0
    while one < len(some) and other < len(others):
        start, end = max(some[one][0], others[other][0]), min(some[one][1], others[other][1])
        if start < end:
            shared.append((start, end))
        if some[one][1] < others[other][1]:
            one += 1
        else:
            other += 1
    return shared


def outside(spans: Sequence[Interval], start: float, end: float) -> list[Interval]:
    """The time from `start` to `end` that is in none of `spans`."""
    edges = [start, *(edge for span in common(spans, [(start, end)]) for edge in span), end]
    return merged(zip(edges[::2], edges[1::2], strict=True))


def seconds(spans: Iterable[Interval], start: float = -np.inf, end: float = np.inf) -> float:
    return sum((max(0.0, min(until, end) - max(since, start)) for since, until in spans), 0.0)


def of_hops(times: NDArray[np.float64], chosen: NDArray[np.bool_]) -> list[Interval]:
    """The runs of chosen hops, where `times` are the hops' ends."""
    if np.count_nonzero(chosen) == len(chosen):
        return [(times.item(0) - HOP_S, times.item(-1))]
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    starts, ends = times[edges[::2]] - HOP_S, times[edges[1::2] - 1]
    return list(zip(starts.tolist(), ends.tolist(), strict=True))
