"""Tries other rules on a stay's stored EEG, before they are applied."""

import asyncio
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException

from ictalwatch.archive.lessons import teaching_reviews
from ictalwatch.contract.analysis import Rules
from ictalwatch.ward.records import Alarm, Span
from ictalwatch_service.web.api.access import Clinician
from ictalwatch_service.web.api.beds import check_rules
from ictalwatch_service.web.api.common import AnyStay, Ward
from ictalwatch_service.web.api.stays import check_span

router = APIRouter(tags=["review"])


class Proposal(Span):
    rules: Rules


async def _job(ward: Ward, _: Clinician, id: str) -> Path:
    if (folder := await asyncio.to_thread(ward.jobs.find, id)) is None:
        raise HTTPException(404, "That is no longer kept. Start again.")
    return folder


Job = Annotated[Path, Depends(_job)]


@router.post("/stays/{stay}/what-if", status_code=202)
async def start(ward: Ward, _: Clinician, stay: AnyStay, proposal: Proposal) -> dict[str, str]:
    """The proposed rules' alarms are compared with those that really sounded."""
    await check_rules(ward, stay, proposal.rules)
    since, until = check_span(proposal.start, proposal.end)
    current = ward.analysis_for(stay)
    found = await ward.seizures(stay)
    clinical = (one for one in ward.ledger.of_stay(Alarm, stay.id) if one.kind == "clinical")
    archive = ward.files.archive(stay.id)
    request = {
        "kind": "what-if",
        "archive": str(ward.archive(stay).folder),
        "file": archive.file.model_dump(mode="json") if archive else None,
        "start": since,
        "end": until,
        "proposed": current.model_copy(update={"rules": proposal.rules}).model_dump(mode="json"),
        "alarms": [one.model_dump(mode="json") for one in clinical],
        "missed": [(one.id, *found.span_of(one)) for one in found.seizures if not one.alarms],
        "reviews": [one.model_dump(mode="json") for one in teaching_reviews(ward.ledger, stay.id)],
    }
    folder = await asyncio.to_thread(ward.jobs.create)
    await asyncio.to_thread(ward.jobs.start, folder, request)
    return {"id": folder.name}


@router.get("/what-if/{id}")
async def progress(ward: Ward, job: Job) -> dict[str, Any]:
    empty: dict[str, Any] = {name: [] for name in ("kept", "gained", "lost", "missed")}
    return {**empty, **await asyncio.to_thread(ward.jobs.state, job)}


@router.delete("/what-if/{id}", status_code=204)
async def cancel(ward: Ward, job: Job) -> None:
    await asyncio.to_thread(ward.jobs.remove, job)
