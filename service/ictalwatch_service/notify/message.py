"""What a contact is told, before any channel has given it a shape."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from urllib.parse import quote

from ictalwatch.contract.notification import Notification
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.paging import Page, message_id
from ictalwatch.ward.records import Patient, Phase, Stay
from ictalwatch_service.ward.views import AlarmView, alarm_view

_MARKS = {"replay": "[REPLAY] ", "simulated": "[SIMULATED] ", "drill": "[TEST] "}
_NEWS = {
    "raised": "",
    "acknowledged": "Acknowledged: ",
    "ended": "Ended: ",
    "false": "False alarm: ",
}


class DeliveryFailed(Exception):
    """Its text is shown on the pages, so it never holds an address or a secret."""


@dataclass(frozen=True)
class Message:
    id: str  # The same for every attempt.
    first_id: str  # Of the message that first told this contact of this alarm.
    phase: Phase
    alarm: AlarmView
    patient: Patient | None  # None unless this contact may know.
    address: str  # Of the pages.
    sent: datetime
    # Technical alarms with the same cause, or that are over too, which get no message of their own.
    others: Sequence[AlarmView] = ()

    @property
    def is_test(self) -> bool:
        return all(one.origin in _MARKS for one in (self.alarm, *self.others))

    @property
    def link(self) -> str:
        return f"{self.address.rstrip('/')}/#/alarm/{quote(self.alarm.id, safe='')}"

    @property
    def subject(self) -> str:
        alarm, mark = self.alarm, _MARKS.get(self.alarm.origin or "", "")
        if not all(one.origin == alarm.origin for one in self.others):
            mark = ""
        news = _NEWS[self.phase]
        if self.phase == "ended" and alarm.interrupted and not alarm.discharged:
            news = "Signal lost during: "
        elif _is_artefact(alarm) and self.phase != "false":
            news += "Judged an artefact: "
        if not self.others:
            return f"{mark}{news}{alarm.title}, {_where(alarm)}"
        beds = {one.bed for one in (alarm, *self.others) if one.bed}
        where = _where(alarm) if len(beds) < 2 else f"{len(beds)} beds"
        alike = self.phase != "ended" or all(one.title == alarm.title for one in self.others)
        return f"{mark}{news}{alarm.title if alike else 'Technical faults'}, {where}"

    @property
    def text(self) -> str:
        alarm = self.alarm
        who = f"{self.patient.name} {self.patient.id}".strip() if self.patient else ""
        ended = alarm.ended and f"Ended {_local(alarm.ended)}."
        if alarm.ended and alarm.interrupted:
            ended = f"The EEG stopped at {_local(alarm.ended)}, before it was seen to end."
        beds: dict[str, list[str]] = defaultdict(list)
        for one in (alarm, *self.others) if self.others else ():
            beds[one.title].append(_where(one))
        waits = alarm.open and not alarm.acknowledged
        lines = [
            f"{self.subject} ({alarm.priority} priority).",
            who and f"Patient: {who}",
            alarm.discharged
            and "That patient has been discharged. It is not about whoever is in the bed now.",
            _is_artefact(alarm) and "A reviewer has judged this alarm an artefact.",
            alarm.message,
            *(f"{title}: {', '.join(dict.fromkeys(places))}." for title, places in beds.items()),
            f"Began {_local(alarm.onset)}.",
            ended,
            alarm.acknowledged
            and f"Acknowledged by {alarm.acknowledged_by}, {_local(alarm.acknowledged)}.",
            f"{'See and acknowledge' if waits else 'See'} it: {self.link}",
        ]
        return "\n".join(line for line in lines if line)

    def as_json(self) -> dict[str, Any]:
        # A reviewer's note is free text, which may name the patient.
        alarm, *others = (
            one.model_dump(mode="json", exclude={"review", "explanation"})
            for one in (self.alarm, *self.others)
        )
        return {
            "version": 1,
            "id": self.id,
            "phase": self.phase,
            "test": self.is_test,
            "text": self.text,
            "link": self.link,
            "alarm": alarm,
            "others": others,
            "patient": self.patient.model_dump() if self.patient else None,
        }


def message_of(
    ledger: Ledger, page: Page, settings: Notification, address: str, now: datetime
) -> Message:
    alarm, *others = (alarm_view(ledger, one) for one in page.alarms)
    stay, allowed = ledger.get(Stay, alarm.stay or ""), page.contact.include_patient
    named = (settings.include_patient if allowed is None else allowed) and not others
    first_id = page.id if others else message_id(alarm.id, page.contact.name, "raised")
    patient = stay.patient if stay and named else None
    return Message(page.id, first_id, page.phase, alarm, patient, address, now, others)


def _where(alarm: AlarmView) -> str:
    if alarm.bed is None:
        return "the monitor"
    return f"bed {alarm.bed} (discharged patient)" if alarm.discharged else f"bed {alarm.bed}"


def _is_artefact(alarm: AlarmView) -> bool:
    return alarm.review is not None and alarm.review.verdict == "artefact"


def _local(time: datetime) -> str:
    return f"{time.astimezone():%Y-%m-%d %H:%M:%S %Z}"
