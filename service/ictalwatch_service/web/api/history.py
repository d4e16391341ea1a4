"""The index of past stays, and erasing one."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import AwareDatetime

from ictalwatch.store import database
from ictalwatch.ward.search import words_of
from ictalwatch_service.history import erasure
from ictalwatch_service.history.index import Index, Progress
from ictalwatch_service.history.lists import Lists
from ictalwatch_service.web.api.access import Admin, Display
from ictalwatch_service.web.api.common import AnyStay, Ward

router = APIRouter(tags=["history"])


async def _index(request: Request) -> Index:
    index: Index = request.app.state.index
    return index


TheIndex = Annotated[Index, Depends(_index)]


async def _lists(ward: Ward, index: TheIndex) -> Lists:
    return Lists(ward, index)


TheLists = Annotated[Lists, Depends(_lists)]
Limit = Annotated[int | None, Query(ge=1, le=100_000, description="Only the newest.")]
Before = Annotated[AwareDatetime | None, Query(description="Only what is older.")]


def query_of(
    limit: int | None, before: datetime | None, bed: str | None = None, search: str = ""
) -> database.Query:
    return database.Query(bed, before.timestamp() if before else None, limit, words_of(search))


def as_list(chunks: Iterator[bytes]) -> StreamingResponse:
    return StreamingResponse(chunks, media_type="application/json")


@router.get("/history")
async def progress(index: TheIndex, _: Display) -> Progress:
    """Until it is `complete`, a list with a limit may lack past stays, and one without gets 503."""
    return await index.progress()


@router.delete("/stays/{stay}", status_code=204)
async def erase_stay(ward: Ward, index: TheIndex, user: Admin, stay: AnyStay) -> None:
    """A discharged stay's records, signal and upload. It cannot be undone."""
    await erasure.erase(ward, index, user, stay)
