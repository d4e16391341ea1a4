"""What a contact is told, before any channel has given it a shape."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any
from urllib.parse import quote

from ictalwatch.ward.records import Patient, Phase
from ictalwatch_service.ward.views import AlarmView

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

    @property
    def is_test(self) -> bool:
        return self.alarm.origin in _MARKS

    @property
    def link(self) -> str:
        return f"{self.address.rstrip('/')}/#/alarm/{quote(self.alarm.id, safe='')}"

    @property
    def subject(self) -> str:
        where = f"bed {self.alarm.bed}" if self.alarm.bed else "the monitor"
        mark = _MARKS.get(self.alarm.origin or "", "")
        return f"{mark}{_NEWS[self.phase]}{self.alarm.title}, {where}"

    @property
    def text(self) -> str:
        alarm = self.alarm
        who = f"{self.patient.name} {self.patient.id}".strip() if self.patient else ""
        lines = [
            f"{self.subject} ({alarm.priority} priority).",
            who and f"Patient: {who}",
            alarm.message,
            f"Began {_local(alarm.onset)}.",
            alarm.ended and f"Ended {_local(alarm.ended)}.",
            alarm.acknowledged
            and f"Acknowledged by {alarm.acknowledged_by}, {_local(alarm.acknowledged)}.",
            f"{'See' if alarm.acknowledged else 'See and acknowledge'} it: {self.link}",
        ]
        return "\n".join(line for line in lines if line)

    def as_json(self) -> dict[str, Any]:
        # A reviewer's note is free text, which may name the patient.
        alarm = self.alarm.model_dump(mode="json", exclude={"review", "explanation"})
        return {
            "version": 1,
            "id": self.id,
            "phase": self.phase,
            "test": self.is_test,
            "text": self.text,
            "link": self.link,
            "alarm": alarm,
            "patient": self.patient.model_dump() if self.patient else None,
        }


def _local(time: datetime) -> str:
    return f"{time.astimezone():%Y-%m-%d %H:%M:%S %Z}"
