"""Small tables that people save from spreadsheets, in any encoding, separator and decimal mark."""

import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

from ictalwatch.contract.text import decode
from ictalwatch.errors import UserError
from ictalwatch.recordings import numerals
from ictalwatch.recordings.delimiters import BLANKS, ONE_COLUMN, best_separators, split
from ictalwatch.recordings.recording import opened

MAX_TABLE_BYTES = 2**22
MAX_TABLE_ROWS = 100_000
MAX_TITLE_ROWS = 100

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LONGEST_HEADER = 20_000
_MARK_PROBE_ROWS = 2000
_Line = tuple[int, list[str]]


@dataclass
class _Table:
    path: Path
    names: dict[str, int]
    keys: dict[str, int]
    lines: list[_Line]

    @cached_property
    def mark(self) -> numerals.Mark | None:
        probe = (cell for _, cells in self.lines[:_MARK_PROBE_ROWS] for cell in cells)
        return numerals.decimal_mark(islice(probe, 50 * _MARK_PROBE_ROWS))


class Row(Mapping[str, str]):
    """Lower-cased column name to text. `row["event_type"]` also finds `Event Type`."""

    def __init__(self, table: _Table, line: int, cells: list[str]) -> None:
        self.line = line
        self._table, self._cells = table, cells

    def __getitem__(self, column: str) -> str:
        place = self._table.names.get(column)
        if place is None:
            place = self._table.keys[_key(column)]
        return self._cells[place].strip(" \t\n\0\xa0") if place < len(self._cells) else ""

    def __iter__(self) -> Iterator[str]:
        return iter(self._table.names)

    def __len__(self) -> int:
        return len(self._table.names)

    def number(self, column: str) -> float:
        """A finite number, or a UserError that names the line."""
        try:
            value = numerals.number(self[column], self._table.mark)
        except ValueError as error:
            raise self.mistake(f"the {column} {self[column][:40]!r} {error}.") from None
        if not math.isfinite(value):
            raise self.mistake(f"the {column} {self[column][:40]!r} is too large. Correct it.")
        return value

    def mistake(self, problem: str) -> UserError:
        return UserError(f"{self._table.path}, line {self.line}: {problem}")


def read_table(path: str | os.PathLike[str], required: Sequence[str]) -> list[Row]:
    """The rows under the first line that names every `required` column, without empty ones."""
    file = Path(path)
    text = small_text(file)
    separator, header_line, header = _find_header(text, required, file)
    keys = [_key(name) for name in header]
    for name in required:
        if keys.count(_key(name)) > 1:
            raise UserError(f"{file}, line {header_line}: two columns are {name}. Remove one.")
    width = max((place + 1 for place, key in enumerate(keys) if key), default=0)
    names: dict[str, int] = {}
    for place, name in enumerate(header):
        if keys[place]:
            names.setdefault(name.strip().lower(), place)
    table = _Table(file, names, {keys[place]: place for place in reversed(names.values())}, [])
    for line, cells in _lines(text, separator, file):
        if line <= header_line or cells == header or cells[0].startswith("```"):
            continue
        if any(map(str.strip, cells[max(width, len(header)) :])):
            raise UserError(
                f"{file}, line {line}: there are {len(cells)} values for {width} columns. If a "
                f"value holds {separator!r}, put it in quotes, or save with another separator."
            )
        table.lines.append((line, cells))
        if len(table.lines) > MAX_TABLE_ROWS:
            raise UserError(f"{file} has over {MAX_TABLE_ROWS:,} rows. Split the table.")
    return [Row(table, line, cells) for line, cells in table.lines]


def _key(name: str) -> str:
    """A column's name without case, spacing, punctuation or a unit of seconds."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[(\[](s|secs?|seconds)[)\]]|[\W_]", "", name)


def small_text(path: Path) -> str:
    with opened(path) as stream:
        content = stream.read(MAX_TABLE_BYTES + 1)
    if content.startswith(_WORKBOOKS):
        raise UserError(f"{path} is a workbook. Save its sheet as CSV or tab-separated text.")
    if len(content) > MAX_TABLE_BYTES:
        raise UserError(f"{path} is over {MAX_TABLE_BYTES >> 20} MB. Split the table.")
    # macOS stores an accent apart from its letter, which would make one subject two.
    return unicodedata.normalize("NFC", decode(content))


def _lines(text: str, separator: str, path: Path) -> Iterator[_Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(
                cell.count("\n") and cell.count(separator) >= len(cells) for cell in cells
            ):
                raise csv.Error  # An open quote has swallowed whole rows.
            if any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise UserError(
            f"{path}, line {line}: a quote is not closed, or a value is too long. Correct it."
        ) from None


def _find_header(text: str, required: Sequence[str], path: Path) -> tuple[str, int, list[str]]:
    wanted = {_key(name) for name in required}
    nearest: set[str] = set()
    for line, content in enumerate(islice(io.StringIO(text), MAX_TITLE_ROWS), 1):
        content = content[:_LONGEST_HEADER].rstrip("\n")
        count, (separator, *_) = best_separators(partial(_count_named, wanted, content))
        if count == len(wanted):
            return separator[0], line, split(content, separator[0])
        nearest = max(nearest, wanted & set(map(_key, split(content, separator))), key=len)
    missing = [name for name in required if _key(name) not in nearest]
    problem = f"has no column named {' or '.join(missing)}" if text.strip() else "is empty"
    raise UserError(f"{path} {problem}. It needs a row that names: {', '.join(required)}.")


def _count_named(wanted: set[str], line: str, separator: str) -> int:
    # A title may happen to hold the words, so blanks count only if nothing else is there.
    if separator == BLANKS and re.search("[\t;,|]", line):
        return 0
    cells = split(line, separator)
    return len(wanted & set(map(_key, cells))) if cells[1:] or separator == ONE_COLUMN else 0
