"""Summarises the pipeline's hops into each second's row."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from ictalwatch.archive.appender import Item
from ictalwatch.archive.files import TRENDS
from ictalwatch.archive.trend_rows import NO_DATA, STATISTICS, Bytes, RowLayout
from ictalwatch.contract.analysis import HOP_S
from ictalwatch.contract.channels import Channel
from ictalwatch.entropy._native import kernel, routine
from ictalwatch.pipeline import Result
from ictalwatch.pipeline.conditioning.quality import usable
from ictalwatch.pipeline.measures.trends.extras import SIDES, SPECTRA, membership, sides_key
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Singles

# A second holds eight or nine hops, and either is all of it.
_HOPS_IN_A_SECOND = math.floor(1 / HOP_S)
# A mean over the channels would hide a focal seizure.
_POOLED_BY_HIGHEST = ("likelihood",)
# Where a trace's sides come from, unless it has a series of its own among the extras.
_MEAN, _HIGHEST = -1, -2
# The rows of the open second's sums. Its columns are each trace's sides, then the spectra.
_LOW, _TOTAL, _HIGH, _KNOWN = range(4)
# Places in the open second's counters.
_SECOND, _HOPS, _ARMED = range(3)

_Seconds = tuple[Counts, Floats, Singles, Bytes]  # Which, the share armed, series and spectra.


class TrendEncoder:
    """Holds the newest second back until it is complete."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._membership = membership([one for one in channels if one.kind == "eeg"])
        self._keys: tuple[tuple[str, ...], ...] = ()
        self._layout = RowLayout((), ())
        self._extras: list[str] = []  # The names of those that are stored.
        self._scales: Floats = np.empty((0, 2))  # Of each line of the spectra: top and exponent.
        self._sources: Counts = np.empty(0, np.int64)
        self._sums: Floats = np.empty((4, 0))
        self._counters: Counts = np.zeros(3, np.int64)
        self._complete: list[_Seconds] = []
        self._last_written = -math.inf

    def items(self, results: Iterable[tuple[Result, float]]) -> Iterator[Item]:
        for result, offset in results:
            keys = (result.values.names, tuple(result.extras))
            first = math.floor(result.times.item(0) + offset - HOP_S / 2)
            if keys != self._keys or first < self._counters[_SECOND]:
                yield from self.finish()
                self._adopt(result)
                self._keys = keys
            extras = [result.extras[name] for name in self._extras] or [result.times[:0]]
            complete = _summarise(
                result.times,
                offset,
                np.ascontiguousarray(result.armed),
                result.values.table,
                usable(result.faults),
                self._membership,
                self._sources,
                np.concatenate(extras, axis=None).reshape(-1, len(result.times)),
                self._scales,
                self._sums,
                self._counters,
            )
            if len(complete[0]):
                self._complete.append(complete)
        yield from self._release()

    def finish(self) -> Iterator[Item]:
        if self._counters[_HOPS]:
            last = _no_seconds(1, len(self._sources), len(self._scales))
            _close(self._sums, self._counters, self._scales, last, 0)
            self._complete.append(last)
        yield from self._release()

    def _adopt(self, result: Result) -> None:
        traces = result.values.names
        spectra = tuple(item for item in SPECTRA.items() if item[0] in result.extras)
        self._layout = RowLayout(traces, spectra)
        sided = [name for name in traces if sides_key(name) in result.extras]
        self._extras = [*(name for name, _ in spectra), *map(sides_key, sided)]
        scales = [
            (scale.top, 1 / scale.power)
            for _, scale in spectra
            for _ in range(len(SIDES) * len(scale.frequencies))
        ]
        self._scales = np.array(scales, float).reshape(-1, 2)
        sources = dict.fromkeys(_POOLED_BY_HIGHEST, _HIGHEST)
        sources |= {name: len(scales) + len(SIDES) * k for k, name in enumerate(sided)}
        self._sources = np.array([sources.get(name, _MEAN) for name in traces], np.int64)
        self._sums = np.empty((4, len(SIDES) * len(traces) + len(scales)))

    def _release(self) -> Iterator[Item]:
        complete, self._complete = self._complete, []
        if not complete:
            return
        fields = (
            complete[0] if len(complete) == 1 else map(np.concatenate, zip(*complete, strict=True))
        )
        rows = np.zeros(sum(len(one[0]) for one in complete), self._layout.dtype)
        rows["second"], rows["armed"], rows["series"], rows["spectra"] = fields
        rows["written"] = 1
        seconds = rows["second"].tolist()
        slots = [TRENDS.slot_of(second) for second in seconds]
        cuts = [index for index in range(1, len(slots)) if slots[index] != slots[index - 1]]
        for first, end in pairwise([0, *cuts, len(slots)]):
            rewinds, self._last_written = seconds[first] <= self._last_written, seconds[end - 1]
            content = rows[first:end].tobytes()
            yield Item(slots[first], self._layout.header, content, end - first, rewinds)


