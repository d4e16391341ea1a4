"""A recording dropped on the page, to be replayed as a bed or analysed."""

import asyncio
import re
import secrets
import shutil
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import FileResponse
from pydantic import Field
from starlette.requests import ClientDisconnect

from ictalwatch.contract.base import Line, Model
from ictalwatch.contract.settings import BedId
from ictalwatch.contract.streams import Source
from ictalwatch.errors import UserError
from ictalwatch.pipeline.core import check_signal
from ictalwatch.recordings import read
from ictalwatch.ward import admissions
from ictalwatch.ward.admissions import Conflict
from ictalwatch_bus.clock import now
from ictalwatch_service.launch.replays import FASTEST, replay_child
from ictalwatch_service.ward.views import BedView
from ictalwatch_service.web.api.access import Clinician
from ictalwatch_service.web.api.common import Ward
from ictalwatch_service.web.api.exports import REPORT_HEADERS
from ictalwatch_service.web.api.what_if import Job

router = APIRouter(tags=["files"])

# Formats that are one file. The others name further files, which could be any on the server.
_SUFFIXES = (
    ".edf",
    ".bdf",
    ".rec",
    ".xdf",
    ".csv",
    ".tsv",
    ".txt",
    ".npy",
    ".npz",
    ".mat",
    ".trc",
    ".gdf",
)
# An upload must never take the room that the patients' EEG needs.
_RESERVE_BYTES = 2e9
_WRITE_BYTES = 1 << 22


class Reading(Model):
    """For a file that does not say."""

    rate: float | None = None
    unit: Line | None = None
    select: Line | None = None
    channels: list[Line] | None = None
    labels: list[Line] | None = None

    @property
    def options(self) -> dict[str, Any]:
        return self.model_dump(include=set(Reading.model_fields), exclude_none=True)


class ReplayRequest(Reading):
    bed: BedId
    speed: float = Field(1.0, gt=0, le=FASTEST)


class AnalysisRequest(Reading):
    every_s: float = Field(1.0, ge=0, description="Between the rows of measures.csv.")


@router.post("/files", status_code=201)
async def upload(
    ward: Ward, user: Clinician, request: Request, name: Annotated[str, Query(max_length=200)]
) -> dict[str, str]:
    """The body is the file. It is kept for `keep_hours`, or until it is deleted."""
    if not name.lower().endswith(_SUFFIXES):
        raise UserError(
            f"The page takes {', '.join(_SUFFIXES)}. Use the command line for other formats."
        )
    folder = await asyncio.to_thread(ward.jobs.create)
    path = folder / "file" / re.sub(r"[^\w .()-]|^[.-]", "_", name)[-60:]
    try:
        await asyncio.to_thread(path.parent.mkdir)
        pending = bytearray()
        async for piece in request.stream():
            pending += piece
            if len(pending) >= _WRITE_BYTES:
                await asyncio.to_thread(_append, path, pending)
        await asyncio.to_thread(_append, path, pending)
    except BaseException as error:
        await asyncio.to_thread(ward.jobs.remove, folder)
        if isinstance(error, OSError | ClientDisconnect):
            raise Conflict("The upload was interrupted or could not be written.") from None
        raise
    await ward.note(user, "upload", path.name)
    return {"id": folder.name, "name": path.name}


@router.post("/files/{id}/read")
async def read_file(job: Job, reading: Reading) -> dict[str, Any]:
    """What was understood, or a 422 that names the option that the file needs."""
    return await asyncio.to_thread(_understood, job, reading)


@router.post("/files/{id}/replay", status_code=201)
async def replay(ward: Ward, user: Clinician, job: Job, request: ReplayRequest) -> BedView:
    """Admits a bed. The replay stops when the bed is discharged."""
    await asyncio.to_thread(_understood, job, request)
    file = await asyncio.to_thread(_file_in, job)
    source = Source(stream=request.bed, source_id=f"ictalwatch-replay-{secrets.token_hex(4)}")
    stay, use = admissions.admit(
        ward.ledger, ward.replica.keys.ward, request.bed, source, now(), user, temporary=True
    )
    await ward.commit(stay, use)
    child = replay_child(file, source, speed=request.speed, **request.options)
    child.environment = {"ICTALWATCH_LSL": "loopback"} if ward.reports.loopback_only else {}
    await asyncio.to_thread(ward.jobs.launch, child)
    ward.replays[stay.id] = child
    return ward.bed(stay)


@router.post("/files/{id}/analysis", status_code=202)
async def analyse(ward: Ward, job: Job, request: AnalysisRequest) -> None:
    await asyncio.to_thread(_understood, job, request)
    work = {
        "kind": "analyse",
        "file": str(await asyncio.to_thread(_file_in, job)),
        "options": request.options,
        "every_s": request.every_s,
        "analysis": ward.settings.analysis.model_dump(mode="json"),
    }
    await asyncio.to_thread(ward.jobs.start, job, work)


@router.get("/files/{id}/analysis")
async def analysis_progress(ward: Ward, job: Job) -> dict[str, Any]:
    return await asyncio.to_thread(ward.jobs.state, job)


@router.get("/files/{id}/analysis/{name}")
async def result(
    ward: Ward, job: Job, name: Literal["report.html", "measures.csv", "events.tsv"]
) -> FileResponse:
    if (await asyncio.to_thread(ward.jobs.state, job))["state"] != "done":
        raise HTTPException(404, "The analysis has not finished.")
    download = None if name == "report.html" else name
    return FileResponse(job / "results" / name, filename=download, headers=REPORT_HEADERS)


@router.delete("/files/{id}", status_code=204)
async def delete(ward: Ward, job: Job) -> None:
    await asyncio.to_thread(ward.jobs.remove, job)


def _append(path: Path, pending: bytearray) -> None:
    if shutil.disk_usage(path.parent).free < _RESERVE_BYTES:
        raise Conflict("The upload would leave under 2 GB for recording. Make room first.")
    with path.open("ab") as file:
        file.write(pending)
    pending.clear()


def _file_in(job: Path) -> Path:
    if (file := next((job / "file").glob("*"), None)) is None:
        raise HTTPException(404, "That is no uploaded file.")
    return file


def _understood(job: Path, reading: Reading) -> dict[str, Any]:
    file = _file_in(job)
    try:
        recording = read(file, **reading.options)
        check_signal([signal.channel for signal in recording.signals], recording.rate)
        annotations = len(recording.annotations)
    except UserError as error:
        raise UserError(str(error).replace(f"{file.parent}/", "")) from None
    return {
        "duration": recording.duration,
        "rate": recording.rate,
        "channels": recording.channels,
        "annotations": annotations,
        "warnings": [text.replace(f"{file.parent}/", "") for text in recording.warnings],
    }
