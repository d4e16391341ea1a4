"""Formats millions of numbers as CSV."""

from collections.abc import Sequence

import numpy as np
from numba import njit

from ictalwatch.contract.text import inert
from ictalwatch.pipeline.decimals import WIDEST_NUMBER, Bytes, write_number
from ictalwatch.pipeline.stage import Counts, Floats

_COMMA, _NEWLINE = b",\n"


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
    measures, channels, hops = values.shape
    out = np.empty(hops * (len(names) + channels * (measures + 2) * WIDEST_NUMBER), np.uint8)
    end = 0
    for hop in range(hops):
        for channel in range(channels):
            end = write_number(times[hop], out, end)
            out[end] = _COMMA
            end += 1
            for index in range(bounds[channel], bounds[channel + 1]):
                out[end] = names[index]
                end += 1
            for measure in range(measures):
                out[end] = _COMMA
                end = write_number(values[measure, channel, hop], out, end + 1)
            out[end] = _NEWLINE
            end += 1
    return out[:end]
