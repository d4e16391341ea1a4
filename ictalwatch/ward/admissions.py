"""Admission and discharge, as the records that they call for. Nothing here writes."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from hashlib import sha256
from itertools import count
from typing import Any

from ictalwatch.contract.spans import Interval
from ictalwatch.contract.streams import Source
from ictalwatch.errors import UserError
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import SYSTEM, Alarm, Analysed, BedUse, Patient, Record, Stay


class Conflict(UserError):
    """The request was sound, but the ward's state does not allow it."""


def admit(
    ledger: Ledger, ward_id: str, bed: str, source: Source, at: datetime, by: str, **details: Any
) -> tuple[Stay, BedUse]:
    if other := occupant(ledger, bed):
        raise Conflict(
            f"Bed {other.bed} is occupied. Discharge its patient first, or use another bed."
        )
    check_free(ledger, source, bed)
    check_patient(ledger, details.get("patient", Patient()), bed)
    return _new_stay(ledger, ward_id, bed, source, at, by, **details)


def occupant(ledger: Ledger, bed: str) -> Stay | None:
    """`ICU 1` and `icu  1` are one bed."""
    alike = (stay for stay in ledger.open_stays.values() if _folded(stay.bed) == _folded(bed))
    return ledger.stay_in(bed) or next(alike, None)


def _new_stay(
    ledger: Ledger, ward_id: str, bed: str, source: Source, at: datetime, by: str, **details: Any
) -> tuple[Stay, BedUse]:
    key = _digest(ward_id, _folded(bed))
    used = ledger.get(BedUse, key)
    # Counted, not random: two servers that admit to one bed together make one stay.
    numbers = count(used.revision + 1 if used else 1)
    ids = ((number, _digest(key, number)) for number in numbers)
    number, stay_id = next(
        (number, one) for number, one in ids if not (one in ledger.past or ledger.get(Stay, one))
    )
    stay = Stay(id=stay_id, stay=stay_id, bed=bed, source=source, admitted=at, at=at, **details)
    return stay.revised(at, by), BedUse(id=key, revision=number, at=at)


def check_patient(ledger: Ledger, patient: Patient, bed: str) -> None:
    for other in ledger.open_stays.values() if patient.id else ():
        if other.bed != bed and _folded(other.patient.id) == _folded(patient.id):
            raise Conflict(
                f"The patient with the ID {other.patient.id} is in bed {other.bed}. Check the ID, "
                "or discharge them there first."
            )


def check_free(ledger: Ledger, source: Source, bed: str) -> None:
    for other in ledger.open_stays.values():
        if other.bed != bed and other.source.overlaps(source):
            raise Conflict(
                f"The stream {source.stream!r} belongs to bed {other.bed}, so bed {bed} cannot "
                "have it. Discharge that bed, or give each stream its own source id."
            )


def discharge(
    ledger: Ledger, stay: Stay, at: datetime, by: str, unrecorded: Interval | None = None
) -> list[Record]:
    """Ends the stay's alarms. A clinical one stays open until someone acknowledges it.

    `unrecorded` is the newest analysed time, which the ledger may not have yet.
    """
    analysed = [Analysed.of(stay.id, unrecorded, at)] if unrecorded else []
    return [stay.revised(at, by, discharged=at), *analysed, *end_alarms(ledger, stay, at, analysed)]


def renew(
    ledger: Ledger, ward_id: str, stay: Stay, at: datetime, by: str, unrecorded: Interval | None
) -> list[Record]:
    """A new replay is another recording: the bed gets a new stay, with the same rules."""
    kept = {name: getattr(stay, name) for name in ("configured", "temporary", "rules", "profile")}
    following = _new_stay(ledger, ward_id, stay.bed, stay.source, at, by, **kept)
    return [*discharge(ledger, stay, at, by, unrecorded), *following]


def is_named(stay: Stay) -> bool:
    return stay.patient != Patient()


def end_alarms(
    ledger: Ledger, stay: Stay, at: datetime, unrecorded: Sequence[Analysed] = ()
) -> list[Alarm]:
    """A clinical one ends with the analysis, whose time a fast replay puts ahead of the clock."""
    analysed = (*ledger.of_stay(Analysed, stay.id), *unrecorded)
    last = max((one.end for one in analysed), default=at)
    return [
        one.end(at) if one.kind == "technical" else one.end(at, max(last, one.raised), True)
        for one in ledger.open_alarms.values()
        if one.stay == stay.id and not one.ended
    ]


def ensure(
    ledger: Ledger, ward_id: str, bed: str, source: Source, at: datetime, temporary: bool = False
) -> list[Record]:
    """Have `bed` monitor `source`. A stay goes on only if it was admitted with that very stream."""
    records: list[Record] = []
    if current := occupant(ledger, bed):
        if current.bed != bed and current.configured != source:
            raise Conflict(f"Beds {current.bed} and {bed} are one bed. Give each its own id.")
        if not temporary:
            if source == (current.configured or current.source):
                return []
            if current.configured and (corrected := _corrected(current, source)):
                return [current.revised(at, "settings", configured=source, source=corrected)]
        if current.configured is None:
            raise Conflict(
                f"Bed {bed} has a patient who was admitted from the page, on the stream "
                f"{current.source.stream!r}. Discharge them there, or use another bed id."
            )
        if temporary and not current.temporary and is_named(current):
            raise Conflict(
                f"Bed {bed} has a named patient, whom this would replace. Discharge them on the "
                "page first, or give the file another name."
            )
        records = discharge(ledger, current, at, SYSTEM)
    check_free(ledger, source, bed)
    details = {"configured": source, "temporary": temporary}
    return [*records, *_new_stay(ledger, ward_id, bed, source, at, SYSTEM, **details)]


def _corrected(stay: Stay, wanted: Source) -> Source | None:
    """The stay's source, if all that is new in `wanted` is its unit, labels or channels."""
    if stay.source.with_setup(wanted) == wanted:
        return wanted
    if stay.configured is None or stay.configured.with_setup(wanted) != wanted:
        return None
    # They were not written for another amplifier that a person has changed to since.
    return stay.source.with_setup(wanted) if wanted.overlaps(stay.source) else stay.source


def was_vacated(known: Iterable[Stay], bed: str, source: Source) -> bool:
    """Whether a person has since dealt with this bed, whose word outranks the settings file."""
    stays = [stay for stay in known if stay.bed == bed]
    listed_before = any(stay.configured == source for stay in stays)
    last = max(stays, key=lambda stay: stay.admitted, default=None)
    if last is None or not listed_before:
        return False
    return last.configured is None or (last.discharged is not None and last.by != SYSTEM)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _digest(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:12]
