"""What the API gives out. Other people's programs rely on these fields: add, never rename."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, PlainSerializer

from ictalwatch.contract.patterns import Pattern
from ictalwatch.contract.streams import Origin
from ictalwatch.ward.daily_reports import Handover
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Acknowledgement, Alarm, Patient, Review
from ictalwatch.ward.replays import ReplayState
from ictalwatch.ward.status import BedState, Question

# With "+00:00" and a fixed width, so that every parser takes it and the text sorts by time.
Time = Annotated[
    datetime,
    PlainSerializer(lambda time: time.isoformat(timespec="microseconds"), str, when_used="json"),
]


class ReviewView(BaseModel):
    id: str
    verdict: Literal["seizure", "artefact", "unsure", "pattern"] | None
    pattern: Pattern | None
    onset: Time
    ended: Time | None
    note: str
    missed: bool
    by: str  # Of the verdict.
    at: Time
    note_by: str | None


class AlarmView(BaseModel):
    id: str
    bed: str | None
    stay: str | None
    kind: Literal["clinical", "technical"]
    rule: str
    title: str
    message: str
    priority: Literal["high", "medium", "low"]
    seizure: bool
    onset: Time
    raised: Time
    ended: Time | None
    interrupted: bool
    cause: str
    acknowledged: Time | None
    acknowledged_by: str | None
    open: bool
    discharged: bool
    origin: Origin | Literal["file"] | None
    channels: tuple[str, ...]
    explanation: dict[str, Any]
    review: ReviewView | None


class StandbyView(BaseModel):
    reason: str
    since: Time
    until: Time


class SeizureSummary(BaseModel):
    count: int
    last_ended: Time | None
    running_since: Time | None
    burden_s: float  # Analysed seconds of seizure in the last hour,
    unanalysed_s: float  # and the seconds within those seizures that were not analysed.


class BedView(BaseModel):
    id: str
    stay: str
    state: BedState
    cause: str
    reason: str
    channels: list[str]
    lag: float | None
    time: Time | None
    patient: Patient
    admitted: Time
    stream: str
    origin: Origin | None
    speed: float
    replay: ReplayState | None
    standby: StandbyView | None
    question: Question | None
    bad_channels: dict[str, str]
    warnings: tuple[str, ...]
    unreliable: bool
    lost_share: float
    mains_hz: float | None
    analysed_s: float
    likelihood: float | None
    seizures: SeizureSummary


def review_view(review: Review) -> ReviewView:
    authors = {
        "by": review.judge,
        "at": review.verdict_at or review.at,
        "note_by": (review.note_by or review.by) if review.note else None,
    }
    return ReviewView(**{**dict(review), **authors})


def alarm_view(ledger: Ledger, alarm: Alarm) -> AlarmView:
    seen, review = ledger.get(Acknowledgement, alarm.id), ledger.get(Review, alarm.id)
    return AlarmView(
        **dict(alarm),
        acknowledged=seen.at if seen else None,
        acknowledged_by=seen.by if seen else None,
        open=alarm.id in ledger.open_alarms,
        discharged=alarm.stay is not None and alarm.stay not in ledger.open_stays,
        origin=ledger.origin_of(alarm),
        review=review_view(review) if review else None,
    )


class HandoverView(BaseModel):
    text: str
    by: str
    at: Time


def handover_view(ledger: Ledger, stay: str) -> HandoverView | None:
    note = ledger.get(Handover, stay)
    return HandoverView(**dict(note)) if note and note.text else None
