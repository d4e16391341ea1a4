"""Writes the data folder of a ward that has run for a long time. It has journals, and no EEG."""

import json
from datetime import UTC, datetime, timedelta
from hashlib import sha256

from ictalwatch.store import journal
from ictalwatch.store.folder import DataFolder
from ictalwatch.ward.paging import message_id
from ictalwatch.ward.records import Acknowledgement, Action, Alarm, Delivery, Stay, Token

BEDS, STAYS_A_YEAR = 64, 7000
_LENGTH = timedelta(days=365 * BEDS / STAYS_A_YEAR)
_HEADER = json.dumps({"format": "ictalwatch journal", "version": 1})
# About as long as a real seizure alarm's.
_EXPLANATION = {"fall": {f"E{n}": {"first_s": 1.5, "depth": 0.25} for n in range(80)}}


def stay_id(number):
    return sha256(str(number).encode()).hexdigest()[:12]


def write_ward(root, stays, unanswered=(), names=None):
    """Each stay has ten alarms and 24 messages. In `unanswered`, nobody saw the seizure."""
    folder, now = DataFolder(root), datetime.now(UTC)
    for number in range(stays):
        admitted = now - _LENGTH * (1.1 + (stays - number) / BEDS)
        name = (names or {}).get(number, f"Patient {number}")
        journals = _journals(number, name, admitted, number not in unanswered)
        folder.of(stay_id(number)).mkdir()
        for writer, records in journals.items():
            lines = [_HEADER, *(record.model_dump_json() for record in records), ""]
            folder.journal(stay_id(number), writer).write_text("\n".join(lines))
    return folder


def write_own_records(folder, days):
    """Each day has 20 sessions of eight hours, two wrong passwords and a ward-wide alarm."""
    first = datetime.now(UTC) - timedelta(days=days - 0.5)
    for day in range(days):
        at, records = first + timedelta(days=day), []
        for number in range(20):
            id, who = sha256(f"{day} {number}".encode()).hexdigest()[:32], f"nurse {number}"
            token = Token(id=id, at=at, by=who, account=who, generation=0, label=None)
            for used in (at + timedelta(minutes=30 * step) for step in range(16)):
                lapses = {"expires": used + timedelta(hours=12)}
                records.append(
                    token.revised(used, **lapses) if used > at else token.model_copy(update=lapses)
                )
        records += [Action(id=f"{day}-{n}", at=at, action="failed sign-in") for n in range(2)]
        alarm = Alarm(
            **{"id": f"{folder.ward_id}-delivery-{day + 1}", "bed": None, "priority": "medium"},
            **dict.fromkeys(("at", "onset", "raised", "sounded"), at),
            **{"kind": "technical", "rule": "delivery", "title": "An alarm could not be delivered"},
        )
        seen, ended = at + timedelta(seconds=30), at + timedelta(seconds=90)
        records += [alarm, Acknowledgement(id=alarm.id, at=seen, by="nurse"), alarm.end(ended)]
        records += _messages(alarm, seen, ended)
        journal.append(folder.journal(None, f"web-month-{day // 30}"), records)
    return folder


def _messages(alarm, seen, ended):
    for contact in ("nurse", "doctor"):
        for phase, at in {"raised": alarm.raised, "acknowledged": seen, "ended": ended}.items():
            about = {"alarm": alarm.id, "contact": contact, "phase": phase}
            owed = Delivery(
                id=message_id(**about), stay=alarm.stay, at=at, channel="webhook", **about
            )
            yield from (owed, owed.revised(at, state="delivered"))


def _journals(number, name, admitted, answered):
    id, bed = stay_id(number), f"ICU {number % BEDS + 1}"
    facts = {"source": {"stream": bed}, "patient": {"name": name, "id": f"H-{number}"}}
    stay = Stay(id=id, stay=id, bed=bed, at=admitted, by="nurse", admitted=admitted, **facts)
    web, worker = [stay], []
    for place in range(10):
        raised = admitted + _LENGTH * (place + 1) / 11.3
        seen, ended = raised + timedelta(seconds=30), raised + timedelta(seconds=90)
        clinical = place == 0
        alarm = Alarm(
            **{"id": f"{id}-{place}", "stay": id, "bed": bed, "priority": "high"},
            **dict.fromkeys(("at", "onset", "raised", "sounded"), raised),
            kind="clinical" if clinical else "technical",
            rule="seizure" if clinical else "not_monitoring",
            title="Seizure" if clinical else "NOT MONITORING",
            seizure=clinical,
            explanation=_EXPLANATION if clinical else {},
        )
        worker += [alarm, alarm.end(ended)]
        if place < 6 and (answered or not clinical):
            web.append(Acknowledgement(id=alarm.id, stay=id, at=seen, by="nurse"))
        web += _messages(alarm, seen, ended) if place < 4 else []
    web.append(stay.revised(admitted + _LENGTH, "nurse", discharged=admitted + _LENGTH))
    return {"web-old": web, "epoch-000001": worker}
