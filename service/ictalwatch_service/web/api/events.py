"""Events and annotations: drugs, care, seizures that someone saw, and what a reader marks."""

import secrets
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter, HTTPException, Query
from pydantic import AwareDatetime, BaseModel, Field, model_validator

from ictalwatch.contract.base import AnyCase, Line, Model, Name
from ictalwatch.contract.patterns import Pattern
from ictalwatch.errors import UserError
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.records import Event, Stay
from ictalwatch.ward.seizures import SeizureList
from ictalwatch_bus.clock import now
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.ward.views import Time
from ictalwatch_service.web.api.access import Clinician, Display
from ictalwatch_service.web.api.common import AnyStay, Ward

router = APIRouter(tags=["events"])

_HOUR = timedelta(hours=1)


_MOST_CHANNELS = 256
_LONGEST_S = 366 * 24 * 3600


class NewEvent(Model):
    kind: Annotated[
        Literal["drug", "care", "seizure_seen", "marker", "note", "spike", "sleep", "pattern"],
        AnyCase,
    ]
    text: Line = ""
    time: AwareDatetime | None = None
    duration_s: float = Field(0.0, ge=0, le=_LONGEST_S)
    channels: tuple[Name, ...] = Field((), max_length=_MOST_CHANNELS, description="None is all.")
    pattern: Pattern | None = None

    @model_validator(mode="after")
    def _names_its_pattern(self) -> Self:
        if (self.kind == "pattern") != (self.pattern is not None):
            raise ValueError("the kind “pattern” and a pattern go together; give both or neither")
        return self


class ChangedEvent(NewEvent):
    revision: int | None = Field(None, description="Refuse unless this is still the newest.")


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
    channels: tuple[str, ...]
    pattern: Pattern | None
    by: str
    revision: int
    removed: bool
    before: Burden | None = None
    after: Burden | None = None


@router.get("/stays/{stay}/events")
async def list_events(
    ward: Ward,
    _: Display,
    stay: AnyStay,
    withdrawn: Annotated[bool, Query(description="List those too.")] = False,
) -> list[EventView]:
    """Oldest first. A drug comes with the seizure burden of the hours before and after it."""
    events = [one for one in ward.ledger.of_stay(Event, stay.id) if withdrawn or not one.removed]
    found = await ward.seizures(stay)
    return [_with_burden(event, found) for event in sorted(events, key=lambda event: event.time)]


@router.post("/stays/{stay}/events", status_code=201)
async def add_event(ward: Ward, user: Clinician, stay: AnyStay, new: NewEvent) -> EventView:
    """Without a `time`, it is now."""
    event_id = f"{stay.id}-{secrets.token_hex(5)}"
    fields = _checked(ward, stay, new, ward.signal_now(stay))
    event = Event(id=event_id, stay=stay.id, at=now(), by=user, **fields)
    await ward.commit(event)
    return _view(event)


@router.put("/stays/{stay}/events/{id}")
async def change_event(
    ward: Ward, user: Clinician, stay: AnyStay, id: str, changed: ChangedEvent
) -> EventView:
    """Whoever changes it becomes its author. The audit keeps what it was."""
    event = _event(ward, stay, id)
    if event.kind == "finding":
        raise Conflict("The detector's findings can be withdrawn, but not changed.")
    if event.removed or changed.revision not in (None, event.revision):
        done = "withdrawn" if event.removed else "changed"
        raise Conflict(
            f"{event.by} has {done} this since you opened it, so yours was not saved. Look at it "
            "again."
        )
    event = event.revised(now(), user, author=None, **_checked(ward, stay, changed, event.time))
    await ward.commit(event)
    return _view(event)


@router.delete("/stays/{stay}/events/{id}", status_code=204)
async def remove_event(ward: Ward, user: Clinician, stay: AnyStay, id: str) -> None:
    """It stays on the audit, and can be restored."""
    if not (event := _event(ward, stay, id)).removed:
        await ward.commit(event.revised(now(), user, removed=True, author=event.made_by))


@router.post("/stays/{stay}/events/{id}/restore")
async def restore_event(ward: Ward, user: Clinician, stay: AnyStay, id: str) -> EventView:
    """Undoes its withdrawal."""
    if (event := _event(ward, stay, id)).removed:
        # An older release did not keep the author of what was withdrawn.
        event = event.revised(now(), user, removed=False, author=event.author or "")
        await ward.commit(event)
    return _view(event)


def _event(ward: WardService, stay: Stay, event_id: str) -> Event:
    if (event := ward.ledger.get(Event, event_id)) is None or event.stay != stay.id:
        raise HTTPException(404, "This stay has no such event.")
    return event


def _checked(ward: WardService, stay: Stay, new: NewEvent, usual: datetime) -> dict[str, Any]:
    time = new.time or usual
    check_within(ward, stay, time)
    check_within(ward, stay, time + timedelta(seconds=new.duration_s))
    fields = {name: getattr(new, name) for name in NewEvent.model_fields}
    return {**fields, "time": time, "channels": tuple(dict.fromkeys(new.channels))}


def _view(event: Event) -> EventView:
    return EventView(**{**dict(event), "by": event.made_by})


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

    view = _view(event)
    if event.kind == "drug":
        view.before = over(event.time - _HOUR, event.time)
        view.after = over(event.time, event.time + _HOUR)
    return view