@kernel
def _summarise(
    times: Floats,
    offset: float,
    armed: Mask,
    table: Floats,
    good: Mask,
    members: Floats,
    sources: Counts,
    extras: Floats,
    scales: Floats,
    sums: Floats,
    counters: Counts,
) -> _Seconds:
    """Adds hops to the open second, and gives the seconds that they close.

    `extras` is (series, hop): the spectra, then the sides at which `sources` point.
    """
    closed, count = _no_seconds(len(times), len(sources), len(scales)), 0
    for hop in range(len(times)):
        second = math.floor(times[hop] + offset - HOP_S / 2)  # In which the hop's middle lies.
        if counters[_HOPS] and second != counters[_SECOND]:
            _close(sums, counters, scales, closed, count)
            count += 1
        if not counters[_HOPS]:
            for column in range(sums.shape[1]):
                sums[_LOW, column] = sums[_HIGH, column] = np.nan
                sums[_TOTAL, column] = sums[_KNOWN, column] = 0.0
        counters[_SECOND] = second
        counters[_HOPS] += 1
        counters[_ARMED] += armed[hop]
        for trace, source in enumerate(sources):
            for side in range(len(members)):
                if source >= 0:
                    value = extras[source + side, hop]
                else:
                    value = _pooled(table, trace, hop, good, members, side, source == _HIGHEST)
                column = trace * len(members) + side
                _add(sums, column, value)
                if not (np.isnan(value) or sums[_LOW, column] <= value):
                    sums[_LOW, column] = value
                if not (np.isnan(value) or sums[_HIGH, column] >= value):
                    sums[_HIGH, column] = value
        for line in range(len(scales)):
            _add(sums, sums.shape[1] - len(scales) + line, extras[line, hop])
    return closed[0][:count], closed[1][:count], closed[2][:count], closed[3][:count]


@routine
def _no_seconds(count: int, traces: int, lines: int) -> _Seconds:
    series = np.empty((count, traces, len(SIDES), len(STATISTICS)), np.float32)
    return np.empty(count, np.int64), np.empty(count), series, np.empty((count, lines), np.uint8)


@routine
def _add(sums: Floats, column: int, value: float) -> None:
    known = np.isfinite(value)
    sums[_TOTAL, column] += value if known else 0.0
    sums[_KNOWN, column] += known


@routine
def _pooled(
    table: Floats, trace: int, hop: int, good: Mask, members: Floats, side: int, by_highest: bool
) -> float:
    """The mean or the highest of a side's usable channels."""
    total, highest, count = 0.0, -np.inf, 0
    for channel in range(len(good)):
        value = table[trace, channel, hop]
        if members[side, channel] and good[channel, hop] and np.isfinite(value):
            total, highest, count = total + value, max(highest, value), count + 1
    return np.nan if not count else highest if by_highest else total / count


@kernel
def _close(sums: Floats, counters: Counts, scales: Floats, closed: _Seconds, at: int) -> None:
    seconds, armed, series, spectra = closed
    hops = counters[_HOPS]
    seconds[at] = counters[_SECOND]
    armed[at] = counters[_ARMED] * (1 / hops if hops >= _HOPS_IN_A_SECOND else HOP_S)
    counters[_HOPS] = counters[_ARMED] = 0
    for column in range(sums.shape[1]):
        mean = sums[_TOTAL, column] / sums[_KNOWN, column]
        line = column - (sums.shape[1] - len(scales))
        if line < 0:
            trace, side = divmod(column, len(SIDES))
            series[at, trace, side, 0], series[at, trace, side, 1] = sums[_LOW, column], mean
            series[at, trace, side, 2] = sums[_HIGH, column]
        elif np.isnan(mean):
            spectra[at, line] = NO_DATA
        else:
            share = min(max(mean / scales[line, 0], 0.0), 1.0)
            spectra[at, line] = np.rint((NO_DATA - 1) * share ** scales[line, 1])
