"""Opens an XDF file: chooses its EEG stream, and puts the markers on that stream's timeline."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ictalwatch.contract.labels import Kind, kind_of_type
from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import (
    ANNOTATIONS_CUT,
    EXPORT_AGAIN,
    MAX_ANNOTATION_BYTES,
    MAX_ANNOTATIONS,
    MAX_SIGNALS,
    check_signal_count,
)
from ictalwatch.recordings.options import Options
from ictalwatch.recordings.recording import Annotation, Recording, opened
from ictalwatch.recordings.sampled import SampledRecording, Source
from ictalwatch.recordings.signals import Column
from ictalwatch.recordings.timestamps import Clock
from ictalwatch.recordings.wording import listed
from ictalwatch.recordings.xdf.chunks import index_chunks
from ictalwatch.recordings.xdf.samples import NumericSamples, text_samples
from ictalwatch.recordings.xdf.stream import Stream


def read_xdf(path: Path, options: Options) -> Recording:
    warnings: list[str] = []
    clock = Clock(path)
    with opened(path) as file:
        streams, damaged = index_chunks(file, path)
        eeg = _choose(streams, options.select, path, warnings)
        check_signal_count(eeg.width, path)
        samples = NumericSamples(path, eeg)
        for stamps in samples.scan(file):
            clock.add(stamps)
        if not samples.length:
            raise UserError(f"{path} is damaged: no chunk of its EEG is whole. {EXPORT_AGAIN}")
        others = [stream for stream in streams if stream is not eeg and stream.length]
        moments, texts = _markers(file, path, list(filter(_holds_markers, others)), warnings)
    timeline = clock.timeline(eeg.rate or None, options.rate, warnings)
    if damaged or samples.damaged:
        warnings.append(
            "The file is cut or damaged. Its whole chunks are read, which recovers "
            f"{samples.length / timeline.rate:.6g} s of EEG."
        )
    if unread := [_title(stream) for stream in others if not _holds_markers(stream)]:
        warnings.append(f"The EEG is stream {_title(eeg)}. Not read: {listed(unread)}.")
    onsets = clock.times_at(np.array(moments), timeline).tolist()
    notes = [Annotation(round(at, 6), 0.0, text) for at, text in zip(onsets, texts, strict=True)]
    source = Source(_columns(eeg, warnings), timeline, samples.fetch, notes)
    return SampledRecording(path, source, options, warnings)


def _title(stream: Stream) -> str:
    return f"{stream.number} {stream.name[:40]!r} ({stream.type[:20] or 'no type'})"


def _kind(stream: Stream) -> Kind:
    return kind_of_type(stream.type[:200]) or "eeg"


def _holds_markers(stream: Stream) -> bool:
    is_marker = stream.dtype is None or _kind(stream) == "trigger"
    return is_marker and stream.width <= MAX_SIGNALS


def _choose(streams: list[Stream], select: str | None, path: Path, warnings: list[str]) -> Stream:
    numeric = [stream for stream in streams if stream.dtype and stream.length]
    if not numeric:
        raise UserError(
            f"{path} has no stream with whole chunks of numeric samples. {EXPORT_AGAIN}"
        )
    if select is not None:
        fitting = [stream for stream in numeric if str(stream.number) == select] or [
            stream for stream in numeric if stream.name.casefold() == select.casefold()
        ]
    else:
        fitting = [s for s in numeric if s.type.upper() in ("EEG", "IEEG", "SEEG", "ECOG", "EXG")]
        if not fitting:
            fitting = [stream for stream in numeric if stream.rate and _kind(stream) == "eeg"]
            if len(fitting) == 1:
                warnings.append(f"No stream has the type EEG. {_title(fitting[0])} is taken as it.")
    if len(fitting) == 1:
        return fitting[0]
    wanted = "of EEG" if select is None else f"called {select!r}"
    choices = listed([_title(stream) for stream in fitting or numeric], most=20)
    raise UserError(
        f"{path} has {len(fitting) or 'no'} streams {wanted}. Give --select the number or name of "
        f"one: {choices}."
    )


def _columns(stream: Stream, warnings: list[str]) -> list[Column]:
    columns = stream.columns
    if len(columns) != stream.width:
        if columns:
            warnings.append(
                f"The stream has {stream.width} channels but describes {len(columns)}, so their "
                "labels are not used."
            )
        units = {column.unit for column in columns}
        return [Column(unit=units.pop() if len(units) == 1 else "")] * stream.width
    return columns


def _markers(
    file: BinaryIO, path: Path, streams: list[Stream], warnings: list[str]
) -> tuple[list[float], list[str]]:
    moments: list[float] = []
    texts: list[str] = []
    size = seen = 0
    for stream in streams:
        found = _codes(file, path, stream) if stream.dtype else text_samples(file, stream)
        own: list[tuple[int, float, str]] = []
        try:
            for index, (stamp, text) in enumerate(found):
                size, seen = size + len(text) + stream.width, seen + 1
                if seen > MAX_ANNOTATIONS or size > MAX_ANNOTATION_BYTES:
                    warnings += [] if ANNOTATIONS_CUT in warnings else [ANNOTATIONS_CUT]
                    break
                if text.strip() and abs(stamp) < 1e12:
                    own.append((index, stamp, text))
        except ValueError:
            warnings.append(f"Stream {_title(stream)} is damaged. Its later markers are lost.")
        stamps = np.array([stamp for _, stamp, _ in own])
        if not stream.dtype:
            stamps = stream.on_recorder_clock(stamps, np.array([at for at, *_ in own], np.int64))
        moments += stamps.tolist()
        texts += [text for *_, text in own]
    return moments, texts


def _codes(file: BinaryIO, path: Path, stream: Stream) -> Iterator[tuple[float, str]]:
    """Numeric markers, on the recorder's clock. In a regular stream a code counts as it begins."""
    samples = NumericSamples(path, stream)
    before = np.zeros((stream.width, 1))
    for stamps in samples.scan(file):
        codes = np.nan_to_num(samples.fetch(samples.length - stamps.size, samples.length))
        changed = (codes != np.hstack([before, codes[:, :-1]])).any(axis=0) & codes.any(axis=0)
        before = codes[:, -1:]
        for at in np.flatnonzero(changed) if stream.rate else range(stamps.size):
            yield float(stamps[at]), " ".join(f"{code:.10g}" for code in codes[:, at])
