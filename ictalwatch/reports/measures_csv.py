"""`measures.csv`: a row for each hop and channel."""

from collections.abc import Sequence
from typing import BinaryIO

from ictalwatch.contract.analysis import HOP_S
from ictalwatch.pipeline import Result
from ictalwatch.reports.csv_rows import NumberRows


class MeasuresCsv:
    """Keeps one hop in `every`. Undefined values are empty."""

    def __init__(
        self, file: BinaryIO, channels: Sequence[str], measures: Sequence[str], every: int = 1
    ) -> None:
        self._file, self._measures, self._every = file, tuple(measures), every
        self._rows = NumberRows(channels)
        file.write(",".join(["time", "channel", *measures]).encode() + b"\n")

    def write(self, result: Result) -> None:
        kept = kept_hops(result, self._every)
        values = result.values.table[:, :, kept]
        if result.values.names != self._measures:
            values = values[list(map(result.values.names.index, self._measures))]
        self._file.write(self._rows.text(result.times[kept], values))


def hops_per_row(seconds: float) -> int:
    return max(1, round(seconds / HOP_S))


def kept_hops(result: Result, every: int) -> slice:
    """The last of each `every` hops, counted from the segment's start."""
    return slice(-(result.first + 1) % every, None, every)
