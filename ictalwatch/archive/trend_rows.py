"""The trend files: one row of fixed size for each second in which hops were analysed."""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictalwatch.archive import files
from ictalwatch.archive.files import TRENDS
from ictalwatch.pipeline.measures.trends.extras import SIDES, SpectrumScale
from ictalwatch.pipeline.stage import Counts, Floats

Bytes = NDArray[np.uint8]
STATISTICS = ("min", "mean", "max")
NO_DATA = 255


@dataclass(frozen=True)
class RowLayout:
    traces: tuple[str, ...]
    spectra: tuple[tuple[str, SpectrumScale], ...]

    @cached_property
    def dtype(self) -> np.dtype[np.void]:
        spectra = len(SIDES) * sum(len(scale.frequencies) for _, scale in self.spectra)
        return np.dtype(
            [
                ("second", "<i8"),
                ("armed", "<f4"),
                ("series", "<f4", (len(self.traces), len(SIDES), len(STATISTICS))),
                ("spectra", np.uint8, (spectra,)),
                # Last, because a power cut can leave zeros from any byte on.
                ("written", np.uint8),
            ],
            align=True,
        )

    def offset(self, field: str) -> int:
        assert self.dtype.fields
        return int(self.dtype.fields[field][1])

    @cached_property
    def header(self) -> bytes:
        spectra = {name: asdict(scale) for name, scale in self.spectra}
        return files.header({"traces": self.traces, "spectra": spectra})


class Rows(NamedTuple):
    """A file's rows. `chosen` are those that no better file has, and `seconds` their times."""

    layout: RowLayout
    table: NDArray[np.void]
    chosen: Counts
    seconds: Counts


def to_bytes(values: Floats, scale: SpectrumScale) -> Bytes:
    codes = np.rint((NO_DATA - 1) * np.clip(values / scale.top, 0, 1) ** (1 / scale.power))
    return np.where(np.isnan(codes), NO_DATA, codes).astype(np.uint8)


def byte_values(scale: SpectrumScale) -> Floats:
    return scale.top * (np.arange(NO_DATA) / (NO_DATA - 1)) ** scale.power


def rows_between(folder: Path, first: float, stop: float) -> Iterator[list[Rows]]:
    """Slot by slot, the rows of the seconds from `first` up to `stop`."""
    for slot in files.slots(folder, TRENDS, first, stop):
        yield rows_of_slot(folder, slot, first, stop)


def rows_of_slot(folder: Path, slot: list[files.Entry], first: float, stop: float) -> list[Rows]:
    begins = slot[0].slot
    first, stop = max(first, begins), min(stop, begins + TRENDS.slot_s)
    free = np.ones(TRENDS.slot_s, bool)
    found = []
    for entry in slot:
        if not (read := _read(entry.path(folder, TRENDS))):
            continue
        layout, table = read
        seconds = table["second"]
        chosen = np.flatnonzero((table["written"] == 1) & (seconds >= first) & (seconds < stop))
        chosen = chosen[free[seconds[chosen] - begins]]
        free[seconds[chosen] - begins] = False
        if len(chosen):
            found.append(Rows(layout, table, chosen, seconds[chosen]))
    return found


def _read(path: Path) -> tuple[RowLayout, NDArray[np.void]] | None:
    with files.past_header(path) as opened:
        if opened is None or (layout := _layout(opened[1])) is None:
            return None
        file, size = opened[0], layout.dtype.itemsize
        content = np.empty(max(0, os.fstat(file.fileno()).st_size - file.tell()), np.uint8)
        length = os.preadv(file.fileno(), [content.data], file.tell())
    return layout, content[: length // size * size].view(layout.dtype)


@lru_cache(maxsize=32)
def _layout(text: bytes) -> RowLayout | None:
    try:
        fields = json.loads(text)
        spectra = tuple(
            (name, SpectrumScale(**scale | {"frequencies": tuple(scale["frequencies"])}))
            for name, scale in fields["spectra"].items()
        )
        return RowLayout(tuple(fields["traces"]), spectra)
    except (ValueError, KeyError, TypeError):
        return None
