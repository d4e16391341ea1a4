"""The subject table's rows, from a file or from a DataFrame."""

import math
import os
import re
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from ictalwatch.errors import UserError
from ictalwatch.recordings import numerals
from ictalwatch.recordings.tables import MAX_TABLE_ROWS, read_table

COLUMNS = ("file", "subject", "group")


class Row(Protocol):
    def get(self, column: str, default: str, /) -> str: ...
    def number(self, column: str) -> float: ...
    def mistake(self, problem: str) -> UserError: ...


class SubjectTable:
    """Each of `rows` comes with where a person finds it, such as "line 3"."""

    def __init__(self, source: str | os.PathLike[str] | pd.DataFrame) -> None:
        self.path: Path | None = None
        self.rows: list[tuple[str, Row]]
        if isinstance(source, pd.DataFrame):
            self.rows = [(row.place, row) for row in _frame_rows(source)]
        elif isinstance(source, str | os.PathLike):
            self.path = Path(source)
            self.rows = [(f"line {row.line}", row) for row in read_table(source, COLUMNS)]
        else:
            raise UserError(
                f"The table is a {type(source).__name__}. Give a file's path, or a pandas "
                f"DataFrame with the columns {', '.join(COLUMNS)}."
            )
        if not self.rows:
            raise UserError(f"{self} lists no recordings. Add a row for each file.")

    def __str__(self) -> str:
        return str(self.path or "The DataFrame")

    @property
    def folder(self) -> Path:
        """What the files' paths are relative to."""
        return self.path.parent if self.path else Path()


class _FrameRow:
    def __init__(self, label: object, cells: dict[str, Any]) -> None:
        self.place, self._cells = f"row {label!r}", cells

    def get(self, column: str, default: str, /) -> str:
        return _text(self._cells.get(_key(column))) or default

    def number(self, column: str) -> float:
        text = self.get(column, "")
        try:
            value = numerals.number(text, ".")
        except ValueError as error:
            raise self.mistake(f"the {column} {text[:40]!r} {error}.") from None
        if not math.isfinite(value):
            raise self.mistake(f"the {column} {text[:40]!r} is too large. Correct it.")
        return value

    def mistake(self, problem: str) -> UserError:
        return UserError(f"The DataFrame, {self.place}: {problem}")


def _frame_rows(frame: pd.DataFrame) -> list[_FrameRow]:
    if len(frame) > MAX_TABLE_ROWS:
        raise UserError(f"The DataFrame has over {MAX_TABLE_ROWS:,} rows. Split the table.")
    # A named index counts as a column, as it does in pandas' own `groupby` and `merge`.
    indexed = [name for name in frame.index.names if name is not None and name not in frame]
    flat = frame.reset_index(indexed) if indexed else frame
    keys = [_key(str(name)) for name in flat.columns]
    for name in COLUMNS:
        if keys.count(name) != 1:
            raise UserError(
                f"The DataFrame has {keys.count(name) or 'no'} columns named {name}. It needs one "
                f"each of {', '.join(COLUMNS)}."
            )
    return [
        _FrameRow(label, dict(zip(keys, cells, strict=True)))
        for label, cells in zip(frame.index, flat.itertuples(index=False), strict=True)
        if any(map(_text, cells))
    ]


def _key(name: str) -> str:
    """As in a file, `Start (s)` is the column start."""
    return re.sub(r"[(\[](s|secs?|seconds)[)\]]|[\W_]", "", name.casefold())


def _text(cell: Any) -> str:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))  # One empty cell makes pandas read subject 7 as 7.0.
    return (os.fsdecode(cell) if isinstance(cell, os.PathLike) else str(cell)).strip()
