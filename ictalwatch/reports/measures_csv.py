"""`measures.csv`: a row for each hop and channel."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ictalwatch.contract.text import inert
from ictalwatch.pipeline import Result
from ictalwatch.pipeline.stage import Counts, Floats

Bytes = NDArray[np.uint8]

_DECIMALS = 6
_SCALE = 10**_DECIMALS
_LARGEST = 9e12  # Beyond this a scaled value leaves int64. No measure comes near.
_WIDEST_NUMBER = 22
_COMMA, _MINUS, _POINT, _ZERO, _NEWLINE = b",-.0\n"


class MeasuresCsv:
    """Keeps one hop in `every`. Undefined values are empty."""

    def __init__(
        self, file: BinaryIO, channels: Sequence[str], measures: Sequence[str], every: int = 1
    ) -> None:
        self._file, self._measures, self._every = file, measures, every
        cells = [_quoted(inert(name)).encode() for name in channels]
        self._names = np.frombuffer(b"".join(cells), np.uint8).copy()
        self._bounds = np.cumsum([0, *map(len, cells)])
        file.write(",".join(["time", "channel", *measures]).encode() + b"\n")

    def write(self, result: Result) -> None:
        kept = slice(-(result.first + 1) % self._every, None, self._every)
        values = np.stack([result.values[name][:, kept] for name in self._measures])
        times = np.array(result.times[kept])
        self._file.write(_rows(times, np.ascontiguousarray(values), self._names, self._bounds).data)


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',";\r\n') else cell


@njit(cache=True, nogil=True)
def _rows(times: Floats, values: Floats, names: Bytes, bounds: Counts) -> Bytes:
    # Python's own formatting would take longer than the whole analysis.
    measures, channels, hops = values.shape
    out = np.empty(hops * (len(names) + channels * (measures + 2) * _WIDEST_NUMBER), np.uint8)
    end = 0
    for hop in range(hops):
        for channel in range(channels):
            end = _number(times[hop], out, end)
            out[end] = _COMMA
            end += 1
            for index in range(bounds[channel], bounds[channel + 1]):
                out[end] = names[index]
                end += 1
            for measure in range(measures):
                out[end] = _COMMA
                end = _number(values[measure, channel, hop], out, end + 1)
            out[end] = _NEWLINE
            end += 1
    return out[:end]


@njit(cache=True, nogil=True)
def _number(value: float, out: Bytes, start: int) -> int:
    if not abs(value) < _LARGEST:
        return start
    scaled = int(abs(value) * _SCALE + 0.5)
    if value < 0 and scaled:
        out[start] = _MINUS
        start += 1
    point = start + 1
    whole = scaled // _SCALE
    while whole >= 10:
        whole //= 10
        point += 1
    for place in range(point + _DECIMALS, start - 1, -1):
        if place == point:
            out[place] = _POINT
        else:
            out[place] = _ZERO + scaled % 10
            scaled //= 10
    return point + _DECIMALS + 1
