"""What the API gives out. Other people's programs rely on these fields: add, never rename."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, PlainSerializer

from ictalwatch.contract.base import moment
from ictalwatch.contract.streams import Origin
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Acknowledgement, Alarm, Binding, Patient, Review, Stay
from ictalwatch.ward.status import BedState, BedStatus, Question

# With "+00:00" and a fixed width, so that every parser takes it and the text sorts by time.
Time = Annotated[
    datetime,
    PlainSerializer(lambda time: time.isoformat(timespec="microseconds"), str, when_used="json"),
]


class ReviewView(BaseModel):
    id: str
    verdict: Literal["seizure", "artefact", "unsure"] | None
    onset: Time
    ended: Time | None
    note: str
    missed: bool
    by: str
    at: Time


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
    acknowledged: Time | None
    acknowledged_by: str | None
    open: bool
    discharged: bool
    origin: Origin | None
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
    burden_s: float


class BedView(BaseModel):
    id: str
    stay: str
    state: BedState
    reason: str
    channels: list[str]
    lag: float | None
    time: Time | None
    patient: Patient
    admitted: Time
    stream: str
    origin: Origin | None
    speed: float
    standby: StandbyView | None
    question: Question | None
    bad_channels: dict[str, str]
    warnings: tuple[str, ...]
    unreliable: bool
    mains_hz: float | None
    analysed_s: float
    likelihood: float | None
    seizures: SeizureSummary


def review_view(review: Review) -> ReviewView:
    return ReviewView.model_validate(review, from_attributes=True)


def alarm_view(ledger: Ledger, alarm: Alarm) -> AlarmView:
    seen, review = ledger.get(Acknowledgement, alarm.id), ledger.get(Review, alarm.id)
    binding = ledger.get(Binding, alarm.stay or "")
    return AlarmView(
        **dict(alarm),
        acknowledged=seen.at if seen else None,
        acknowledged_by=seen.by if seen else None,
        open=alarm.id in ledger.open_alarms,
        discharged=alarm.stay is not None and alarm.stay not in ledger.open_stays,
        origin=binding.stream.origin if binding else None,
        review=review_view(review) if review else None,
    )


def bed_view(
    ledger: Ledger, stay: Stay, status: BedStatus, channels: list[str], seizures: SeizureSummary
) -> BedView:
    binding = ledger.get(Binding, stay.id)
    standby = stay.standby if status.state == "standby" else None
    return BedView(
        **{**dict(status), "time": None if status.time is None else moment(status.time)},
        id=stay.bed,
        channels=channels,
        patient=stay.patient,
        admitted=stay.admitted,
        stream=stay.source.stream,
        origin=binding.stream.origin if binding else None,
        speed=binding.stream.speed if binding else 1.0,
        standby=StandbyView(**dict(standby)) if standby else None,
        seizures=seizures.model_copy(update={"burden_s": status.burden_s}),
    )
