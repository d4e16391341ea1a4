"""Who did what and when, read from the journals, which hold every version of every record."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

from ictalwatch.ward.daily_reports import Addendum, DailyReport, Handover
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.montages import Montage
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import (
    SYSTEM,
    Account,
    Acknowledgement,
    Action,
    Alarm,
    Delivery,
    Erasure,
    Event,
    Record,
    Review,
    Stay,
    Token,
    Ward,
)
from ictalwatch_service.admin.changes import Change, changes
from ictalwatch_service.ward.views import Time

_STAY_ACTIONS = {
    "discharged": "discharge",
    "confirmed": "confirm stream",
    "patient": "change patient",
    "age": "change age",
    "profile": "change profile",
    "rules": "change rules",
    "standby": "change standby",
    "baseline": "change baseline",
    "source": "change source",
}


class AuditedAlarm(BaseModel):
    id: str
    title: str
    onset: Time


class Entry(BaseModel):
    """`subject` names the account, montage or contact. `alarm` may also be a missed seizure."""

    at: Time
    by: str
    stay: str | None
    action: str
    detail: dict[str, Any]
    bed: str | None = None
    patient: str | None = None
    subject: str | None = None
    alarm: AuditedAlarm | None = None
    changes: list[Change] = []
    # Whether the times within the stay are on a file's own clock. `at` never is.
    file_clock: bool = False


@dataclass(frozen=True)
class _Deed:
    action: str
    detail: dict[str, Any]
    was: dict[str, Any] = field(default_factory=dict)
    now: dict[str, Any] = field(default_factory=dict)
    subject: str | None = None


def entries(history: Iterable[Record]) -> list[Entry]:
    """Newest first."""
    versions = {(one.type, one.id, one.revision, one.at): one for one in history}
    ledger = Ledger.of(versions.values())
    wards = [versions[key] for key in sorted(versions) if key[0] == "ward"]
    previous: dict[tuple[str, str], Record] = {}
    found = []
    for record in (versions[key] for key in sorted(versions)):
        stay = ledger.get(Stay, record.stay or "")
        for deed in _deeds(record, previous.get((record.type, record.id)), ledger, wards):
            entry = Entry(
                at=record.at,
                by=record.by,
                stay=record.stay,
                action=deed.action,
                detail=deed.detail,
                bed=stay.bed if stay else None,
                patient=(stay.patient.name or stay.patient.id or None) if stay else None,
                subject=deed.subject,
                alarm=_alarm_of(record, ledger),
                file_clock=ledger.get(OpenedFile, record.stay or "") is not None,
                changes=changes(deed.was, deed.now),
            )
            found.append(entry)
        previous[record.type, record.id] = record
    return sorted(found, key=lambda entry: entry.at, reverse=True)


def _fields(record: Record | None, *names: str) -> dict[str, Any]:
    return record.model_dump(mode="json", include=set(names)) if record else {}


def _deeds(
    record: Record, before: Record | None, ledger: Ledger, wards: list[Record]
) -> Iterator[_Deed]:
    match record:
        case Stay() if isinstance(before, Stay):
            yield from _stay_deeds(record, before, wards)
        case OpenedFile() if not isinstance(before, OpenedFile) or before.path != record.path:
            detail = _fields(record, "name", "options")
            yield _Deed("open file", detail, now=record.options, subject=record.name)
        case Stay() if not ledger.get(OpenedFile, record.id):
            detail = _fields(record, "bed", "source", "patient")
            yield _Deed(
                "admit", detail, now=_fields(record, "source", "patient") | _profile(record)
            )
        case Acknowledgement():
            yield _Deed("acknowledge", {"alarm": record.id})
        case Review():
            yield _review(record, before, ledger.get(Alarm, record.id))
        case Event() if record.by != SYSTEM or not _came_unasked(record, ledger):
            yield _event(record, before)
        case Ward():
            detail = _fields(record, "analysis", "beds")
            was = _fields(before or Ward(at=record.at), "analysis", "beds")
            yield _Deed("change settings", detail, was, detail)
        case Account():
            yield _account(record, before)
        case Token() if record.revoked or not record.revision:
            verbs = ("issue token", "revoke token") if record.label else ("sign in", "sign out")
            subject = f"{record.label}, of {record.account}" if record.label else record.account
            yield _Deed(verbs[record.revoked], _fields(record, "account", "label"), subject=subject)
        case Delivery() if record.state != "pending":
            detail = _fields(record, "alarm", "contact", "phase")
            subject = f"“{record.phase}” to {record.contact}"
            yield _Deed(f"message {record.state}", detail, subject=subject)
        case Montage():
            verb = "remove" if record.removed else "change" if before else "add"
            detail = _fields(record, "name", "shared")
            yield _Deed(f"{verb} montage", detail, _montage(before), _montage(record), record.name)
        case Erasure():
            yield _Deed("erase stay", {"stay": record.id}, subject=record.id)
        case DailyReport():
            yield _report(record, before)
        case Addendum():
            detail = _fields(record, "report", "text", "name")
            yield _Deed("add addendum", detail, now={"addendum": record.text})
        case Handover():
            was = {"note": before.text} if isinstance(before, Handover) else {}
            yield _Deed("change handover note", _fields(record, "text"), was, {"note": record.text})
        case Action():
            yield _Deed(record.action, _fields(record, "detail"), subject=record.detail or None)


def _came_unasked(event: Event, ledger: Ledger) -> bool:
    return event.kind == "finding" or ledger.get(OpenedFile, event.stay or "") is not None


def _event(event: Event, before: Record | None) -> _Deed:
    def fields(record: Record | None) -> dict[str, Any]:
        found = _fields(record, "kind", "text", "time", "duration_s", "channels", "pattern")
        return {name: value for name, value in found.items() if value or name == "text"}

    detail = fields(event)
    if event.removed:
        return _Deed("remove event", detail, was=detail)
    if isinstance(before, Event) and not before.removed:
        return _Deed("change event", detail, fields(before), detail, event.text or event.kind)
    return _Deed("restore event" if before else "add event", detail, now=detail)


def _stay_deeds(stay: Stay, before: Stay, wards: list[Record]) -> Iterator[_Deed]:
    for name, action in _STAY_ACTIONS.items():
        if getattr(stay, name) == getattr(before, name):
            continue
        was, now = _fields(before, name), _fields(stay, name)
        detail = {**_fields(stay, "bed", name), "was": was[name]}
        if name == "rules":
            then = [one for one in wards if isinstance(one, Ward) and one.at <= stay.at]
            ward = then[-1] if then else Ward(at=stay.at)
            was, now = (_rules_in_force(one, ward) for one in (before, stay))
        elif name in ("age", "profile"):
            was, now = ({name: _profile(one)[name]} for one in (before, stay))
        elif name in ("discharged", "confirmed"):
            was = now = {}  # They hold only the time, which the entry has.
        yield _Deed(action, detail, was, now)


def _rules_in_force(stay: Stay, ward: Ward) -> dict[str, Any]:
    rules = ward.analysis_for(stay).model_dump(mode="json", include={"rules"})
    usual = "the profile" if stay.profile else "the ward"
    return {"rules_of": usual if stay.rules is None else "this patient", **rules}


def _profile(stay: Stay) -> dict[str, Any]:
    return {"age": stay.age and str(stay.age), "profile": stay.profile and str(stay.profile)}


def _review(review: Review, before: Record | None, alarm: Alarm | None) -> _Deed:
    names = ("verdict", "pattern", "onset", "ended", "note")
    was, now = _fields(before or alarm, *names), _fields(review, *names)
    detail = _fields(review, "id", "verdict", "onset", "ended", "note", "missed")
    if review.removed:
        return _Deed("remove missed seizure", detail, was)
    return _Deed("review", detail, was, now)


def _report(report: DailyReport, before: Record | None) -> _Deed:
    detail, span = _fields(report, "id", "start", "end"), _fields(report, "start", "end")
    if not isinstance(before, DailyReport):
        return _Deed("draft report", detail, now=span)
    if report.signature:
        return _Deed("sign report", detail, now={**span, "signed_as": report.signature.name})
    if report.removed:
        return _Deed("discard report", detail, was=span)

    def content(one: DailyReport) -> dict[str, Any]:
        excerpts = [excerpt.caption or "no caption" for excerpt in one.excerpts]
        # A section that only followed the measurements was changed by nobody.
        return dict([*one.texts(report.measured).items(), ("excerpts", excerpts)])

    return _Deed("edit report", detail, content(before), content(report))


def _account(account: Account, before: Record | None) -> _Deed:
    detail, role = _fields(account, "name", "role"), _fields(account, "role")
    if account.removed:
        return _Deed("remove account", detail, was=role, subject=account.name)
    if not isinstance(before, Account) or before.removed:
        return _Deed("set account", detail, now=role, subject=account.name)
    action = "change role" if account.password_hash == before.password_hash else "reset password"
    return _Deed(action, detail, _fields(before, "role"), role, account.name)


def _montage(montage: Record | None) -> dict[str, Any]:
    if not isinstance(montage, Montage) or montage.removed:
        return {}
    return {**_fields(montage, "name", "shared"), "channels": list(map(str, montage.rows))}


def _alarm_of(record: Record, ledger: Ledger) -> AuditedAlarm | None:
    if isinstance(record, Review) and record.missed:
        return AuditedAlarm(id=record.id, title="Missed seizure", onset=record.onset)
    if not isinstance(record, Acknowledgement | Review | Delivery):
        return None
    alarm = ledger.get(Alarm, record.alarm if isinstance(record, Delivery) else record.id)
    return AuditedAlarm(id=alarm.id, title=alarm.title, onset=alarm.onset) if alarm else None
