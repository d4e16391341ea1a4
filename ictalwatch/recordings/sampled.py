"""A `Recording` over any format whose signals share one rate."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from ictalwatch.contract.channels import Channel, describe_channels
from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import ANNOTATIONS_CUT, MAX_ANNOTATIONS, check_signal_count
from ictalwatch.recordings.recording import Annotation, Recording, Samples, Segment, Signal
from ictalwatch.recordings.scale import excerpt_spans, is_other_unit, microvolt_factors
from ictalwatch.recordings.timestamps import Timeline
from ictalwatch.recordings.wording import listed

# No amplifier gives this, and arithmetic on it could overflow.
_LARGEST_VALUE = 1e30


@dataclass(frozen=True)
class Column:
    """What the file declares of one signal. Each part may be blank."""

    label: str = ""
    unit: str = ""
    kind: str = ""


@dataclass(frozen=True)
class Source:
    """`fetch(first, stop)` gives stored samples as (columns, samples)."""

    columns: Sequence[Column]
    timeline: Timeline
    fetch: Callable[[int, int], Samples]
    annotations: list[Annotation] = field(default_factory=list)
    start: datetime | None = None


class SampledRecording(Recording):
    def __init__(self, path: Path, source: Source, unit: str | None, warnings: list[str]) -> None:
        check_signal_count(len(source.columns), path)
        self._source, line = source, source.timeline
        self._hole_places = line.holes + line.blanks
        self._stored = sum(segment.length for segment in line.segments) - int(line.blanks[-1])
        if not self._stored or not source.columns:
            raise UserError(f"{path} holds no samples. Copy or export the recording again.")
        self._kept = self._without_copies(warnings)
        columns = [source.columns[row] for row in self._kept]
        channels = _describe(columns)
        if not any(channel.kind == "eeg" for channel in channels):
            found = listed([f"{channel.name} ({channel.kind})" for channel in channels])
            raise UserError(
                f"{path} has no EEG channel, only {found or 'placeholders'}. "
                "Export the recording with its EEG."
            )
        unnamed = [c.name for c, own in zip(channels, columns, strict=True) if not own.label]
        if unnamed:
            warnings.append(f"Signals without a label are named {listed(unnamed)}.")
        factors = microvolt_factors(
            [column.unit for column in columns],
            channels,
            unit,
            lambda rows: self._excerpts([self._kept[row] for row in rows]),
            warnings,
        )
        self._gains = np.array([factor or 1.0 for factor in factors])
        signals = [
            Signal(channel, line.rate, "uV" if factor else column.unit)
            for channel, column, factor in zip(channels, columns, factors, strict=True)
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

    def _excerpts(self, columns: Sequence[int]) -> list[Samples]:
        return [self._values(columns, *span) for span in excerpt_spans(self._stored)]

    def _without_copies(self, warnings: list[str]) -> list[int]:
        """Drop placeholders, and a signal stored twice, which would count as two that agree."""
        columns = self._source.columns
        rows = [row for row, c in enumerate(columns) if not c.label or c.label.strip("-.")]
        if len(rows) < len(columns):
            warnings.append(f"Dropped as placeholders: {len(columns) - len(rows)} signals.")
        namesakes: dict[str, list[int]] = defaultdict(list)
        for row, channel in zip(rows, _describe([columns[row] for row in rows]), strict=True):
            if channel.kind == "eeg":
                namesakes[channel.name.partition("#")[0]].append(row)
        doubled = {row: name for name, same in namesakes.items() if same[1:] for row in same}
        if not doubled:
            return rows
        firsts: dict[tuple[str, bytes], int] = {}
        for row, values in zip(doubled, np.hstack(self._excerpts(list(doubled))), strict=True):
            firsts.setdefault((doubled[row], values.tobytes()), row)
        twins = doubled.keys() - firsts.values()
        if twins:
            names = sorted({doubled[row] for row in twins})
            warnings.append(f"Stored twice and counted once: {listed(names)}.")
        names = [name for name, _ in firsts]
        if shared := sorted({name for name in names if names.count(name) > 1}):
            warnings.append(f"Different signals share a name and are numbered: {listed(shared)}.")
        return [row for row in rows if row not in twins]


def _describe(columns: Sequence[Column]) -> tuple[Channel, ...]:
    kinds = [column.kind or ("other" if is_other_unit(column.unit) else "") for column in columns]
    return describe_channels([column.label[:200] for column in columns], kinds)
