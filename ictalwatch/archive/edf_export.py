"""Any recording as EDF+, a piece at a time.

The file is continuous EDF+, because pyEDFlib refuses the discontinuous kind and MNE loses its
annotations. So gaps and missing samples are filled in, and annotations say where.
"""

import math
import re
import unicodedata
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import chain

import numpy as np

from ictalwatch.contract.channels import describe_channels
from ictalwatch.contract.units import microvolts_per
from ictalwatch.errors import UserError
from ictalwatch.recordings.recording import Annotation, Recording, Samples, Signal
from ictalwatch.ward.records import Patient

# MNE leaves out what is annotated BAD, and knows this name for time that was not recorded.
GAP = "BAD_ACQ_SKIP"
MISSING = "BAD_missing"

_LOWEST, _HIGHEST = -32768, 32767
_VALUES_AT_ONCE = 2**19
_LARGEST_RECORD_VALUES = 2**22
_MOST_RECORDS = 10**8 - 1
_LONGEST_TEXT_BYTES = 500  # pyEDFlib reads no more than 512.
_TIME_STAMP_BYTES = 24
_JOIN_MISSING_S = 1.0
_MICROSECONDS = 10**6
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class EdfExport:
    """Iterate it for the file's `size` bytes."""

    size: int
    chunks: Iterator[bytes]

    def __iter__(self) -> Iterator[bytes]:
        return self.chunks


