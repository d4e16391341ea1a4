"""Recordings that follow one another, as one. Channels are matched by name."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import ANNOTATIONS_CUT, MAX_ANNOTATIONS, check_signal_count
from ictalwatch.recordings.rates import band_limited, stepwise
from ictalwatch.recordings.recording import Annotation, Recording, Samples, Segment, Signal
from ictalwatch.recordings.wording import listed

_MOST_RATE_RATIO = 100


@dataclass(frozen=True)
class Part:
    """`events` count from the part's own start, which lies at `time` in the stay."""

    recording: Recording
    start: datetime | None
    events: list[Annotation]
    time: float = 0.0


class _Piece(NamedTuple):
    """One segment of a part. `rows` finds a channel's row there, and `length` is at our rate."""

    recording: Recording
    rows: dict[str, int]
    segment: Segment
    ratio: Fraction
    length: int


class JoinedRecording(Recording):
    def __init__(self, path: Path, parts: Sequence[Part], warnings: list[str]) -> None:
        self._parts = parts
        signals = _signals(parts, path, warnings)
        seconds: Counter[float] = Counter()
        for part in parts:
            seconds[part.recording.rate] += round(part.recording.duration)
        rate = max(seconds, key=lambda each: (seconds[each], each))
        if others := [part.recording.path.name for part in parts if part.recording.rate != rate]:
            warnings.append(f"Resampled to {rate:g} Hz: {listed(others)}.")
        self._pieces: list[_Piece] = []
        self._offsets = [0]
        segments: list[Segment] = []
        for part in parts:
            self._append(part, rate, segments)
        super().__init__(path, signals, rate, segments, parts[0].start, warnings)

    def _check_amplitude(self) -> None:
        """Each part has checked its own."""

    def _append(self, part: Part, rate: float, segments: list[Segment]) -> None:
        recording = part.recording
        if not 1 / _MOST_RATE_RATIO <= recording.rate / rate <= _MOST_RATE_RATIO:
            raise UserError(
                f"{recording.path} is at {recording.rate:g} Hz, and the other files at {rate:g} "
                "Hz. Move it out of the folder."
            )
        ratio = Fraction(recording.rate / rate).limit_denominator(100_000)
        rows = {signal.channel.name: row for row, signal in enumerate(recording.signals)}
        for own in recording.segments:
            time, length = part.time + own.time, max(1, round(own.length / ratio))
            last = segments[-1] if segments else None
            # A seizure that runs on into the next file must not meet a reset there.
            if last and (time - last.time) * rate < last.length + 0.75:
                segments[-1] = last._replace(length=last.length + length)
            else:
                segments.append(Segment(time, self._offsets[-1], length))
            self._pieces.append(_Piece(recording, rows, own, ratio, length))
            self._offsets.append(self._offsets[-1] + length)

    def _read(self, rows: Sequence[int], segment: Segment, first: int, stop: int) -> Samples:
        first, stop = segment.offset + first, segment.offset + stop
        samples = np.full((len(rows), stop - first), np.nan)
        channels = [self.signals[row].channel for row in rows]
        begin = bisect_right(self._offsets, first) - 1
        for index in range(begin, bisect_right(self._offsets, stop - 1)):
            piece, offset = self._pieces[index], self._offsets[index]
            low, high = max(first, offset), min(stop, offset + piece.length)
            for are_codes in (False, True):
                places = [
                    place
                    for place, channel in enumerate(channels)
                    if channel.name in piece.rows and (channel.kind == "trigger") == are_codes
                ]
                if not places:
                    continue
                fetch = partial(_padded, piece, [piece.rows[channels[p].name] for p in places])
                convert = stepwise if are_codes else band_limited
                span = low - offset, high - offset
                samples[places, low - first : high - first] = (
                    fetch(*span) if piece.ratio == 1 else convert(fetch, piece.ratio, *span)
                )
        return samples

    def _read_annotations(self) -> list[Annotation]:
        annotations: list[Annotation] = []
        for part in self._parts:
            recording, said = part.recording, len(part.recording.warnings)
            own = recording.annotations
            self.warnings += [f"{recording.path.name}: {w}" for w in recording.warnings[said:]]
            # BIDS repeats a file's own annotations in its events table.
            inside = {(round(note.onset, 2), note.text) for note in own}
            events = [e for e in part.events if (round(e.onset, 2), e.text) not in inside]
            annotations += [note._replace(onset=note.onset + part.time) for note in own + events]
            if len(annotations) > MAX_ANNOTATIONS:
                self.warnings.append(ANNOTATIONS_CUT)
                break
        return annotations[:MAX_ANNOTATIONS]


def _padded(piece: _Piece, rows: list[int], first: int, stop: int) -> Samples:
    last = piece.segment.length - 1
    begin, end = min(max(first, 0), last), min(max(stop, 1), last + 1)
    values = piece.recording.read_segment(rows, piece.segment, begin, end)
    if (begin, end) == (first, stop):
        return values
    return values[:, np.arange(first, stop).clip(begin, end - 1) - begin]


def _signals(parts: Sequence[Part], path: Path, warnings: list[str]) -> list[Signal]:
    signals: dict[str, Signal] = {}
    files: Counter[str] = Counter()
    for part in parts:
        for signal in part.recording.signals:
            name = signal.channel.name
            if name not in signals or signal.channel.kind == "eeg" != signals[name].channel.kind:
                signals[name] = signal
            files[name] += 1
    check_signal_count(len(signals), path)
    eeg = [name for name, signal in signals.items() if signal.channel.kind == "eeg"]
    if partial_ones := [name for name in eeg if files[name] < len(parts)]:
        warnings.append(f"Not in every file, and blank where absent: {listed(partial_ones)}.")
    return list(signals.values())
