"""The `measures` message of each hop, as JSON. It holds nearly a thousand numbers."""

from functools import lru_cache

import numpy as np
import orjson

from ictalwatch.contract.base import iso
from ictalwatch.entropy._native import kernel, pointer, routine
from ictalwatch.pipeline.decimals import WIDEST_NUMBER, Bytes, write_number
from ictalwatch.pipeline.result import Traces
from ictalwatch.pipeline.stage import Counts, Floats

_COMMA, _POINT, _ZERO, _CLOSE = b",.0]"
_NULL = tuple(b"null")


class MeasureMessages:
    def __init__(self, bed: str, stay: str) -> None:
        self._head = orjson.dumps({"type": "measures", "bed": bed, "stay": stay})[:-1]

    def lines(self, times: Floats, values: Traces) -> bytes:
        """A line for each of `times`, which are in UTC. Undefined values are null."""
        text, ends = _write_values(values.table, *_openings(values.names))
        lines, start = [], 0
        for time, end in zip(times.tolist(), ends.tolist(), strict=True):
            parts = self._head, iso(time).encode(), bytes(text.data[start:end])
            lines.append(b'%b,"time":"%b","values":{%b}}' % parts)
            start = end
        return b"\n".join(lines)


@lru_cache(maxsize=64)
def _openings(names: tuple[str, ...]) -> tuple[Bytes, Counts]:
    """What comes before each trace's numbers, and where each of these begins and ends."""
    texts = [b"," * bool(row) + orjson.dumps(name) + b":[" for row, name in enumerate(names)]
    return np.frombuffer(b"".join(texts), np.uint8).copy(), np.cumsum([0, *map(len, texts)])


@kernel
def _write_values(table: Floats, openings: Bytes, bounds: Counts) -> tuple[Bytes, Counts]:
    traces, channels, hops = table.shape
    out = np.empty(hops * len(openings) + table.size * (WIDEST_NUMBER + 1), np.uint8)
    ends, end = np.empty(hops, np.int64), 0
    places = np.empty((traces, 2), np.int64)  # Of each trace's text at the hop before.
    for hop in range(hops):
        for trace in range(traces):
            start = end
            if hop and _holds(table, trace, hop):
                end = _copy(out, places[trace, 0], places[trace, 1], out, end)
            else:
                end = _copy(openings, bounds[trace], bounds[trace + 1], out, end)
                for channel in range(channels):
                    end = _write_value(table[trace, channel, hop], out, end)
                    out[end] = _COMMA if channel < channels - 1 else _CLOSE
                    end += 1
            places[trace, 0], places[trace, 1] = start, end
        ends[hop] = end
    return out, ends


@routine
def _holds(table: Floats, trace: int, hop: int) -> bool:
    for channel in range(table.shape[1]):
        now, before = table[trace, channel, hop], table[trace, channel, hop - 1]
        if now != before and not (np.isnan(now) and np.isnan(before)):
            return False
    return True


@routine
def _copy(source: Bytes, first: int, stop: int, out: Bytes, start: int) -> int:
    text, target = pointer(source, first), pointer(out, start)
    for index in range(stop - first):
        target[index] = text[index]
    return start + stop - first


@routine
def _write_value(value: float, out: Bytes, start: int) -> int:
    end = write_number(value, out, start)
    if end == start:
        for letter in _NULL:
            out[end] = letter
            end += 1
    while out[end - 1] == _ZERO and out[end - 2] != _POINT:
        end -= 1
    return end
