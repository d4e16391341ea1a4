"""EDF, EDF+C, EDF+D, BDF and BDF+ as a `Recording`."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ictalwatch.errors import UserError
from ictalwatch.recordings.edf.header import read_header
from ictalwatch.recordings.edf.records import read_digital
from ictalwatch.recordings.edf.signals import StoredSignal, stored_signals
from ictalwatch.recordings.edf.timeline import read_annotations, read_timeline
from ictalwatch.recordings.limits import RATES, is_usable
from ictalwatch.recordings.options import Options, settled_rate
from ictalwatch.recordings.rates import band_limited, stepwise
from ictalwatch.recordings.recording import Annotation, Recording, Samples, Segment, Signal, opened

MAX_RATE_RATIO = 1000


class EdfRecording(Recording):
    """Holds no open file, so it needs no closing and can be read from several threads."""

    def __init__(self, path: Path, options: Options) -> None:
        warnings: list[str] = []
        self._file = path.absolute()
        with opened(path) as stream:
            self._header = read_header(stream, path, warnings)
            stored = stored_signals(stream, self._header, path, options, warnings)
            self._per_record = _commonest_eeg_length(stored)
            rate = _rate(
                self._per_record, self._header.record_seconds, options.rate, path, warnings
            )
            self._origin, segments = read_timeline(
                stream, self._header, self._per_record, rate, warnings
            )
        if self._header.discontinuous and self._header.annotation_signal is None:
            warnings.append("The file is marked as having gaps but not where. None is assumed.")
        self._stored, signals = [], []
        for each in stored:
            ratio, name = each.header.per_record / self._per_record, each.channel.name
            if ratio > MAX_RATE_RATIO:
                warnings.append(f"{name} is over {MAX_RATE_RATIO}× faster than the EEG: dropped.")
                continue
            if ratio != 1 and each.channel.kind == "eeg":
                warnings.append(f"{name} is resampled from {rate * ratio:g} Hz to {rate:g} Hz.")
            self._stored.append(each)
            signals.append(Signal(each.channel, round(rate * ratio, 9), each.unit))
        start = _shifted(self._header.start, self._origin)
        if abs(self._origin) >= 1:
            warnings.append(
                f"The first record is {self._origin:g} s after the header's start. "
                "Times count from that record."
            )
        super().__init__(path, signals, rate, segments, start, warnings)

    def _read_annotations(self) -> list[Annotation]:
        with opened(self._file) as stream:
            return read_annotations(stream, self._header, self._origin, self.warnings)

    def _read(self, rows: Sequence[int], segment: Segment, first: int, stop: int) -> Samples:
        alike: dict[tuple[int, bool], list[int]] = defaultdict(list)
        for place, row in enumerate(rows):
            signal = self._stored[row]
            length = signal.header.per_record
            is_reading = signal.channel.kind == "spo2" and length < self._per_record
            is_code = signal.channel.kind == "trigger" and length != self._per_record
            alike[length, is_reading or is_code].append(place)
        samples = np.empty((len(rows), stop - first))
        with opened(self._file) as stream:
            for (length, in_steps), places in alike.items():
                signals = [self._stored[rows[place]] for place in places]
                fetch = partial(self._fetch, stream, signals, segment)
                ratio = Fraction(length, self._per_record)
                convert = stepwise if in_steps else band_limited
                samples[places] = (
                    fetch(first, stop) if ratio == 1 else convert(fetch, ratio, first, stop)
                )
        return samples

    def _fetch(
        self,
        stream: BinaryIO,
        signals: Sequence[StoredSignal],
        segment: Segment,
        first: int,
        stop: int,
    ) -> Samples:
        """Values at their own rate. Past its ends a segment repeats, and borrows from no other."""
        headers = [signal.header for signal in signals]
        offset = segment.offset // self._per_record * headers[0].per_record
        length = segment.length // self._per_record * headers[0].per_record
        begin, end = max(first, 0), min(stop, length)
        digital = read_digital(stream, self._header, headers, offset + begin, offset + end)
        values = digital.astype(np.float64)
        values *= [[signal.gain] for signal in signals]
        values += [[signal.offset] for signal in signals]
        if (begin, end) == (first, stop):
            return values
        return np.pad(values, ((0, 0), (begin - first, stop - end)), mode="edge")


def _commonest_eeg_length(stored: Sequence[StoredSignal]) -> int:
    eeg = [each for each in stored if each.channel.kind == "eeg"]
    # Unrecognised labels pass for EEG, and must not outvote electrodes that are certain.
    certain = [each for each in eeg if each.channel.electrode] or eeg
    votes = Counter(each.header.per_record for each in certain)
    return max(votes, key=lambda length: (votes[length], length))


def _rate(
    per_record: int, record_seconds: float, given: float | None, path: Path, warnings: list[str]
) -> float:
    stated = round(per_record / record_seconds, 9) if record_seconds > 0 else math.nan
    if given is None and not is_usable(stated):
        raise UserError(
            f"{path} has no usable rate: its records hold {per_record} samples and last "
            f"{record_seconds:g} s. Give one from {RATES[0]:g} to {RATES[1]:g} Hz with --rate."
        )
    return settled_rate(stated, given, path, warnings)


def _shifted(start: datetime | None, seconds: float) -> datetime | None:
    try:
        return start + timedelta(seconds=seconds) if start else None
    except OverflowError:
        return None
