"""Formats millions of numbers as CSV."""

from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ictalwatch.contract.text import inert
from ictalwatch.pipeline.stage import Counts, Floats

Bytes = NDArray[np.uint8]

_DECIMALS = 6
_SCALE = 10**_DECIMALS
_LARGEST = 9e12  # Beyond this a scaled value leaves int64. No measure comes near.
_WIDEST_NUMBER = 22
_COMMA, _MINUS, _POINT, _ZERO, _NEWLINE = b",-.0\n"


class NumberRows:
    """A row for each time and name: the time, the name, then numbers. NaN is an empty cell."""

    def __init__(self, names: Sequence[str]) -> None:
        cells = [text_cell(name).encode() for name in names]
        self._names = np.frombuffer(b"".join(cells), np.uint8).copy()
        self._bounds = np.cumsum([0, *map(len, cells)])

    def text(self, times: Floats, values: Floats) -> bytes:
        """`values` is (column, name, time)."""
        rows = _rows(
            np.array(times, float), np.ascontiguousarray(values), self._names, self._bounds
        )
        return rows.tobytes()


def text_cell(text: str) -> str:
    cell = inert(text)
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
