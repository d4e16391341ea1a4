"""The annotation signals of EDF+ and BDF+: when each record begins, and what was noted."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from ictalwatch.errors import UserError
from ictalwatch.recordings.edf.header import Header, decode
from ictalwatch.recordings.edf.records import read_bytes
from ictalwatch.recordings.limits import (
    ANNOTATIONS_CUT,
    MAX_ANNOTATION_BYTES,
    MAX_ANNOTATIONS,
    MAX_GAPS,
)
from ictalwatch.recordings.recording import Annotation, Segment

# Nine digits of seconds are thirty years; a longer stamp is damage.
_SECONDS = rb"\d{1,9}(?:[.,]\d{0,30})?"
_RECORD_STAMP = re.compile(rb"([+-]?%b)(?:\x15%b)?\x14[\x14\x00]" % (_SECONDS, _SECONDS))
_TIMING = re.compile(rb"([+-]?%b)(?:\x15(%b)?)?\x14" % (_SECONDS, _SECONDS))
_ONLY_A_STAMP = re.compile(rb"[+-]?%b\x14\x14\x00*" % _SECONDS)
_STAMP_BYTES = 96


def read_timeline(
    stream: BinaryIO, header: Header, per_record: int, rate: float, warnings: list[str]
) -> tuple[float, list[Segment]]:
    """The first record's time after the header's start, and the segments counted from it."""
    seconds = per_record / rate
    # Stamps are often rounded to the millisecond.
    slack = max(0.5 / rate, 0.0015)
    origin = _stamp(stream, header, 0) or 0.0
    if not header.discontinuous:
        last = _stamp(stream, header, header.records - 1)
        if last is None or abs(last - origin - (header.records - 1) * seconds) <= slack:
            return origin, [Segment(0.0, 0, header.records * per_record)]

    starts = [(0.0, 0)]
    zero, lead_before, unstamped, set_back = origin, 0.0, 0, 0
    for record in range(1, header.records):
        stamp = _stamp(stream, header, record)
        if stamp is None:
            unstamped += 1
            continue
        time, first = starts[-1]
        lead = stamp - zero - time - (record - first) * seconds
        # A clock that drifts gains a little on every record; only a jump is a gap.
        if min(lead, lead - lead_before) > slack:
            starts.append((stamp - zero, record))
            lead = 0.0
        elif lead - lead_before <= -1:
            set_back += 1
            zero, lead = zero + lead, 0.0
        lead_before = lead
        if len(starts) > MAX_GAPS + 1:
            raise UserError(f"{stream.name} has over {MAX_GAPS:,} gaps. Export a shorter part.")

    if unstamped:
        warnings.append(f"{unstamped} records have no time. Each is put after the one before it.")
    if set_back:
        warnings.append(
            f"The time goes backwards at {set_back} records. Each is put after the one before "
            "it, so later annotations may be misplaced."
        )
    if abs(lead_before) > 0.1:
        warnings.append(
            f"The records' times drift {lead_before:+.1f} s from the count of samples, "
            "which is what the timeline follows."
        )
    if len(starts) > 1 and not header.discontinuous:
        warnings.append("The file is marked continuous, but its records have gaps. They are kept.")
    ends = [first for _, first in starts[1:]] + [header.records]
    return origin, [
        Segment(time, first * per_record, (end - first) * per_record)
        for (time, first), end in zip(starts, ends, strict=True)
    ]


def read_annotations(
    stream: BinaryIO, header: Header, origin: float, warnings: list[str]
) -> list[Annotation]:
    annotations: list[Annotation] = []
    unreadable = text_bytes = 0
    for entry in _entries(stream, header):
        timing = _TIMING.match(entry)
        if timing is None:
            unreadable += 1
        else:
            for text in filter(None, entry[timing.end() :].split(b"\x14", MAX_ANNOTATIONS + 1)):
                onset, duration = _seconds(timing[1]) - origin, _seconds(timing[2] or b"0")
                annotations.append(Annotation(onset, duration, decode(text)))
                text_bytes += len(text)
        if len(annotations) + unreadable > MAX_ANNOTATIONS or text_bytes > MAX_ANNOTATION_BYTES:
            warnings.append(ANNOTATIONS_CUT)
            break
    if unreadable:
        warnings.append(f"{unreadable} annotations have no readable time and are left out.")
    return annotations[:MAX_ANNOTATIONS]


def _entries(stream: BinaryIO, header: Header) -> Iterator[bytes]:
    most, size = MAX_ANNOTATION_BYTES + 2**20, header.position_of(1) - header.position_of(0)
    places = [
        (header.position_of(0) + one.position, min(one.per_record * header.sample_bytes, most))
        for one in header.signals
        if one.holds_annotations
    ]
    for record in range(header.records if places else 0):
        for position, count in places:
            raw = read_bytes(stream, position + record * size, count)
            if not _ONLY_A_STAMP.fullmatch(raw):  # As nearly all of a day's 86,400 are.
                yield from (entry[0] for entry in re.finditer(rb"[^\0]+", raw.rstrip(b"\0 ")))


def _stamp(stream: BinaryIO, header: Header, record: int) -> float | None:
    signal = header.annotation_signal
    if signal is None:
        return None
    count = min(_STAMP_BYTES, signal.per_record * header.sample_bytes)
    raw = read_bytes(stream, header.position_of(record) + signal.position, count)
    stamp = _RECORD_STAMP.match(raw)
    return _seconds(stamp[1]) if stamp else None


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b"."))
