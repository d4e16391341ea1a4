"""The header of an EDF or BDF file, read as leniently as is safe. Each repair adds a warning."""

import math
import os
import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import EXPORT_AGAIN, check_signal_count

_BLOCK = 256
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefiltering": 80,
    "per_record": 8,
}


@dataclass(frozen=True)
class SignalHeader:
    """`position` counts the bytes before this signal in a record. Unreadable limits are NaN."""

    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    per_record: int
    position: int

    @property
    def holds_annotations(self) -> bool:
        return re.fullmatch("[EB]DF.Annotations?", self.label, re.IGNORECASE) is not None


@dataclass(frozen=True)
class Header:
    """`records` counts the whole records on disk, whatever the file claims."""

    signals: tuple[SignalHeader, ...]
    start: datetime | None
    discontinuous: bool
    sample_bytes: int
    data_position: int
    record_bytes: int
    record_seconds: float
    records: int

    @cached_property
    def annotation_signal(self) -> SignalHeader | None:
        """The first one, which also gives each record its time."""
        return next((signal for signal in self.signals if signal.holds_annotations), None)

    def position_of(self, record: int) -> int:
        return self.data_position + record * self.record_bytes


def looks_like_edf(opening: bytes) -> bool:
    if opening[1:8] == b"BIOSEMI":
        return True
    # A column of padded numbers can open with a zero too, but it has line ends.
    if opening[:8].replace(b"\0", b" ").strip() == b"0" and not re.search(rb"[\r\n]", opening):
        return not re.fullmatch(rb"[\d\s.,;eE+-]{256}", opening[:256]) or opening[8:88].isspace()
    # Some writers put their own name in the version field, so the layout counts too.
    return _number(opening[184:192]) == _BLOCK * (_number(opening[252:256]) + 1)


def read_header(stream: BinaryIO, path: Path, warnings: list[str]) -> Header:
    size = os.fstat(stream.fileno()).st_size
    fixed = stream.read(_BLOCK)
    count = _signal_count(fixed, size, path)
    sample_bytes = 3 if fixed[0] == 0xFF or fixed[192:195] in (b"BDF", b"24B") else 2
    signals = _signal_headers(stream.read(_BLOCK * count), count, sample_bytes, path)
    record_bytes = sample_bytes * sum(signal.per_record for signal in signals)
    data_position = _data_position(fixed, count, size, record_bytes, warnings)
    if not 0 < record_bytes <= size - data_position:
        raise UserError(f"{path} has a header but not one whole record of signal. {EXPORT_AGAIN}")
    records, left_over = divmod(size - data_position, record_bytes)
    claimed = _number(fixed[236:244])
    if claimed != records:
        claim = f"says {claimed:.0f} records" if claimed > 0 else "has no record count"
        warnings.append(
            f"The header {claim}, so the file may be unfinished. "
            f"The {records} whole records on disk are read."
        )
    if left_over:
        warnings.append(f"The file is cut inside a record. Its last {left_over} bytes are ignored.")
    start = _start(fixed)
    if start is None:
        warnings.append(f"The start {_text(fixed[168:184])!r} is not a date, so it is unknown.")
    return Header(
        signals=signals,
        start=start,
        discontinuous=fixed[195:197].upper() == b"+D",
        sample_bytes=sample_bytes,
        data_position=data_position,
        record_bytes=record_bytes,
        record_seconds=_number(fixed[244:252]),
        records=records,
    )


def decode(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _text(raw: bytes) -> str:
    # Some writers end a field with NUL and leave old memory after it.
    return decode(raw.lstrip(b"\0").partition(b"\0")[0]).strip()


def _number(raw: bytes) -> float:
    try:
        number = float(_text(raw).replace(",", "."))
    except ValueError:
        return math.nan
    return number if abs(number) < 1e30 else math.nan


def _signal_count(fixed: bytes, size: int, path: Path) -> int:
    count = _number(fixed[252:256])
    if size < _BLOCK:
        raise UserError(f"{path} ends inside its header. {EXPORT_AGAIN}")
    if not (count >= 1 and count.is_integer()):
        raise UserError(
            f"{path} is damaged or is not EDF: its number of signals is "
            f"{_text(fixed[252:256])!r}. {EXPORT_AGAIN}"
        )
    check_signal_count(count, path)
    if size < _BLOCK * (count + 1):
        raise UserError(f"{path} ends inside its header. {EXPORT_AGAIN}")
    return int(count)


def _signal_headers(
    table: bytes, count: int, sample_bytes: int, path: Path
) -> tuple[SignalHeader, ...]:
    signals = []
    position = 0
    for index in range(count):
        field, column = {}, 0
        for name, width in _SIGNAL_FIELDS.items():
            field[name] = table[column + index * width : column + (index + 1) * width]
            column += count * width
        per_record = _number(field["per_record"])
        if not (per_record >= 0 and per_record.is_integer()):
            raise UserError(
                f"{path} is damaged: signal {index + 1} has {_text(field['per_record'])!r} "
                f"samples in a record. {EXPORT_AGAIN}"
            )
        signals.append(
            SignalHeader(
                label=_text(field["label"]),
                unit=_text(field["unit"]),
                physical=(_number(field["physical_min"]), _number(field["physical_max"])),
                digital=(_number(field["digital_min"]), _number(field["digital_max"])),
                per_record=int(per_record),
                position=position,
            )
        )
        position += sample_bytes * int(per_record)
    return tuple(signals)


def _data_position(
    fixed: bytes, count: int, size: int, record_bytes: int, warnings: list[str]
) -> int:
    standard, declared = _BLOCK * (count + 1), _number(fixed[184:192])
    if declared == standard:
        return standard
    # A padded header is believed only if the records then fill the file exactly.
    padded = standard < declared == size - record_bytes * _number(fixed[236:244])
    position = int(declared) if padded else standard
    warnings.append(
        f"The header gives its size as {_text(fixed[184:192])!r} where {standard} is standard. "
        f"The signal is read from byte {position}."
    )
    return position


def _start(fixed: bytes) -> datetime | None:
    numbers = re.findall(rb"\d+", fixed[168:176] + b" " + fixed[176:184])
    try:
        day, month, year, hour, minute, second = map(int, numbers)
        if full_year := re.match(rb"Startdate \d\d-\w{3}-(\d{4})", fixed[88:168]):
            year = int(full_year[1])
        elif year < 100:
            year += 1900 if year >= 85 else 2000
        return datetime(year, month, day, hour, minute, second)  # noqa: DTZ001 (EDF has no zone)
    except ValueError:
        return None
