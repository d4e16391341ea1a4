"""A recording dropped on the page, to be reviewed, replayed as a bed or analysed."""

import asyncio
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from signal import SIGTERM
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import FileResponse
from pydantic import BaseModel, Field
from starlette.requests import ClientDisconnect

from ictalwatch.contract.base import Line, Model, moment
from ictalwatch.contract.settings import BedId
from ictalwatch.contract.streams import Source
from ictalwatch.errors import UserError
from ictalwatch.pipeline.core import check_signal
from ictalwatch.recordings import read
from ictalwatch.ward import admissions
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import Patient
from ictalwatch_bus.clock import now
from ictalwatch_service.jobs import uploads
from ictalwatch_service.jobs.opening import as_stay, describe, earlier_stays
from ictalwatch_service.launch.replays import FASTEST, MOST_REPLAYS, replay_child
from ictalwatch_service.ward.deletion import delete_upload
from ictalwatch_service.ward.views import BedView, Time
from ictalwatch_service.web.api.access import Clinician
from ictalwatch_service.web.api.common import AnyStay, Ward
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


class UploadView(BaseModel):
    id: str
    name: str
    size: int
    uploaded: Time
    reviews: list[str] = Field(description="The stays that read it.")
    beds: list[str] = Field(description="Those in which it is being replayed.")
    analysis: dict[str, Any] | None = Field(description="As /files/{id}/analysis gives it.")


@router.get("/files")
async def list_uploads(ward: Ward, _: Clinician) -> list[UploadView]:
    """Newest first."""

    def analysis_of(folder: Path) -> dict[str, Any] | None:
        with suppress(UserError):
            return ward.jobs.state(folder)
        return None

    def read_all() -> list[tuple[uploads.Upload, dict[str, Any] | None]]:
        return [(one, analysis_of(one.folder)) for one in uploads.listed(ward.jobs.root)]

    found, in_beds = await asyncio.to_thread(read_all), ward.ledger.open_stays
    views = (
        UploadView(
            id=one.folder.name,
            name=one.name,
            size=one.size,
            uploaded=moment(one.uploaded),
            reviews=one.reviews,
            beds=[in_beds[stay].bed for stay in one.replays if stay in in_beds],
            analysis=analysis,
        )
        for one, analysis in found
    )
    return sorted(views, key=lambda view: view.uploaded, reverse=True)


@router.post("/files", status_code=201)
async def upload(
    ward: Ward, user: Clinician, request: Request, name: Annotated[str, Query(max_length=200)]
) -> dict[str, str]:
    """The body is the file. Unless it is opened for review, it is kept for `keep_hours`."""
    if not name.lower().endswith(_SUFFIXES):
        raise UserError(
            f"The page takes {', '.join(_SUFFIXES)}. Use the command line for other formats."
        )
    folder = await asyncio.to_thread(ward.jobs.create)
    path = folder / uploads.ARRIVING / re.sub(r"[^\w .()-]|^[.-]", "_", name)[-60:]
    try:
        await asyncio.to_thread(path.parent.mkdir)
        pending = bytearray()
        async for piece in request.stream():
            pending += piece
            if len(pending) >= _WRITE_BYTES:
                await asyncio.to_thread(_append, path, pending)
        await asyncio.to_thread(_append, path, pending)
        await asyncio.to_thread(path.parent.rename, folder / uploads.FILE)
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


@router.post("/files/{id}/open")
async def open_for_review(
    ward: Ward, user: Clinician, job: Job, reading: Reading | None = None
) -> dict[str, str]:
    """Gives its stay at once, and analyses it meanwhile. Opening it again gives the same stay."""
    options, analysis = (reading or Reading()).options, ward.settings.analysis

    def described() -> OpenedFile:
        with _named_plainly(job) as file:
            return describe(read(file, **options), file, options, analysis, now(), job)

    file = await asyncio.to_thread(described)
    for earlier in earlier_stays(ward.ledger, file):
        await ward.recall(earlier)
    stay, records = as_stay(ward.ledger, file, ward.replica.folder.root, user)
    with _writing():
        await asyncio.to_thread(uploads.note_use, job, "reviews", stay)
        await ward.commit(*records)
        await ward.files.analyse(stay)
    return {"stay": stay}


