"""The audit, of one stay or of the whole ward."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Response

from ictalwatch.store.history import history
from ictalwatch.store.present import Present
from ictalwatch_service.admin.audit import Entry, entries
from ictalwatch_service.web.api.access import Admin, Clinician
from ictalwatch_service.web.api.common import AnyStay, Ward
from ictalwatch_service.web.api.history import Before, TheLists, as_list, query_of

router = APIRouter(tags=["audit"])


@router.get("/stays/{stay}/audit")
async def stay_audit(ward: Ward, _: Clinician, stay: AnyStay) -> list[Entry]:
    """Newest first."""
    folder = ward.replica.folder

    def read() -> list[Entry]:
        # The ward's settings say what the rules were before this patient had their own.
        return entries([*Present(folder).settings, *history(folder, [stay.id])])

    found = await asyncio.to_thread(read)
    return [entry for entry in found if entry.stay == stay.id]


@router.get("/audit", response_model=list[Entry])
async def ward_audit(
    lists: TheLists,
    _: Admin,
    limit: Annotated[int, Query(ge=1, le=100_000)] = 1000,
    before: Before = None,
) -> Response:
    """Newest first."""
    return as_list(await lists.audit(query_of(limit=limit, before=before)))
