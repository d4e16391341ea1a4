"""Reduces the stored seconds to bins, a file at a time."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ictalwatch.archive.trend_rows import (
    NO_DATA,
    STATISTICS,
    Bytes,
    Rows,
    byte_values,
    rows_between,
)
from ictalwatch.archive.trends import Series, Trends
from ictalwatch.pipeline.measures.trends.extras import SIDES, SpectrumScale
from ictalwatch.pipeline.stage import Counts, Floats

_LOW, _TOTAL, _HIGH, _COUNT = range(4)


def binned(
    folder: Path, start: float, end: float, bins: int, names: Collection[str] | None
) -> Trends:
    sums = _Sums(start, end, bins, names)
    for slot in rows_between(folder, int(sums.firsts[0]), int(sums.stops[-1])):
        for rows in slot:
            sums.add(rows)
    with np.errstate(invalid="ignore"):
        series = {
            name: {side: _series(tally[:, row]) for row, side in enumerate(SIDES)}
            for name, tally in sums.series.items()
        }
        spectra = {}
        for name, (total, count) in sums.spectra.items():
            means = (total / count).reshape(bins, len(SIDES), -1)
            spectra[name] = {side: means[:, row].copy() for row, side in enumerate(SIDES)}
    analysed = sums.armed / (sums.stops - sums.firsts)
    return Trends(start, end, series, spectra, sums.scales, analysed)


class _Sums:
    """A bin takes the seconds whose middles it holds, or else the one that holds its own middle."""

    def __init__(self, start: float, end: float, bins: int, names: Collection[str] | None) -> None:
        edges = np.linspace(start, end, bins + 1)
        bounds = np.ceil(edges - 0.5).astype(np.int64)
        middles = np.floor((edges[:-1] + edges[1:]) / 2).astype(np.int64)
        self.firsts: Counts = np.where(bounds[1:] > bounds[:-1], bounds[:-1], middles)
        self.stops: Counts = np.maximum(bounds[1:], self.firsts + 1)
        self._names = names
        self.armed: Floats = np.zeros(bins)
        self.series: dict[str, Floats] = {}
        self.spectra: dict[str, Floats] = {}
        self.scales: dict[str, SpectrumScale] = {}

    def add(self, rows: Rows) -> None:
        touched = slice(
            self.stops.searchsorted(rows.seconds[0], "right"),
            self.firsts.searchsorted(rows.seconds[-1], "right"),
        )
        firsts = rows.seconds.searchsorted(self.firsts[touched])
        stops = rows.seconds.searchsorted(self.stops[touched])
        armed = np.concatenate([[0], np.cumsum(rows.table["armed"][rows.chosen], dtype=float)])
        self.armed[touched] += armed[stops] - armed[firsts]

        content = rows.table.view(np.uint8).reshape(len(rows.table), -1)
        words, bins = content.view(np.float32), len(self.armed)
        for index, name in enumerate(rows.layout.traces):
            if self._names is None or name in self._names:
                if name not in self.series:
                    self.series[name] = np.tile([np.inf, 0, -np.inf, 0], (bins, len(SIDES), 1))
                column = rows.layout.offset("series") // 4 + index * len(SIDES) * len(STATISTICS)
                _tally(words, column, rows.chosen, firsts, stops, self.series[name][touched])
        column = rows.layout.offset("spectra")
        for name, scale in rows.layout.spectra:
            width = len(SIDES) * len(scale.frequencies)
            if self._names is None or name in self._names:
                if name not in self.scales or self.scales[name].frequencies != scale.frequencies:
                    self.scales[name], self.spectra[name] = scale, np.zeros((2, bins, width))
                total, count = self.spectra[name][:, touched]
                values = byte_values(scale)
                _sum_spectra(content, column, values, rows.chosen, firsts, stops, total, count)
            column += width


def _series(tally: Floats) -> Series:
    low, high = (np.where(tally[:, _COUNT] > 0, tally[:, end], np.nan) for end in (_LOW, _HIGH))
    return Series(low, tally[:, _TOTAL] / tally[:, _COUNT], high)


@njit(cache=True, nogil=True)
def _tally(
    words: NDArray[np.float32],
    column: int,
    chosen: Counts,
    firsts: Counts,
    stops: Counts,
    out: Floats,
) -> None:
    for target in range(len(firsts)):
        for side in range(out.shape[1]):
            at = column + 3 * side
            low, high = out[target, side, _LOW], out[target, side, _HIGH]
            total = count = 0.0
            for index in range(firsts[target], stops[target]):
                row = chosen[index]
                if not np.isnan(words[row, at + 1]):
                    low, high = min(low, words[row, at]), max(high, words[row, at + 2])
                    total += words[row, at + 1]
                    count += 1
            out[target, side, _LOW], out[target, side, _HIGH] = low, high
            out[target, side, _TOTAL] += total
            out[target, side, _COUNT] += count


@njit(cache=True, nogil=True)
def _sum_spectra(
    content: Bytes,
    column: int,
    values: Floats,
    chosen: Counts,
    firsts: Counts,
    stops: Counts,
    total: Floats,
    count: Floats,
) -> None:
    for target in range(len(firsts)):
        totals, counts = total[target], count[target]
        for index in range(firsts[target], stops[target]):
            codes = content[chosen[index], column:]
            for place in range(len(totals)):
                if codes[place] != NO_DATA:
                    totals[place] += values[codes[place]]
                    counts[place] += 1