def export_edf(
    recording: Recording,
    annotations: Iterable[Annotation] = (),
    patient: Patient | None = None,
    start: datetime | None = None,
    span: tuple[float, float] | None = None,
) -> EdfExport:
    """Reads the recording once now, for each channel's range, and again as the file is taken.

    The file holds no identity or date but those given. `span`, in the recording's time, may be
    wider than the recording. `start` and the annotations' onsets refer to the span's beginning.
    """
    rate, signals = recording.rate, recording.signals
    since, until = span or (0.0, recording.duration)
    lead = max(0, round(-since * rate))
    per_record, record_us = _record_shape(rate, len(signals))
    records = -(-(lead + round(max(until, recording.duration) * rate)) // per_record)
    if records > _MOST_RECORDS:
        raise UserError("The span is too long for one EDF file. Export it in parts.")
    total = records * per_record
    lows, highs, notes = _survey(recording, lead, total)
    ranges = [_range(*each) for each in zip(signals, lows.tolist(), highs.tolist(), strict=True)]
    labels = _labels(signals)
    # The header is ASCII, and annotations are UTF-8.
    for label, signal in zip(labels, signals, strict=True):
        if signal.channel.name not in label:
            notes.append(Annotation(0, 0, f"Channel {label} is {signal.channel.name}"))
    if patient and not (patient.name + patient.id).isascii():
        notes.append(Annotation(0, 0, f"Patient: {patient.name} {patient.id}".strip()))
    if start and not 1985 <= start.year <= 2084:
        start = None
    shift_us = start.microsecond if start else 0
    lists = deque(_time_stamped(sorted(chain(annotations, notes)), shift_us, total / rate))
    room = max(map(len, lists), default=0) + sum(map(len, lists)) // records + _TIME_STAMP_BYTES
    room += room % 2

    columns = [
        (label, "", _unit(signal), low, high, _LOWEST, _HIGHEST, "", per_record, "")
        for label, signal, (low, high) in zip(labels, signals, ranges, strict=True)
    ]
    columns.append(("EDF Annotations", "", "", "-1", "1", _LOWEST, _HIGHEST, "", room // 2, ""))
    header = _header(patient, start, records, _seconds(record_us), columns)
    low, high = np.array(ranges, float).T[..., None]

    def chunks() -> Iterator[bytes]:
        yield header
        number = 0
        for samples in _whole_records(_filled(recording, lead, total), per_record):
            scaled = (np.nan_to_num(samples) - low) * ((_HIGHEST - _LOWEST) / (high - low))
            digital = np.clip(np.rint(scaled) + _LOWEST, _LOWEST, _HIGHEST).astype("<i2")
            parts = []
            for first in range(0, digital.shape[1], per_record):
                text = f"+{_seconds(shift_us + number * record_us)}\x14\x14\0".encode()
                while lists and len(text) + len(lists[0]) <= room:
                    text += lists.popleft()
                parts += [digital[:, first : first + per_record].tobytes(), text.ljust(room, b"\0")]
                number += 1
            yield b"".join(parts)

    return EdfExport(len(header) + records * (2 * per_record * len(signals) + room), chunks())


def _record_shape(rate: float, channels: int) -> tuple[int, int]:
    """The samples and microseconds of the record that states the rate best, and is nearest 1 s."""
    most = max(1, min(math.floor(10 * rate), _LARGEST_RECORD_VALUES // channels))
    counts = np.arange(1, most + 1)
    microseconds = np.rint(counts / rate * _MICROSECONDS)
    errors = np.abs(counts * _MICROSECONDS / microseconds / rate - 1)
    best = np.lexsort((np.abs(np.log(counts / rate)), np.maximum(errors, 1e-13)))[0]
    return int(counts[best]), int(microseconds[best])


def _placed(recording: Recording, lead: int) -> Iterator[tuple[int, Samples]]:
    seconds = _VALUES_AT_ONCE / len(recording.signals) / recording.rate
    end = 0
    for block in recording.blocks(seconds=seconds):
        first = max(end, lead + round(block.time * recording.rate))
        end = first + block.samples.shape[1]
        yield first, block.samples


def _survey(
    recording: Recording, lead: int, total: int
) -> tuple[Samples, Samples, list[Annotation]]:
    """Each channel's lowest and highest sample, and annotations for the samples it lacks."""
    rate, names = recording.rate, [signal.channel.name for signal in recording.signals]
    lows, highs = np.full((2, len(names)), np.nan)
    gaps, end = [], 0
    missing: list[list[tuple[int, int]]] = [[] for _ in names]
    for first, samples in _placed(recording, lead):
        gaps += [(end, first)] if first > end else []
        end = first + samples.shape[1]
        lows = np.fmin(lows, np.fmin.reduce(samples, axis=1))
        highs = np.fmax(highs, np.fmax.reduce(samples, axis=1))
        absent = np.isnan(samples)
        for row in np.flatnonzero(absent.any(axis=1)).tolist():
            edges = np.flatnonzero(np.diff(absent[row], prepend=False, append=False)) + first
            runs = missing[row]
            for since, until in edges.reshape(-1, 2).tolist():
                joins = runs and since - runs[-1][1] < _JOIN_MISSING_S * rate
                runs.append((runs.pop()[0] if joins else since, until))
    gaps += [(end, total)] if total > end else []
    by_run = defaultdict(list)
    for name, runs in zip(names, missing, strict=True):
        for run in runs:
            by_run[run].append(name)
    texts = dict.fromkeys(gaps, GAP) | {
        run: f"{MISSING} {'all' if len(lacking) == len(names) else ' '.join(lacking)}"
        for run, lacking in by_run.items()
    }
    return (
        lows,
        highs,
        [Annotation(a / rate, (b - a) / rate, text) for (a, b), text in texts.items()],
    )


def _filled(recording: Recording, lead: int, total: int) -> Iterator[Samples]:
    channels, end = len(recording.signals), 0
    step = max(1, _VALUES_AT_ONCE // channels)
    for first, samples in chain(_placed(recording, lead), [(total, np.empty((channels, 0)))]):
        for at in range(end, min(first, total), step):
            yield np.zeros((channels, min(step, first - at, total - at)))
        end = first + samples.shape[1]
        yield samples[:, : max(0, total - first)]


def _whole_records(blocks: Iterable[Samples], per_record: int) -> Iterator[Samples]:
    rest = None
    for block in blocks:
        joined = block if rest is None else np.hstack([rest, block])
        whole, rest = np.split(joined, [joined.shape[1] // per_record * per_record], axis=1)
        if whole.size:
            yield whole


def _range(signal: Signal, low: float, high: float) -> tuple[str, str]:
    """The narrowest range that the header's eight characters can state."""
    if math.isnan(low):
        low = high = 0.0
    is_code = signal.channel.kind == "trigger" and low.is_integer() and high.is_integer()
    if is_code or high == low:
        # One step a unit, so that codes stay whole numbers.
        high = max(high, low + (_HIGHEST - _LOWEST if is_code else max(1, abs(low) / 1000)))
    return _eight_characters(low, ROUND_FLOOR), _eight_characters(high, ROUND_CEILING)


def _eight_characters(value: float, rounding: str) -> str:
    decimals = (
        Context(digits, rounding).create_decimal(repr(value)).normalize()
        for digits in range(8, 0, -1)
    )
    texts = (format(decimal, style) for decimal in decimals for style in "fE")
    return next(text for text in texts if len(text) <= 8)


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u"))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[^ -~]", "_", bare).strip()


def _unit(signal: Signal) -> str:
    return "uV" if microvolts_per(signal.unit) == 1 else _ascii(signal.unit)


def _labels(signals: Sequence[Signal]) -> list[str]:
    labels: list[str] = []
    for number, signal in enumerate(signals, 1):
        label, kind = _ascii(signal.channel.name), signal.channel.kind
        if kind != "eeg" and describe_channels([label])[0].kind != kind:
            label = f"{kind.upper()} {label}"  # EDF has nowhere else to say what it is.
        label = label[:16].strip()
        if not label.strip("_") or label in (*labels, "EDF Annotations"):
            label = f"Ch{number}"
        while label in labels:
            label += "_"
        labels.append(label)
    return labels


def _seconds(microseconds: int) -> str:
    whole, part = divmod(microseconds, _MICROSECONDS)
    return f"{whole}.{part:06d}".rstrip("0").rstrip(".")


def _time_stamped(annotations: Iterable[Annotation], shift_us: int, end: float) -> Iterator[bytes]:
    for onset, duration, text in annotations:
        if onset > end or onset + duration < 0:
            continue
        since, until = (
            round(min(max(t, 0), end) * _MICROSECONDS) for t in (onset, onset + duration)
        )
        line = re.sub(r"[\x00-\x1f\x7f\s]+", " ", text).strip().encode(errors="replace")
        short = line[:_LONGEST_TEXT_BYTES].decode(errors="ignore") or "-"
        stamp = f"+{_seconds(shift_us + since)}\x15{_seconds(until - since)}"
        yield f"{stamp}\x14{short}\x14\0".encode()


def _header(
    patient: Patient | None,
    start: datetime | None,
    records: int,
    record_seconds: str,
    columns: Sequence[tuple[str | int, ...]],
) -> bytes:
    code, name = (
        # MNE takes a word with "=" in it for a setting.
        re.sub("[ =]", "_", _ascii(text))[:37] or "X"
        for text in ((patient.id, patient.name) if patient else ("", ""))
    )
    date = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}" if start else "X"
    fields: list[tuple[str | int, int]] = [
        ("0", 8),
        (f"{code} X X {name}", 80),
        (f"Startdate {date} X X ictalwatch", 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00", 16),
        (256 * (len(columns) + 1), 8),
        ("EDF+C", 44),
        (records, 8),
        (record_seconds, 8),
        (len(columns), 4),
    ]
    for place, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(column[place], width) for column in columns]
    return "".join(str(value)[:width].ljust(width) for value, width in fields).encode("ascii")
