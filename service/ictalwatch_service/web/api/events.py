"""Bedside events: drugs, care, and seizures that someone saw."""

import secrets
from datetime import datetime, timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException
from pydantic import AwareDatetime, BaseModel

from ictalwatch.contract.base import AnyCase, Line, Model
from ictalwatch.errors import UserError
from ictalwatch.ward.records import Event, Stay
from ictalwatch.ward.seizures import SeizureList
from ictalwatch_bus.clock import now
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.ward.views import Time
from ictalwatch_service.web.api.access import Clinician, Display
from ictalwatch_service.web.api.common import AnyStay, Ward

router = APIRouter(tags=["events"])

_HOUR = timedelta(hours=1)


class NewEvent(Model):
    kind: Annotated[Literal["drug", "care", "seizure_seen", "marker"], AnyCase]
    text: Line = ""
    time: AwareDatetime | None = None


class Burden(BaseModel):
    """Seconds of seizure in an hour, beside the seconds of it that were analysed."""

    seizure_s: float
    analysed_s: float
    unanalysed_s: float  # Within its seizures, and left out of `seizure_s`.


class EventView(BaseModel):
    id: str
    kind: str
    text: str
    time: Time
    duration_s: float
    by: str
    before: Burden | None = None
    after: Burden | None = None


@router.get("/stays/{stay}/events")
async def list_events(ward: Ward, _: Display, stay: AnyStay) -> list[EventView]:
    """Oldest first. A drug comes with the seizure burden of the hours before and after it."""
    events = [one for one in ward.ledger.of_stay(Event, stay.id) if not one.removed]
    found = await ward.seizures(stay)
    return [_with_burden(event, found) for event in sorted(events, key=lambda event: event.time)]


@router.post("/stays/{stay}/events", status_code=201)
async def add_event(ward: Ward, user: Clinician, stay: AnyStay, new: NewEvent) -> EventView:
    """Without a `time`, it is now."""
    time = new.time or ward.signal_now(stay)
    check_within(ward, stay, time)
    event_id = f"{stay.id}-{secrets.token_hex(5)}"
    event = Event(
        id=event_id, stay=stay.id, at=now(), by=user, kind=new.kind, text=new.text, time=time
    )
    await ward.commit(event)
    return EventView(**dict(event))


@router.delete("/stays/{stay}/events/{id}", status_code=204)
async def remove_event(ward: Ward, user: Clinician, stay: AnyStay, id: str) -> None:
    """It stays on the audit."""
    if (event := ward.ledger.get(Event, id)) is None or event.stay != stay.id:
        raise HTTPException(404, "This stay has no such event.")
    await ward.commit(event.revised(now(), user, removed=True))


def check_within(ward: WardService, stay: Stay, time: datetime) -> None:
    # A drug is often given shortly before the EEG is set up.
    earliest, latest = stay.admitted - 24 * _HOUR, ward.signal_now(stay) + timedelta(minutes=1)
    if not earliest <= time <= latest:
        raise UserError(
            f"{time.isoformat(timespec='seconds')} lies outside this stay. Check the date and "
            "the time zone."
        )


def _with_burden(event: Event, found: SeizureList) -> EventView:
    def over(start: datetime, end: datetime) -> Burden:
        span = start.timestamp(), end.timestamp()
        return Burden(
            seizure_s=found.burden_s(*span),
            analysed_s=found.analysed_s(*span),
            unanalysed_s=found.unanalysed_s(*span),
        )

    view = EventView(**dict(event))
    if event.kind == "drug":
        view.before = over(event.time - _HOUR, event.time)
        view.after = over(event.time, event.time + _HOUR)
    return view