@router.post("/stays/{stay}/analysis", status_code=202)
async def resume_analysis(ward: Ward, _: Clinician, stay: AnyStay) -> None:
    """For a file's stay whose analysis has failed. It goes on from where it had come."""
    if not ward.files.archive(stay.id):
        raise Conflict("Only a file that is open for review can be analysed again.")
    with _writing():
        await ward.files.analyse(stay.id)


@router.put("/stays/{stay}/patient", status_code=204)
async def name_patient(ward: Ward, user: Clinician, stay: AnyStay, patient: Patient) -> None:
    """Says whose recording a file is, for the search and the reports."""
    if not ward.ledger.get(OpenedFile, stay.id):
        raise Conflict("This is no file's stay. Correct a name on the bed's page.")
    await ward.commit(stay.revised(now(), user, patient=patient))


@router.post("/files/{id}/replay", status_code=201)
async def replay(ward: Ward, user: Clinician, job: Job, request: ReplayRequest) -> BedView:
    """Admits a bed. The replay stops when the bed is discharged."""
    if not ward.monitors:
        raise Conflict("`ictalwatch review` runs no beds. For a replay, start `ictalwatch serve`.")
    _check_room_for_replay(ward)
    await asyncio.to_thread(_understood, job, request)
    file = await asyncio.to_thread(_file_in, job)
    _check_room_for_replay(ward)  # Others may have begun meanwhile.
    source = Source(stream=request.bed, source_id=f"ictalwatch-replay-{secrets.token_hex(4)}")
    stay, use = admissions.admit(
        ward.ledger, ward.replica.keys.ward, request.bed, source, now(), user, temporary=True
    )
    child = ward.replays[stay.id] = replay_child(
        file, source, speed=request.speed, **request.options
    )
    child.environment = {"ICTALWATCH_LSL": "loopback"} if ward.reports.loopback_only else {}
    await ward.commit(stay, use)
    with _writing():
        await asyncio.to_thread(uploads.note_use, job, "replays", stay.id)
    await asyncio.to_thread(ward.jobs.launch, child)
    if stay.id not in ward.replays:  # Discharged while it was starting.
        child.signal(SIGTERM)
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
async def delete(ward: Ward, user: Clinician, job: Job) -> None:
    """A stay that reviews it loses its EEG and trends, and keeps its alarms and annotations."""
    await delete_upload(ward, user, job)


def _append(path: Path, pending: bytearray) -> None:
    if shutil.disk_usage(path.parent).free < _RESERVE_BYTES:
        raise Conflict("The upload would leave under 2 GB for recording. Make room first.")
    with path.open("ab") as file:
        file.write(pending)
    pending.clear()


def _file_in(job: Path) -> Path:
    if (file := uploads.file_in(job)) is None:
        raise HTTPException(404, "That is no uploaded file.")
    return file


@contextmanager
def _named_plainly(job: Path) -> Iterator[Path]:
    """Gives the file, and keeps the server's folders out of any refusal."""
    file = _file_in(job)
    try:
        yield file
    except UserError as error:
        raise UserError(str(error).replace(f"{file.parent}/", "")) from None


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Conflict(f"Cannot write to the data folder: {error.strerror}.") from None


def _check_room_for_replay(ward: Ward) -> None:
    if len(ward.replays) >= MOST_REPLAYS:
        raise Conflict(
            f"{MOST_REPLAYS} files are being replayed. Discharge one of their beds first."
        )


def _understood(job: Path, reading: Reading) -> dict[str, Any]:
    with _named_plainly(job) as file:
        recording = read(file, **reading.options)
        check_signal([signal.channel for signal in recording.signals], recording.rate)
        annotations = len(recording.annotations)
    return {
        "duration": recording.duration,
        "rate": recording.rate,
        "channels": recording.channels,
        "annotations": annotations,
        "warnings": [text.replace(f"{file.parent}/", "") for text in recording.warnings],
    }
