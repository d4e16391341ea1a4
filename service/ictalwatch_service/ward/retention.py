"""Which EEG outlives `keep_hours`, and whether the disk has room."""

import asyncio
import shutil
from contextlib import suppress

from ictalwatch.archive.lessons import RUN_UP_S
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Alarm, Event, Review, Stay
from ictalwatch.ward.technical_alarms import Condition
from ictalwatch_service.ward.service import WardService

LOW_SPACE = Condition("low_space", "The disk is nearly full", "low")

_LOW_BYTES = 1e9
_DISK_S = 10
# As much before an event as the detector needs in order to learn from it.
_BEFORE_S, _AFTER_S = RUN_UP_S, 60.0
# Of a pattern that goes on for hours, its beginning is example enough.
_LONGEST_EVENT_S = 120.0


def kept_spans(ledger: Ledger, stay: Stay) -> list[tuple[float, float]]:
    def padded(start: float, end: float) -> tuple[float, float]:
        return start - _BEFORE_S, end + _AFTER_S

    clinical = [one for one in ledger.of_stay(Alarm, stay.id) if one.kind == "clinical"]
    reviews = [one for one in ledger.of_stay(Review, stay.id) if not one.removed]
    episodes: list[Alarm | Review] = [*clinical, *reviews]
    spans = [
        (one.onset.timestamp(), one.ended.timestamp() if one.ended else float("inf"))
        for one in episodes
    ]
    for event in ledger.of_stay(Event, stay.id):
        # A stimulus program's markers, or a night's sleep stages, would keep everything for ever.
        if not event.removed and event.kind not in ("marker", "sleep") and not _goes_on(event):
            start = event.time.timestamp()
            spans.append((start, start + min(event.duration_s, _LONGEST_EVENT_S)))
    if stay.baseline:
        spans.append((stay.baseline.start.timestamp(), stay.baseline.end.timestamp()))
    return [padded(*span) for span in spans]


def _goes_on(event: Event) -> bool:
    """The detector marks a long pattern again every few minutes."""
    return event.kind == "finding" and event.text.endswith("continued")


async def keep_measuring_disk(ward: WardService) -> None:
    while True:
        with suppress(OSError):  # A disk that does not answer has an alarm of its own.
            usage = await asyncio.to_thread(shutil.disk_usage, ward.replica.folder.root)
            ward.free_bytes = usage.free
        message = "Less than 1 GB is free in the data folder. Make room, or lower keep_hours."
        ward.server_alarms.set(LOW_SPACE, None, message if ward.free_bytes < _LOW_BYTES else None)
        await asyncio.sleep(_DISK_S)
