"""What routes depend on: the ward, and the thing that the path names."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, HTTPException, Query
from starlette.requests import HTTPConnection

from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.records import Stay
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.web.api.access import Display

# Dependencies are coroutines so that they run on the event loop, which owns the ledger.


async def _ward(connection: HTTPConnection) -> WardService:
    ward: WardService = connection.app.state.ward
    return ward


Ward = Annotated[WardService, Depends(_ward)]


async def _occupant(
    ward: Ward,
    _: Display,
    bed: str,
    stay: Annotated[str | None, Query(description="Refuse unless this stay is in the bed.")] = None,
) -> Stay:
    if (found := ward.ledger.stay_in(bed)) is None:
        raise HTTPException(404, f"Nobody is admitted to bed {bed}. See /api/v1/beds.")
    if stay not in (None, found.id):
        raise Conflict(f"Bed {bed} has a new patient, so nothing was changed. Look at it again.")
    return found


async def _stay(ward: Ward, _: Display, stay: str) -> Stay:
    await ward.recall(stay)
    if (found := ward.ledger.get(Stay, stay)) is None:
        raise HTTPException(404, "There is no such stay. See /api/v1/stays.")
    return found


Occupant = Annotated[Stay, Depends(_occupant)]
AnyStay = Annotated[Stay, Depends(_stay)]


async def _place(ward: Ward) -> AsyncIterator[None]:
    with ward.heavy.place():
        yield


# For a route that uses `ward.heavy`. The place is held until the whole reply has been sent.
HEAVY = [Depends(_place)]
