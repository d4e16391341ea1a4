"""`annotations.tsv`: every event and every verdict of a span, with its channels and its author."""

import csv
import io
from collections.abc import Iterator
from datetime import datetime, tzinfo
from typing import NamedTuple

from ictalwatch.contract.patterns import Pattern
from ictalwatch.contract.text import inert
from ictalwatch.ward.stay_records import StayRecords

COLUMNS = [
    "onset",
    "duration",
    "kind",
    "text",
    "channels",
    "pattern",
    "side",
    "frequency_hz",
    "author",
    "clock",
]


class _Row(NamedTuple):
    start: float
    end: float
    kind: str
    text: str
    channels: tuple[str, ...]
    pattern: Pattern | None
    author: str


def annotations_tsv(records: StayRecords, since: float, until: float, zone: tzinfo | None) -> str:
    """Cut to a span of UTC seconds whose beginning is time 0. Without a `zone`, no clock."""
    out = io.StringIO()
    table = csv.writer(out, delimiter="\t", lineterminator="\n")
    table.writerow(COLUMNS)
    for row in sorted(_rows(records, until), key=lambda row: row[:3]):
        if row.start <= until and row.end >= since:
            start, pattern = max(row.start, since), row.pattern
            cells = (
                row.kind,
                " ".join(row.text.split()),
                ",".join(row.channels),
                *((pattern.name, pattern.side, pattern.frequency_hz) if pattern else [None] * 3),
                row.author,
                zone and datetime.fromtimestamp(start, zone).isoformat(timespec="milliseconds"),
            )
            times = (f"{start - since:.3f}", f"{min(row.end, until) - start:.3f}")
            table.writerow([*times, *(inert(str(cell)) if cell else "n/a" for cell in cells)])
    return out.getvalue()


def _rows(records: StayRecords, until: float) -> Iterator[_Row]:
    for one in records.events:
        start = one.time.timestamp()
        details = one.text, one.channels, one.pattern, one.made_by
        yield _Row(start, start + one.duration_s, one.kind, *details)
    alarms = {alarm.id: alarm for alarm in records.alarms}
    for review in records.reviews:
        if not review.removed and (review.verdict or review.note):
            alarm = alarms.get(review.id)
            ended = review.ended or (alarm.ended if alarm else review.onset)
            yield _Row(
                review.onset.timestamp(),
                ended.timestamp() if ended else until,
                f"verdict_{review.verdict or 'none'}",
                review.note,
                alarm.channels if alarm else (),
                review.pattern,
                review.judge,
            )
