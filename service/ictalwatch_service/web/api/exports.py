"""What leaves the product: EDF+, events, measures and the shift report. Each is audited."""

import asyncio
from datetime import UTC, datetime, tzinfo
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from ictalwatch.contract.base import moment
from ictalwatch.errors import UserError
from ictalwatch.reports.shift import FileSource, zone_named
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import Analysed, Record, Stay
from ictalwatch_service.jobs.documents import Documents, Format
from ictalwatch_service.ward import deletion
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.web.api.access import Admin, Clinician
from ictalwatch_service.web.api.common import HEAVY, AnyStay, Ward
from ictalwatch_service.web.api.stays import End, Start, check_span

router = APIRouter(tags=["export"])

# A report holds its own styles and pictures, and never a script.
REPORT_HEADERS = {
    "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "frame-ancestors 'none'"
}
_TYPES = {
    "eeg.edf": "application/octet-stream",
    "events.tsv": "text/tab-separated-values",
    "annotations.tsv": "text/tab-separated-values",
    "measures.csv": "text/csv",
}


async def _zone(ward: Ward, stay: AnyStay, zone: str = "UTC") -> tzinfo:
    """A file's times stay as its own clock gave them."""
    named = zone_named(zone)
    return UTC if ward.ledger.get(OpenedFile, stay.id) else named


Zone = Annotated[tzinfo, Depends(_zone)]


@router.get("/stays/{stay}/export/{name}", response_class=Response, dependencies=HEAVY)
async def export(
    ward: Ward,
    user: Clinician,
    stay: AnyStay,
    name: Format,
    start: Start,
    end: End,
    zone: Zone,
    identity: bool = False,
) -> Response:
    span, documents = check_span(start, end), await documents_of(ward, stay)
    size, chunks = await ward.heavy.stream(partial(documents.export, name, span, zone, identity))
    headers = {"content-disposition": f'attachment; filename="stay-{stay.id}-{name}"'}
    headers |= {} if size is None else {"content-length": str(size)}
    await ward.note(user, "export", _detail(name, start, end, identity), stay.id)
    return StreamingResponse(chunks, media_type=_TYPES[name], headers=headers)


@router.get("/stays/{stay}/report", response_class=HTMLResponse, dependencies=HEAVY)
async def report(
    ward: Ward,
    user: Clinician,
    stay: AnyStay,
    start: Start,
    end: End,
    zone: Zone,
    identity: bool = False,
) -> Response:
    """The span is cut to the stay."""
    start, end = await within_stay(ward, stay, start, end)
    documents, file = await documents_of(ward, stay), ward.ledger.get(OpenedFile, stay.id)
    # A file's name, and so its warnings, may be a patient's.
    named = FileSource(file.name, file.warnings) if file and identity else FileSource("Not named")
    span, analysis = (start.timestamp(), end.timestamp()), ward.analysis_for(stay)
    html = await ward.heavy.run(
        partial(documents.shift_report, span, zone, identity, analysis, named if file else None)
    )
    await ward.note(user, "export", _detail("report", start, end, identity), stay.id)
    return HTMLResponse(html, headers=REPORT_HEADERS)


@router.delete("/stays/{stay}/eeg", status_code=204)
async def delete_recording(ward: Ward, user: Admin, stay: AnyStay) -> None:
    """Deletes the EEG, that around events too, the trends and any upload. The journals stay."""
    await deletion.delete_recording(ward, user, stay)


async def within_stay(
    ward: WardService, stay: Stay, start: datetime, end: datetime
) -> tuple[datetime, datetime]:
    """Time outside the stay is not time that went unmonitored."""
    latest = ward.signal_now(stay)
    recorded = await asyncio.to_thread(ward.archive(stay).span)
    if stay.discharged:
        analysed_until = (await ward.seizures(stay)).analysed_until
        latest = moment(max(stay.discharged.timestamp(), analysed_until, *(recorded or ())))
    check_span(start, end)
    start, end = max(start, stay.admitted), min(end, latest)
    if end <= start:
        raise UserError("The span lies outside this stay. Choose one within it.")
    return start, end


async def documents_of(ward: WardService, stay: Stay) -> Documents:
    current = [
        one for kind in Record.REGISTRY.values() for one in ward.ledger.of_stay(kind, stay.id)
    ]
    current += [Analysed.of(stay.id, span, stay.at) for span in await ward.unrecorded(stay)]
    return Documents(ward.replica.folder, stay.id, ward.archive(stay), current)


def _detail(name: str, start: Start, end: End, identity: bool) -> str:
    return (
        f"{name}, {start.isoformat()} to {end.isoformat()}, {'with' if identity else 'no'} identity"
    )
