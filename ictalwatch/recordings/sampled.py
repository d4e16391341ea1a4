"""A `Recording` over any format whose signals share one rate."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import ANNOTATIONS_CUT, MAX_ANNOTATIONS, check_signal_count
from ictalwatch.recordings.options import Options
from ictalwatch.recordings.recording import Annotation, Recording, Samples, Segment, Signal
from ictalwatch.recordings.scale import VOLTAGES, excerpt_spans, file_factors
from ictalwatch.recordings.signals import Column, choose_signals
from ictalwatch.recordings.timestamps import Timeline

# No amplifier gives this, and arithmetic on it could overflow.
_LARGEST_VALUE = 1e30


@dataclass(frozen=True)
class Source:
    """`fetch(first, stop)` gives stored samples as (columns, samples).

    `unit` is that of the voltages whose column gives none.
    """

    columns: Sequence[Column]
    timeline: Timeline
    fetch: Callable[[int, int], Samples]
    annotations: list[Annotation] = field(default_factory=list)
    start: datetime | None = None
    unit: str = ""


class SampledRecording(Recording):
    def __init__(self, path: Path, source: Source, options: Options, warnings: list[str]) -> None:
        check_signal_count(len(source.columns), path)
        self._source, line = source, source.timeline
        self._hole_places = line.holes + line.blanks
        self._stored = sum(segment.length for segment in line.segments) - int(line.blanks[-1])
        if not self._stored or not source.columns:
            raise UserError(f"{path} holds no samples. Copy or export the recording again.")
        chosen = choose_signals(path, source.columns, self._contents, options, warnings)
        self._kept, channels = list(chosen), list(chosen.values())
        units = [
            source.columns[row].unit or (source.unit if channel.kind in VOLTAGES else "")
            for row, channel in chosen.items()
        ]
        factors = file_factors(
            units,
            channels,
            options.unit,
            lambda rows: self._excerpts([self._kept[row] for row in rows]),
            warnings,
        )
        self._gains = np.array([factor or 1.0 for factor in factors])
        signals = [
            Signal(channel, line.rate, "uV" if factor else unit)
            for channel, unit, factor in zip(channels, units, factors, strict=True)
        ]
        if len(source.annotations) > MAX_ANNOTATIONS:
            warnings.append(ANNOTATIONS_CUT)
        super().__init__(path, signals, line.rate, line.segments, source.start, warnings)

    def _read_annotations(self) -> list[Annotation]:
        return self._source.annotations[:MAX_ANNOTATIONS]

    def _read(self, rows: Sequence[int], segment: Segment, first: int, stop: int) -> Samples:
        first, stop = segment.offset + first, segment.offset + stop
        columns, gains = [self._kept[row] for row in rows], self._gains[list(rows), None]
        if len(self._hole_places) == 1:
            unbroken: Samples = self._values(columns, first, stop) * gains
            return unbroken
        low, high = self._stored_before(first), self._stored_before(stop)
        samples = np.full((len(rows), stop - first), np.nan)
        if high > low:
            places = self._source.timeline.place_of(np.arange(low, high))
            samples[:, places - first] = self._values(columns, low, high) * gains
        return samples

    def _stored_before(self, place: int) -> int:
        line = self._source.timeline
        run = int(self._hole_places.searchsorted(place, "right")) - 1
        end = line.holes[run + 1] if run + 1 < len(line.holes) else self._stored
        return int(min(place - line.blanks[run], end))

    def _values(self, columns: Sequence[int], first: int, stop: int) -> Samples:
        values = self._source.fetch(first, stop)[list(columns)]
        return np.where(np.abs(values) < _LARGEST_VALUE, values, np.nan)

    def _excerpts(self, columns: Sequence[int]) -> Iterator[Samples]:
        return (self._values(columns, *span) for span in excerpt_spans(self._stored))

    def _contents(self, columns: Sequence[int]) -> list[bytes]:
        return [row.tobytes() for row in np.hstack(list(self._excerpts(columns)))]
