"""A span of the archive behind the ordinary Recording interface."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from ictalwatch.archive.eeg_blocks import decode
from ictalwatch.archive.eeg_timeline import Timeline
from ictalwatch.archive.files import EEG
from ictalwatch.contract.base import moment
from ictalwatch.recordings.recording import Annotation, Recording, Samples, Segment, Signal


class DatedRecording(Recording):
    """A span of a stay. `origin` is the UTC of time 0."""

    def __init__(
        self,
        path: Path,
        signals: Sequence[Signal],
        rate: float,
        segments: Sequence[Segment],
        origin: float,
        warnings: list[str],
    ) -> None:
        self.origin = origin
        super().__init__(path, signals, rate, segments, moment(origin), warnings)

    def _read_annotations(self) -> list[Annotation]:
        return []  # Alarms and events are in the journals.


class StoredRecording(DatedRecording):
    """A channel is NaN while the amplifier did not send it."""

    def __init__(self, folder: Path, line: Timeline) -> None:
        self._line = line
        self._offsets = np.ascontiguousarray(line.placed["offset"])
        sources = sorted(line.sources, key=lambda source: source.entry)
        layouts = list({id(layout): layout for _, layout in sources}.values())
        signals: dict[str, Signal] = {}
        for layout in layouts:
            for signal in layout.signals:
                signals.setdefault(signal.channel.name, replace(signal, rate=line.rate))
        warnings = []
        if any(len(layout.signals) != len(signals) for layout in layouts):
            warnings.append("The channels changed during this span. Absent ones are blank.")
        if any(layout.rate != line.rate for layout in layouts):
            warnings.append(
                f"The rate changed during this span. Slower parts are interpolated to "
                f"{line.rate:g} Hz."
            )
        super().__init__(
            folder, list(signals.values()), line.rate, line.segments, line.origin, warnings
        )

    def _read(self, rows: Sequence[int], segment: Segment, first: int, stop: int) -> Samples:
        first, stop = segment.offset + first, segment.offset + stop
        out = np.full((len(rows), stop - first), np.nan)
        since, until = self._offsets.searchsorted([first + 1, stop])
        placed = self._line.placed[since - 1 : until].tolist()
        names = [self.signals[row].channel.name for row in rows]
        for source, pieces in groupby(placed, key=lambda piece: piece[3]):
            entry, layout = self._line.sources[source]
            stored = {signal.channel.name: row for row, signal in enumerate(layout.signals)}
            present = np.flatnonzero([name in stored for name in names])
            origins = np.array([stored[name] for name in names if name in stored], np.intp)
            try:
                file = entry.path(self.path, EEG).open("rb", buffering=0)
            except FileNotFoundError:  # Pruned since this recording was opened.
                continue
            with file:
                for offset, position, length, _, count, used_from, used_to in pieces:
                    block = decode(file.fileno(), position, len(stored), count)
                    block = _fitted(
                        block[origins, used_from:used_to], length, layout.rate / self.rate
                    )
                    low, high = max(first, offset), min(stop, offset + length)
                    out[present, low - first : high - first] = block[
                        :, low - offset : high - offset
                    ]
        return out


def _fitted(block: Samples, length: int, step: float) -> Samples:
    """`length` samples, `step` stored ones apart. The last is repeated if there are too few."""
    last = block.shape[1] - 1
    if step == 1:
        return block if length <= last + 1 else block[:, np.minimum(np.arange(length), last)]
    places = np.minimum(np.arange(length) * step, last)
    before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
    between: Samples = block[:, before] + (block[:, after] - block[:, before]) * (places - before)
    return between
