"""Summarises the pipeline's hops into each second's row."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from ictalwatch.archive.appender import Item
from ictalwatch.archive.files import TRENDS
from ictalwatch.archive.trend_rows import RowLayout, to_bytes
from ictalwatch.contract.analysis import HOP_S
from ictalwatch.contract.channels import Channel
from ictalwatch.pipeline import Result
from ictalwatch.pipeline.conditioning.quality import usable
from ictalwatch.pipeline.measures.trends.extras import SPECTRA, membership, sides_key
from ictalwatch.pipeline.stage import Counts, Floats

# A second holds eight or nine hops, and either is all of it.
_HOPS_IN_A_SECOND = math.floor(1 / HOP_S)
# A mean over the channels would hide a focal seizure.
_POOLED_BY_HIGHEST = ("likelihood",)


class TrendEncoder:
    """Holds the newest second back until it is complete."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._membership = membership([one for one in channels if one.kind == "eeg"])
        self._keys: tuple[tuple[str, ...], ...] = ()
        self._layout = RowLayout((), ())
        self._sided: list[str] = []
        self._held: list[tuple[Result, float]] = []
        self._done = 0  # Hops at the start of `_held` that are in a row already.
        self._last_written = -math.inf

    def items(self, results: Iterable[tuple[Result, float]]) -> Iterator[Item]:
        for result, offset in results:
            keys = (tuple(result.values), tuple(result.extras))
            rewinds = self._held and _second(result, offset, 0) < _second(*self._held[-1], -1)
            if rewinds or keys != self._keys:
                yield from self.finish()
                self._adopt(result)
                self._keys = keys
            self._held.append((result, offset))
        if self._held and _second(*self._held[-1], -1) > _second(*self._held[0], self._done):
            yield from self._release(hold_newest=True)

    def finish(self) -> Iterator[Item]:
        if self._held:
            yield from self._release(hold_newest=False)

    def _adopt(self, result: Result) -> None:
        spectra = tuple(item for item in SPECTRA.items() if item[0] in result.extras)
        self._layout = RowLayout(tuple(result.values), spectra)
        self._sided = [name for name in result.values if sides_key(name) in result.extras]

    def _release(self, hold_newest: bool) -> Iterator[Item]:
        results = [result for result, _ in self._held]
        times = np.concatenate([result.times + offset for result, offset in self._held])
        seconds = np.floor(times - HOP_S / 2)
        stop = int(seconds.searchsorted(seconds[-1])) if hold_newest else len(seconds)
        span = slice(self._done, stop)
        while self._held and stop >= len(self._held[0][0].times):
            stop -= len(self._held.pop(0)[0].times)
        self._done = stop

        seconds = seconds[span]
        starts = np.flatnonzero(np.concatenate([[True], seconds[1:] != seconds[:-1]]))
        counts = np.append(starts[1:], len(seconds)) - starts
        rows = np.zeros(len(starts), self._layout.dtype)
        rows["second"], rows["written"] = seconds[starts], 1
        armed = np.concatenate([result.armed for result in results])[span].astype(float)
        covered = np.where(counts >= _HOPS_IN_A_SECOND, 1 / counts, HOP_S)
        rows["armed"] = np.add.reduceat(armed, starts) * covered
        with np.errstate(invalid="ignore", over="ignore"):
            sides = self._sides(results, span)
            low, high = (extreme.reduceat(sides, starts, -1) for extreme in (np.fmin, np.fmax))
            rows["series"] = np.array([low, _means(sides, starts), high]).transpose(3, 1, 2, 0)
            at = 0
            for name, scale in self._layout.spectra:
                hops = np.concatenate([result.extras[name] for result in results], -1)[..., span]
                codes = to_bytes(_means(hops, starts), scale).reshape(-1, len(starts)).T
                rows["spectra"][:, at : at + codes.shape[1]] = codes
                at += codes.shape[1]

        slots = [TRENDS.slot_of(second) for second in rows["second"].tolist()]
        cuts = [index for index in range(1, len(slots)) if slots[index] != slots[index - 1]]
        for first, end in pairwise([0, *cuts, len(slots)]):
            rewinds = rows["second"][first] <= self._last_written
            self._last_written = int(rows["second"][end - 1])
            content = rows[first:end].tobytes()
            yield Item(slots[first], self._layout.header, content, end - first, bool(rewinds))

    def _sides(self, results: list[Result], span: slice) -> Floats:
        """(trace, side, hop): a trace's own series, or else its usable channels pooled."""
        traces = self._layout.traces
        sides = np.empty((len(traces), len(self._membership), span.stop - span.start))
        if plain := [row for row, name in enumerate(traces) if name not in self._sided]:
            stacks = [np.array([one.values[traces[row]] for row in plain]) for one in results]
            values = np.concatenate(stacks, -1)[..., span]
            faults = np.concatenate([result.faults for result in results], -1)[:, span]
            good = np.isfinite(values) & usable(faults)
            sides[plain] = self._membership @ np.where(good, values, 0) / (self._membership @ good)
            for index, row in enumerate(plain):
                if traces[row] in _POOLED_BY_HIGHEST:
                    counted = good[index] & (self._membership[..., None] > 0)
                    sides[row] = np.fmax.reduce(np.where(counted, values[index], np.nan), axis=1)
        if keys := [sides_key(name) for name in self._sided]:
            stacks = [np.array([result.extras[key] for key in keys]) for result in results]
            sides[list(map(traces.index, self._sided))] = np.concatenate(stacks, -1)[..., span]
        return sides


def _second(result: Result, offset: float, hop: int) -> int:
    """The second in which a hop's middle lies."""
    return math.floor(float(result.times[hop]) + offset - HOP_S / 2)


def _means(values: Floats, starts: Counts) -> Floats:
    known = np.isfinite(values)
    total = np.add.reduceat(np.where(known, values, 0), starts, -1)
    means: Floats = total / np.add.reduceat(known, starts, -1, dtype=float)
    return means
