"""Admission and discharge, as the records that they call for. Nothing here writes."""

from datetime import datetime
from hashlib import sha256
from itertools import count
from typing import Any

from ictalwatch.contract.streams import Source
from ictalwatch.errors import UserError
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Record, Stay

SYSTEM = "ictalwatch"


class Conflict(UserError):
    """The request was sound, but the ward's state does not allow it."""


def admit(
    ledger: Ledger, ward_id: str, bed: str, source: Source, at: datetime, by: str, **details: Any
) -> Stay:
    if ledger.stay_in(bed):
        raise Conflict(f"Bed {bed} is occupied. Discharge its patient first, or use another bed.")
    check_free(ledger, source, bed)
    return new_stay(ledger, ward_id, bed, source, at, by, **details)


def new_stay(
    ledger: Ledger, ward_id: str, bed: str, source: Source, at: datetime, by: str, **details: Any
) -> Stay:
    # Counted, not random: two servers that admit to one bed together make one stay.
    ids = (sha256(f"{ward_id} {bed} {number}".encode()).hexdigest()[:12] for number in count())
    stay_id = next(one for one in ids if ledger.get(Stay, one) is None)
    stay = Stay(id=stay_id, stay=stay_id, bed=bed, source=source, admitted=at, at=at, **details)
    return stay.revised(at, by)


def check_free(ledger: Ledger, source: Source, bed: str) -> None:
    for other in ledger.open_stays.values():
        if other.bed != bed and other.source.overlaps(source):
            raise Conflict(
                f"The stream {source.stream!r} belongs to bed {other.bed}, so bed {bed} cannot "
                "have it. Discharge that bed, or give each stream its own source id."
            )


def discharge(ledger: Ledger, stay: Stay, at: datetime, by: str) -> list[Record]:
    """Ends the stay's alarms. A clinical one stays open until someone acknowledges it."""
    active = (one for one in ledger.open_alarms.values() if one.stay == stay.id and not one.ended)
    return [stay.revised(at, by, discharged=at), *(alarm.end(at) for alarm in active)]


def ensure(
    ledger: Ledger, ward_id: str, bed: str, source: Source, at: datetime, temporary: bool = False
) -> list[Record]:
    """Have `bed` monitor `source`. A stay resumes only if it was admitted with that very source."""
    records: list[Record] = []
    if current := ledger.stay_in(bed):
        if source in (current.configured, current.source) and not temporary:
            return []
        if current.configured is None:
            raise Conflict(
                f"Bed {bed} has a patient who was admitted from the page, on the stream "
                f"{current.source.stream!r}. Discharge them there, or use another bed id."
            )
        records = discharge(ledger, current, at, SYSTEM)
    check_free(ledger, source, bed)
    details = {"configured": source, "temporary": temporary}
    return [*records, new_stay(ledger, ward_id, bed, source, at, SYSTEM, **details)]


def was_vacated(ledger: Ledger, bed: str, source: Source) -> bool:
    """Whether a person has since dealt with this bed, whose word outranks the settings file."""
    stays = [stay for stay in ledger.all(Stay) if stay.bed == bed]
    listed_before = any(stay.configured == source for stay in stays)
    last = max(stays, key=lambda stay: stay.admitted, default=None)
    if last is None or not listed_before:
        return False
    return last.configured is None or (last.discharged is not None and last.by != SYSTEM)
