"""Opens a text recording. One pass checks every row and notes where the pages begin."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import (
    ANNOTATIONS_CUT,
    MAX_ANNOTATION_BYTES,
    MAX_ANNOTATIONS,
    MAX_HEADER_BYTES,
    NotEeg,
    check_signal_count,
)
from ictalwatch.recordings.options import Options, settled_rate
from ictalwatch.recordings.recording import Annotation, Recording, Samples
from ictalwatch.recordings.sampled import SampledRecording, Source
from ictalwatch.recordings.text.columns import Columns, find_columns
from ictalwatch.recordings.text.layout import Layout, find_layout, is_filler
from ictalwatch.recordings.text.pages import Page, TextFile
from ictalwatch.recordings.text.rows import RowParser
from ictalwatch.recordings.text.times import Midnights
from ictalwatch.recordings.timestamps import Clock, Timeline

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 (a recording's start has no zone)
_MOST_LINES_NAMED = 10


def read_text(path: Path, options: Options) -> Recording:
    warnings: list[str] = []
    file = TextFile(path)
    layout = find_layout(_opening_lines(file.pages()), path)
    if {"onset", "duration"} <= {name.lower() for name in layout.names}:
        raise NotEeg(f"{path} lists events. Give the recording that they belong to.")
    columns = find_columns(layout, warnings)
    check_signal_count(len(columns.signals), path)
    if not columns.signals:
        raise NotEeg(f"{path} has no column of samples. Export the recording with its EEG.")
    # Asked for now, and not after a long file has been read.
    rate = 0.0 if columns.time else settled_rate(columns.rate, options.rate, path, warnings)
    table = _Table(path, file, layout, columns)
    table.scan(warnings)
    if not any(layout.names) and len(columns.signals) > max(32, 2 * table.length):
        raise UserError(
            f"{path} has {table.length} rows of {len(columns.signals)} values, so its rows seem to "
            "be channels. Save a row for each sample and a column for each channel."
        )
    if columns.time:
        timeline = table.clock.timeline(columns.rate, options.rate, warnings)
    else:
        timeline = Timeline.unbroken(rate, table.length)
    rows = np.array([min(row, table.length - 1) for row, _ in table.notes], np.int64)
    onsets = timeline.time_of(np.maximum(rows, 0)).tolist()
    notes = [Annotation(at, 0.0, text) for at, (_, text) in zip(onsets, table.notes, strict=True)]
    first = table.clock.first
    start = _EPOCH + timedelta(seconds=first) if first and 9e8 < first < 4e9 else None
    source = Source(
        list(columns.signals.values()), timeline, table.fetch, notes, start, columns.unit
    )
    return SampledRecording(path, source, options, warnings)


def _opening_lines(found: Iterator[tuple[Page, list[str]]]) -> list[str]:
    lines: list[str] = []
    for _, more in found:
        lines += more
        enough = sum(not is_filler(line) for line in more) > 20
        if enough or sum(map(len, lines)) + len(lines) >= MAX_HEADER_BYTES:
            break
    return lines


class _Table:
    def __init__(self, path: Path, file: TextFile, layout: Layout, columns: Columns) -> None:
        self._path, self._file = path, file
        self._layout, self._columns = layout, columns
        self._parser = RowParser(path, layout, columns)
        self._pages: list[Page] = []
        self._starts = array("q", [0])
        self._page = lru_cache(maxsize=4)(self._parse_again)
        self.clock = Clock(path)
        self.notes: list[tuple[int, str]] = []

    @property
    def length(self) -> int:
        return self._starts[-1]

    def scan(self, warnings: list[str]) -> None:
        time = self._columns.time
        midnights = Midnights(self._layout.sample[0][time.place] if time else "")
        missing = note_bytes = 0
        steps: Counter[float] = Counter()
        counted = np.empty(0)
        always = sum(place < self._columns.short for place in self._columns.signals)
        left_out: list[str] = []
        latest = (-2, "")
        for page, lines in self._file.pages():
            rows = self._parser.parse(page, lines)
            if time:
                self.clock.add(
                    rows.stamps if time.seconds_per else midnights.unwrapped(rows.stamps)
                )
            else:
                counted = np.append(counted[-1:], rows.stamps[np.abs(rows.stamps) < 1e15])
                steps.update(np.diff(counted).round().clip(0, 2).tolist())
            for row, text in rows.notes:
                # A label that is repeated on every row of a stretch is noted where it begins.
                before, latest = latest, (self.length + row, text)
                is_new = before != (latest[0] - 1, text)
                if is_new and len(self.notes) <= MAX_ANNOTATIONS:
                    note_bytes += len(text)
                    self.notes += [latest] if note_bytes <= MAX_ANNOTATION_BYTES else []
            missing += int((~np.isfinite(rows.values[:always])).sum())
            left_out += rows.left_out[: _MOST_LINES_NAMED - len(left_out)]
            if rows.values.size:
                self._pages.append(page)
                self._starts.append(self.length + rows.values.shape[1])
        warnings += left_out
        if 0 < steps[2] < steps[1]:
            warnings.append(
                f"The count of samples skips in {steps[2]} places, so some were lost there. With "
                "no time column the rows are joined, and later times may be early."
            )
        if missing:
            warnings.append(f"{missing} cells hold no value, and are blank in the signal.")
        if note_bytes > MAX_ANNOTATION_BYTES:
            warnings.append(ANNOTATIONS_CUT)

    def fetch(self, first: int, stop: int) -> Samples:
        pieces = []
        for index in range(
            bisect_right(self._starts, first) - 1, bisect_right(self._starts, stop - 1)
        ):
            start = self._starts[index]
            pieces.append(self._page(index)[:, max(0, first - start) : stop - start])
        return np.hstack(pieces)

    def _parse_again(self, index: int) -> Samples:
        page = self._pages[index]
        _, lines = next(self._file.pages(page.position, page.line), (page, []))
        values = self._parser.parse(page, lines).values
        if values.shape[1] != self._starts[index + 1] - self._starts[index]:
            raise UserError(f"{self._path} changed while it was being read. Open it again.")
        return values
