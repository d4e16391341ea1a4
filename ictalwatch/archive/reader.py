"""Reads and prunes a stay's archive, while any number of other processes do the same or write."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ictalwatch.archive import files
from ictalwatch.archive.binning import binned
from ictalwatch.archive.eeg_blocks import scan
from ictalwatch.archive.eeg_timeline import timeline
from ictalwatch.archive.files import EEG, TRENDS, Entry
from ictalwatch.archive.stored_recording import DatedRecording, StoredRecording
from ictalwatch.archive.trend_rows import Rows, rows_between, rows_of_slot
from ictalwatch.archive.trends import Trends
from ictalwatch.errors import UserError

MOST_BINS = 20_000
_LATEST = 1e12


class Archive:
    """Holds no state and no open file. Times are UTC seconds; a span excludes its end."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder)

    def span(self) -> tuple[float, float] | None:
        """From the oldest EEG or trend to the newest."""
        times: list[float] = []
        for shelf, extent in ((EEG, self._eeg_extent), (TRENDS, self._trend_extent)):
            slots = files.slots(self.folder, shelf)
            for inwards in (slots, slots[::-1]):
                times += next(filter(None, map(extent, inwards)), [])
        return (min(times), max(times)) if times else None

    def recording(self, start: float, end: float) -> DatedRecording | None:
        """The EEG as it is now. It begins at the first sample there is, which is its `origin`."""
        check_span(start, end)
        line = timeline(self.folder, start, end)
        return StoredRecording(self.folder, line) if line else None

    def trends(
        self, start: float, end: float, bins: int, names: Collection[str] | None = None
    ) -> Trends:
        """The series and spectra in `names`, or all. Those with no row in the span are absent."""
        check_span(start, end)
        if not 1 <= bins <= MOST_BINS:
            raise UserError(f"Trends cannot have {bins} bins. Ask for 1 to {MOST_BINS}.")
        return binned(self.folder, start, end, bins, names)

    def rows(self, start: float, end: float) -> Iterator[list[Rows]]:
        """The stored seconds that touch the span, some minutes at a time."""
        check_span(start, end)
        return rows_between(self.folder, math.floor(start), math.ceil(end))

    def analysed_seconds(self, start: float, end: float) -> float:
        """For how long the main alarm could fire."""
        total = 0.0
        for slot in self.rows(start, end) if end != start else ():
            for rows in slot:
                inside = np.minimum(rows.seconds + 1, end) - np.maximum(rows.seconds, start)
                total += float(rows.table["armed"][rows.chosen] @ inside)
        return total

    def prune(self, before: float, keep: Sequence[tuple[float, float]] = ()) -> None:
        """Delete the files that end by `before`, except EEG files that touch a span in `keep`."""
        for shelf, spared in ((EEG, keep), (TRENDS, ())):
            for entry in sorted(files.entries(self.folder, shelf)):
                ends = entry.slot + shelf.slot_s
                if ends <= before and not any(a < ends and b >= entry.slot for a, b in spared):
                    entry.path(self.folder, shelf).unlink(missing_ok=True)

    def size(self) -> int:
        """Bytes of EEG and trends."""
        total = 0
        for shelf in (EEG, TRENDS):
            for entry in files.entries(self.folder, shelf):
                with suppress(FileNotFoundError):
                    total += entry.path(self.folder, shelf).stat().st_size
        return total

    def _eeg_extent(self, slot: list[Entry]) -> list[float]:
        scans = filter(None, (scan(entry.path(self.folder, EEG)) for entry in slot))
        return [
            time
            for layout, blocks in scans
            for time in (blocks[0].time, blocks[-1].time + blocks[-1].samples / layout.rate)
        ]

    def _trend_extent(self, slot: list[Entry]) -> list[float]:
        found = rows_of_slot(self.folder, slot, -math.inf, math.inf)
        return [float(time) for rows in found for time in (rows.seconds[0], rows.seconds[-1] + 1)]


def check_span(start: float, end: float) -> None:
    if not -_LATEST < start < end < _LATEST:
        raise UserError(f"No span runs from {start} to {end}. Give an end after the start.")
