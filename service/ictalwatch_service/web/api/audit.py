"""The audit, of one stay or of the whole ward."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query

from ictalwatch.store.history import history
from ictalwatch_service.admin.audit import Entry, entries
from ictalwatch_service.web.api.access import Admin, Clinician
from ictalwatch_service.web.api.common import AnyStay, Ward

router = APIRouter(tags=["audit"])


@router.get("/stays/{stay}/audit")
async def stay_audit(ward: Ward, _: Clinician, stay: AnyStay) -> list[Entry]:
    """Newest first."""
    return await asyncio.to_thread(entries, history(ward.replica.folder, [stay.id]))


@router.get("/audit")
async def ward_audit(
    ward: Ward, _: Admin, limit: Annotated[int, Query(ge=1, le=100_000)] = 1000
) -> list[Entry]:
    """Newest first."""
    return (await asyncio.to_thread(entries, history(ward.replica.folder)))[:limit]
