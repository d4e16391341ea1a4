"""A reader's verdicts on alarms, and the seizures that the monitor missed."""

import secrets
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import AwareDatetime, Field

from ictalwatch.contract.base import Model
from ictalwatch.errors import UserError
from ictalwatch.ward.records import Alarm, Note, Review, Span, Stay, Verdict
from ictalwatch_bus.clock import now
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.ward.views import ReviewView, review_view
from ictalwatch_service.web.api.access import Clinician, Display
from ictalwatch_service.web.api.common import AnyStay, Ward
from ictalwatch_service.web.api.events import check_within

router = APIRouter(tags=["review"])


class Judgement(Model):
    """Fields that are left out stay as they are."""

    verdict: Annotated[Verdict | None, Field(description="Null takes the verdict back.")] = None
    onset: AwareDatetime | None = None
    ended: AwareDatetime | None = None
    note: Note = ""


class MissedSeizure(Span):
    note: Note = ""


@router.get("/stays/{stay}/reviews")
async def list_reviews(ward: Ward, _: Display, stay: AnyStay) -> list[ReviewView]:
    reviews = sorted(ward.ledger.of_stay(Review, stay.id), key=lambda review: review.onset)
    return [review_view(review) for review in reviews]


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
    )
    return await _commit(ward, stay, review)


@router.put("/stays/{stay}/reviews/{id}")
async def judge(
    ward: Ward, user: Clinician, stay: AnyStay, id: str, judgement: Judgement
) -> ReviewView:
    """`id` is a clinical alarm's, or a missed seizure's. Verdicts teach this stay's detector."""
    review, alarm = ward.ledger.get(Review, id), ward.ledger.get(Alarm, id)
    if review is None and alarm and alarm.kind == "clinical":
        times = {"onset": alarm.onset, "ended": alarm.ended}
        review = Review(id=id, stay=alarm.stay, at=now(), verdict=None, **times)
    if review is None or review.stay != stay.id:
        raise HTTPException(404, "This stay has no such clinical alarm or missed seizure.")
    given = judgement.model_dump(exclude_unset=True)
    changes = {
        name: value for name, value in given.items() if value is not None or name == "verdict"
    }
    return await _commit(ward, stay, review.revised(now(), user, **changes))


async def _commit(ward: WardService, stay: Stay, review: Review) -> ReviewView:
    check_within(ward, stay, review.onset)
    if review.ended:
        check_within(ward, stay, review.ended)
        if review.ended <= review.onset:
            raise UserError("The end must come after the onset. Correct one of them.")
    await ward.commit(review)
    return review_view(review)
