"""A stay's one list of seizures, with their burden and the time that was analysed."""

from fastapi import APIRouter
from pydantic import BaseModel

from ictalwatch.contract.base import moment
from ictalwatch.ward.seizures import Seizure, SeizureList
from ictalwatch.ward.stay_records import deletion_of
from ictalwatch_service.ward.views import Time
from ictalwatch_service.web.api.access import Display
from ictalwatch_service.web.api.common import AnyStay, Ward

router = APIRouter(tags=["review"])


class SeizureView(BaseModel):
    id: str
    alarms: list[str]
    onset: Time
    ended: Time | None
    interrupted: bool
    verdict: str | None
    burden_s: float
    unanalysed_s: float


class SpanView(BaseModel):
    start: Time
    end: Time


class Deletion(BaseModel):
    at: Time
    by: str


class SeizuresView(BaseModel):
    seizures: list[SeizureView]
    burden_s: float
    unanalysed_s: float
    analysed_s: float
    analysed: list[SpanView]
    eeg_deleted: Deletion | None


@router.get("/stays/{stay}/seizures")
async def list_seizures(ward: Ward, _: Display, stay: AnyStay) -> SeizuresView:
    """The alarms as the reviews have corrected them, oldest first. Burden is analysed time."""
    found = await ward.seizures(stay)
    deleted = deletion_of(ward.ledger, stay.id)
    return SeizuresView(
        seizures=[_view(found, seizure) for seizure in found.seizures],
        burden_s=found.burden_s(),
        unanalysed_s=found.unanalysed_s(),
        analysed_s=found.analysed_s(),
        analysed=[SpanView(start=moment(start), end=moment(end)) for start, end in found.analysed],
        eeg_deleted=Deletion(at=deleted.at, by=deleted.by) if deleted else None,
    )


def _view(found: SeizureList, seizure: Seizure) -> SeizureView:
    return SeizureView(
        id=seizure.id,
        alarms=[alarm.id for alarm in seizure.alarms],
        onset=seizure.onset,
        ended=seizure.ended,
        interrupted=seizure.interrupted,
        verdict=seizure.verdict,
        burden_s=found.burden_s(*found.span_of(seizure)),
        unanalysed_s=found.unanalysed_s(*found.span_of(seizure)),
    )
