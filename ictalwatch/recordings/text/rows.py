"""The numbers on a page of lines. NumPy takes regular pages; the rest go cell by cell."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ictalwatch.errors import UserError
from ictalwatch.recordings import numerals
from ictalwatch.recordings.delimiters import BLANKS, split
from ictalwatch.recordings.recording import Samples
from ictalwatch.recordings.text.columns import Columns
from ictalwatch.recordings.text.layout import Layout, is_filler
from ictalwatch.recordings.text.pages import Page
from ictalwatch.recordings.text.times import seconds_of

_SUMMARY = re.compile(
    r"(grand )?totals?|sum(me)?|mean|average|median|min|max|std|sd", re.IGNORECASE
)
_SWAP_MARKS = str.maketrans(",.", ".,")


class Rows(NamedTuple):
    """`values` is (signals, rows). Each note comes with the number of rows before it.

    Without a time column, `stamps` are those of the first counter.
    """

    values: Samples
    stamps: Samples
    notes: list[tuple[int, str]]
    left_out: list[str]


class RowParser:
    def __init__(self, path: Path, layout: Layout, columns: Columns) -> None:
        self._path, self._layout, self._columns = path, layout, columns
        time = columns.time
        self._text_time = time.place if time and time.seconds_per is None else None
        self._numeric = [*columns.signals, *([time.place] if time and time.seconds_per else [])]

    def parse(self, page: Page, lines: list[str]) -> Rows:
        skipped = max(0, self._layout.first_line - page.line)
        lines = lines[skipped:]
        try:
            return self._regular(lines)
        except ValueError:
            return self._irregular(lines, page.line + skipped, page.cut)

    def _regular(self, lines: list[str]) -> Rows:
        separator, swapped = self._layout.separator, self._layout.mark == ","
        if not lines or not lines[0].strip() or (swapped and separator == ","):
            raise ValueError
        width = len(split(lines[0], separator))
        if width < self._columns.needed:
            raise ValueError
        text = "\n".join(lines)
        if separator == ", ":
            text, separator = text.replace(", ", "\t"), "\t"
        if swapped:
            text = text.translate(_SWAP_MARKS)
        numeric = self._numeric + self._columns.counters
        kinds = dict.fromkeys(range(width), "U1") | dict.fromkeys(numeric, "f8")
        if self._text_time is not None:
            kinds[self._text_time] = "U48"
        table = np.loadtxt(
            text.split("\n"),
            [(str(place), kind) for place, kind in kinds.items()],
            comments=None,
            delimiter=None if separator == BLANKS else separator,
            quotechar='"',
            ndmin=1,
        )
        spare = [*self._columns.notes, *range(len(self._layout.names), width)]
        if any((table[str(place)] != "").any() for place in spare if place < width):
            raise ValueError
        if len(table) != len(lines) or any(mark in text for mark in ("#", "%", "//")):
            raise ValueError
        numbers = np.array([table[str(place)] for place in self._numeric])
        counters = self._columns.counters
        stamps = table[str(counters[0])] if counters else np.empty(0)
        if self._text_time is not None:
            cells = table[str(self._text_time)].tolist()
            stamps = np.array(
                [seconds_of(c.translate(_SWAP_MARKS) if swapped else c) for c in cells]
            )
            if np.isnan(stamps).any():
                raise ValueError
        return self._rows(numbers, stamps, [], [])

    def _irregular(self, lines: list[str], first_line: int, cut: bool) -> Rows:
        layout, columns = self._layout, self._columns
        rows: list[list[float]] = []
        stamps, notes, left_out = [], [], []
        for line, text in enumerate(lines, first_line):
            if text == layout.header or is_filler(text):
                continue
            cells = split(text, layout.separator)
            if 0 not in columns.notes and _SUMMARY.fullmatch(cells[0]):
                left_out.append(f"Line {line} is a summary ({cells[0]}), and is left out.")
                continue
            if len(cells) >= columns.short and not any(cells[columns.short :]):
                cells += [""] * (columns.needed - len(cells))
            try:
                self._check_width(cells, line)
                values = [self._number(cells, place, line) for place in self._numeric]
                stamp = self._stamp(cells, line)
            except UserError:
                is_last = line == first_line + len(lines) - 1
                if not (cut and is_last and len(cells) <= len(layout.names)):
                    raise
                left_out.append(f"The file is cut inside line {line}, which is left out.")
                break
            noted = [cells[place] for place in columns.notes if place < len(cells)]
            noted = [note for note in noted if not numerals.is_missing(note)]
            notes += [(len(rows), note) for note in noted]
            # Muse's apps give a blink or a marker a row of its own.
            if any(cells[place] for place in columns.signals) or not (noted or columns.time):
                rows.append(values)
                stamps.append(stamp)
        numbers = np.array(rows).reshape(len(rows), len(self._numeric)).T
        return self._rows(numbers, np.array(stamps), notes, left_out)

    def _stamp(self, cells: list[str], line: int) -> float:
        if self._text_time is None:
            counted = [cells[place] for place in self._columns.counters[:1]]
            return float(counted[0]) if counted and counted[0].isdecimal() else math.nan
        cell = cells[self._text_time]
        seconds = seconds_of(cell)
        if math.isnan(seconds) and not numerals.is_missing(cell):
            raise UserError(
                f"{self._path}, line {line}: {cell[:40]!r} is not a time. Write one such as "
                "23:59:59.996, or leave the cell empty."
            )
        return seconds

    def _rows(
        self, numbers: Samples, stamps: Samples, notes: list[tuple[int, str]], left_out: list[str]
    ) -> Rows:
        time = self._columns.time
        if time and time.seconds_per:
            stamps = np.where(np.abs(numbers[-1]) < 1e30, numbers[-1], np.nan) * time.seconds_per
        return Rows(numbers[: len(self._columns.signals)], stamps, notes, left_out)

    def _check_width(self, cells: list[str], line: int) -> None:
        width = len(self._layout.names)
        if len(cells) < self._columns.needed or any(cells[width:]):
            raise UserError(
                f"{self._path}, line {line}: there are {len(cells)} values for {width} columns, so "
                "it is unclear which belongs to which. Correct or remove the line. If the numbers "
                "have decimal commas, save with ; between columns."
            )

    def _number(self, cells: list[str], place: int, line: int) -> float:
        cell, mark = cells[place], self._layout.mark
        if mark != "," and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        if numerals.is_missing(cell):
            return math.nan
        try:
            return numerals.number(cell, mark)
        except ValueError as error:
            name = self._layout.names[place] or f"column {place + 1}"
            raise UserError(
                f"{self._path}, line {line}: {cell[:40]!r} in {name[:40]} {error}, or leave the "
                "cell empty."
            ) from None
