"""A reader's verdicts on alarms, and the seizures that the monitor missed."""

import secrets
from datetime import datetime, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException
from pydantic import AwareDatetime, Field

from ictalwatch.contract.base import Model
from ictalwatch.contract.patterns import Pattern
from ictalwatch.errors import UserError
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.records import Alarm, Analysed, Note, Review, Span, Stay, Verdict
from ictalwatch_bus.clock import now
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.ward.views import ReviewView, review_view
from ictalwatch_service.web.api.access import Clinician, Display
from ictalwatch_service.web.api.common import AnyStay, Ward

router = APIRouter(tags=["review"])

_LEEWAY = timedelta(minutes=1)


class Opinion(Model):
    verdict: Annotated[Verdict | None, Field(description="Null takes the verdict back.")] = None
    pattern: Annotated[Pattern | None, Field(description="Not a seizure, but this.")] = None
    onset: AwareDatetime | None = None
    ended: Annotated[AwareDatetime | None, Field(description="Null is the alarm's own.")] = None
    note: Note = ""


class Judgement(Opinion):
    """Fields that are left out stay as they are."""

    replaces: Annotated[
        Opinion | None, Field(description="Refuse unless the review still has these values.")
    ] = None


class MissedSeizure(Span):
    note: Note = ""


@router.get("/stays/{stay}/reviews")
async def list_reviews(ward: Ward, _: Display, stay: AnyStay) -> list[ReviewView]:
    reviews = sorted(ward.ledger.of_stay(Review, stay.id), key=lambda review: review.onset)
    return [review_view(review) for review in reviews if not review.removed]


@router.post("/stays/{stay}/reviews", status_code=201)
async def add_missed_seizure(
    ward: Ward, user: Clinician, stay: AnyStay, missed: MissedSeizure
) -> ReviewView:
    review = Review(
        id=f"{stay.id}-{secrets.token_hex(5)}",
        stay=stay.id,
        at=now(),
        by=user,
        verdict="seizure",
        onset=missed.start,
        ended=missed.end,
        note=missed.note,
        missed=True,
        verdict_by=user,
        verdict_at=now(),
        note_by=user,
    )
    return await _commit(ward, stay, review)


@router.put("/stays/{stay}/reviews/{id}")
async def judge(
    ward: Ward, user: Clinician, stay: AnyStay, id: str, judgement: Judgement
) -> ReviewView:
    """`id` is a clinical alarm's, or a missed seizure's. Verdicts teach this stay's detector."""
    review, alarm = ward.ledger.get(Review, id), ward.ledger.get(Alarm, id)
    is_new = review is None
    if review is None and alarm and alarm.kind == "clinical":
        times = {"onset": alarm.onset, "ended": alarm.ended}
        review = Review(id=id, stay=alarm.stay, at=now(), verdict=None, **times)
    if review is None or review.stay != stay.id or review.removed:
        raise HTTPException(404, "This stay has no such clinical alarm or missed seizure.")
    changes = _given(judgement)
    expected = _given(judgement.replaces) if judgement.replaces else {}
    if judgement.pattern:
        changes.setdefault("verdict", "pattern")
    if changes.get("verdict", review.verdict) != "pattern":
        if judgement.pattern:
            raise UserError("A pattern goes with the verdict “pattern”. Leave one of them out.")
        changes["pattern"] = None
    elif changes.get("pattern", review.pattern) is None:
        raise UserError("Say which pattern it is: LPD, GPD, LRDA, GRDA or BIRDs.")
    _check_unchanged(review, expected, changes)
    for name in ("onset", "ended"):
        if name in changes and changes[name] is None:
            if alarm is None:
                raise UserError("A missed seizure needs an onset and an end. Give both.")
            changes[name] = getattr(alarm, name)
    view = review_view(review)
    judged = is_new or any(
        changes.get(name, getattr(review, name)) != getattr(review, name)
        for name in ("verdict", "pattern")
    )
    changes["verdict_by"], changes["verdict_at"] = (user, now()) if judged else (view.by, view.at)
    changes["note_by"] = user if changes.get("note", review.note) != review.note else view.note_by
    return await _commit(ward, stay, review.revised(now(), user, **changes))


@router.delete("/stays/{stay}/reviews/{id}", status_code=204)
async def remove_missed_seizure(ward: Ward, user: Clinician, stay: AnyStay, id: str) -> None:
    """It stays on the audit."""
    if (
        (review := ward.ledger.get(Review, id)) is None
        or review.stay != stay.id
        or not review.missed
    ):
        raise HTTPException(404, "This stay has no such missed seizure.")
    await ward.commit(review.revised(now(), user, verdict=None, pattern=None, removed=True))


def _given(opinion: Opinion) -> dict[str, Any]:
    return {name: getattr(opinion, name) for name in opinion.model_fields_set - {"replaces"}}


def _check_unchanged(review: Review, expected: dict[str, Any], changes: dict[str, Any]) -> None:
    for name, value in expected.items():
        if getattr(review, name) not in (value, changes.get(name, value)):
            what = "end" if name == "ended" else name
            raise Conflict(
                f"{review.by} has changed the {what} since you opened it, so yours was not saved. "
                "Read theirs, then save again."
            )


async def _commit(ward: WardService, stay: Stay, review: Review) -> ReviewView:
    before = ward.ledger.get(Review, review.id) or ward.ledger.get(Alarm, review.id)
    # Only times that a person gave: an older release let some in that lie outside the stay.
    kept = (before.onset, before.ended) if before else (None, None)
    given = [new for new, old in zip((review.onset, review.ended), kept, strict=True) if new != old]
    for time in filter(None, given):
        _check_within(ward, stay, time)
    if given and review.ended and review.ended <= review.onset:
        raise UserError("The end must come after the onset. Correct one of them.")
    await ward.commit(review)
    return review_view(review)


def _check_within(ward: WardService, stay: Stay, time: datetime) -> None:
    latest = ward.signal_now(stay)
    if stay.discharged:
        ends = (one.end for one in ward.ledger.of_stay(Analysed, stay.id))
        latest = max(stay.discharged, max(ends, default=latest))
    if not stay.admitted - _LEEWAY <= time <= latest + _LEEWAY:
        raise UserError(
            f"{time.isoformat(timespec='seconds')} lies outside this stay's EEG. Check the date "
            "and the time zone. For a seizure before the EEG began, add the event Seizure seen."
        )
