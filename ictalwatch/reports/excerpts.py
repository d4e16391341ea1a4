"""A report's pages of EEG: the traces as the reader had them drawn, kept in a file each."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, ConfigDict, Field

from ictalwatch.contract.base import Line, Model, Name

# Heights are in hundredths of the space between two rows, and down is positive.
ROW, MISSING = 100, -32768
WIDTH = 6400
_CHAIN_GAP = 35


def _pairs_of_bytes(content: bytes) -> bytes:
    if len(content) % 2 or len(content) < 4:
        raise ValueError("must hold at least two 16-bit numbers")
    return content


class Row(Model):
    """`heights` are little-endian 16-bit numbers, evenly spaced over the page."""

    model_config = ConfigDict(val_json_bytes="base64", ser_json_bytes="base64")
    label: Name
    side: Literal["left", "right"] | None = None
    starts_chain: bool = False
    heights: Annotated[bytes, AfterValidator(_pairs_of_bytes)]


class Traces(Model):
    version: Literal[1] = 1
    settings: Line = Field(description="The montage and the filters, in words.")
    row_uv: float = Field(gt=0, description="The voltage from one row to the next.")
    rows: tuple[Row, ...] = Field(min_length=1, max_length=40)


class Drawn(NamedTuple):
    label: str
    side: str
    middle: int
    path: str


def store(folder: Path, excerpt: str, traces: Traces) -> None:
    """On the disk before any record names it. Raises OSError."""
    with _path(folder, excerpt).open("wb") as file:
        file.write(traces.model_dump_json().encode())
        file.flush()
        os.fsync(file.fileno())


def load(folder: Path, excerpt: str) -> Traces | None:
    """None if its file is gone or damaged."""
    try:
        return Traces.model_validate_json(_path(folder, excerpt).read_bytes())
    except (OSError, ValueError):
        return None


def forget(folder: Path, excerpt: str) -> None:
    _path(folder, excerpt).unlink(missing_ok=True)


def _path(folder: Path, excerpt: str) -> Path:
    return folder / f"excerpt-{excerpt}.json"


def drawn(traces: Traces) -> Iterator[Drawn]:
    """Each row as an SVG path, broken where the EEG is missing."""
    middle = 0
    for row in traces.rows:
        middle += ROW + _CHAIN_GAP * row.starts_chain
        heights = np.frombuffer(row.heights, "<i2").astype(int)
        xs = np.rint(np.arange(len(heights)) * WIDTH / len(heights)).astype(int)
        edges = np.flatnonzero(np.diff(heights != MISSING, prepend=False, append=False))
        parts = []
        for first, stop in edges.reshape(-1, 2).tolist():
            steps = np.diff([xs[first:stop], heights[first:stop]]).T.ravel().tolist()
            start = f"M{xs[first]} {middle + heights[first]}"
            parts.append(start + "l" * bool(steps) + " ".join(map(str, steps)))
        yield Drawn(row.label, row.side or "all", middle, "".join(parts))
