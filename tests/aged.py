"""Writes the data folder of a ward that has run for a long time. It has journals, and no EEG."""

import json
from datetime import UTC, datetime, timedelta
from hashlib import sha256

from ictalwatch.store.folder import DataFolder
from ictalwatch.ward.paging import message_id
from ictalwatch.ward.records import Acknowledgement, Alarm, Delivery, Stay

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
        phases = {"raised": raised, "acknowledged": seen, "ended": ended} if place < 4 else {}
        for contact in ("nurse", "doctor"):
            for phase, at in phases.items():
                about = {"alarm": alarm.id, "contact": contact, "phase": phase}
                owed = Delivery(id=message_id(**about), stay=id, at=at, channel="webhook", **about)
                web += [owed, owed.revised(at, state="delivered")]
    web.append(stay.revised(admitted + _LENGTH, "nurse", discharged=admitted + _LENGTH))
    return {"web-old": web, "epoch-000001": worker}
