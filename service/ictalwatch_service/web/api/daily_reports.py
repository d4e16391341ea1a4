"""Daily reports: a draft is edited and signed, and after that takes only addenda."""

import asyncio
import secrets
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Response
from fastapi.responses import HTMLResponse
from pydantic import AwareDatetime, BaseModel, Field

from ictalwatch.contract.base import Line, Model, Text
from ictalwatch.errors import UserError
from ictalwatch.reports import excerpts
from ictalwatch.reports.daily import daily_report
from ictalwatch.reports.shift import zone_named
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.daily_reports import (
    MOST_EXCERPTS,
    TITLES,
    Addendum,
    DailyReport,
    Excerpt,
    Section,
    Texts,
)
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import Binding, Stay
from ictalwatch_bus.clock import now
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.ward.views import Time
from ictalwatch_service.web.api.access import Clinician
from ictalwatch_service.web.api.common import HEAVY, AnyStay, Ward
from ictalwatch_service.web.api.events import check_within
from ictalwatch_service.web.api.exports import REPORT_HEADERS, documents_of, within_stay

router = APIRouter(tags=["daily reports"], prefix="/stays/{stay}/reports")


class NewReport(Model):
    start: AwareDatetime
    end: AwareDatetime
    zone: Line = "UTC"


class Edit(Model):
    sections: Texts
    replaces: Texts = Field({}, description="Refuse if someone else has changed these.")


class Signing(Model):
    name: Line = Field("", description="As it is printed. The account's name if empty.")
    sections: Texts = Field({}, description="Refuse unless the report still says this.")


class NewAddendum(Model):
    text: Annotated[Text, Field(min_length=1, max_length=20_000)]
    name: Line = ""


class NewExcerpt(Model):
    start: AwareDatetime
    duration_s: float = Field(ge=1, le=120)
    caption: Line = ""
    traces: excerpts.Traces


class AddendumView(BaseModel):
    text: str
    name: str
    by: str
    at: Time


class Summary(BaseModel):
    """`by` and `at` are the signing's, or else the last change's."""

    id: str
    start: Time
    end: Time
    by: str
    at: Time
    signed_as: str | None
    addenda: list[AddendumView]


class SectionView(BaseModel):
    """`outdated` means that it was edited, and that `measured` has changed since."""

    title: str
    text: str
    measured: str
    outdated: bool


class ReportView(Summary):
    sections: dict[Section, SectionView]
    excerpts: tuple[Excerpt, ...]


def _find(ward: WardService, stay: Stay, report_id: str) -> DailyReport:
    report = ward.ledger.get(DailyReport, report_id)
    if report is None or report.stay != stay.id or report.removed:
        raise HTTPException(404, "This stay has no such report. A draft may have been discarded.")
    return report


async def _measure(ward: Ward, _: Clinician, stay: AnyStay, id: str) -> dict[Section, str]:
    """It waits, so a route must take the report from the ledger afterwards."""
    if (report := _find(ward, stay, id)).signature:
        return {}
    documents = await documents_of(ward, stay)
    return await asyncio.to_thread(documents.sections, report, _origin(ward, stay) == "file")


Fresh = Annotated[dict[Section, str], Depends(_measure)]


@router.get("")
async def list_reports(ward: Ward, _: Clinician, stay: AnyStay) -> list[Summary]:
    """The newest span first."""
    reports = (one for one in ward.ledger.of_stay(DailyReport, stay.id) if not one.removed)
    return [_summary(ward, one) for one in sorted(reports, key=lambda one: one.end, reverse=True)]


@router.post("", status_code=201, dependencies=HEAVY)
async def draft_report(ward: Ward, user: Clinician, stay: AnyStay, new: NewReport) -> ReportView:
    """The span is cut to the stay."""
    zone_named(new.zone)
    start, end = await within_stay(ward, stay, new.start, new.end)
    of_file = _origin(ward, stay) == "file"
    if stay.id in ward.files.analysing:
        raise Conflict("This file is still being analysed. Draft the report when that is done.")
    names = {"id": f"{stay.id}-{secrets.token_hex(5)}", "stay": stay.id, "zone": new.zone}
    report = DailyReport(**names, at=now(), by=user, start=start, end=end, measured={})
    measure = partial((await documents_of(ward, stay)).sections, report, of_file, background=True)
    report = report.revised(now(), user, measured=await ward.heavy.run(measure))
    return await _keep(ward, report, {})


@router.get("/{id}")
async def get_report(ward: Ward, stay: AnyStay, id: str, fresh: Fresh) -> ReportView:
    return _view(ward, _find(ward, stay, id), fresh)


@router.put("/{id}")
async def edit_report(
    ward: Ward, user: Clinician, stay: AnyStay, id: str, edit: Edit, fresh: Fresh
) -> ReportView:
    """Changes the sections that are given."""
    report = _find(ward, stay, id).edited(now(), user, edit.sections, edit.replaces, fresh)
    return await _keep(ward, report, fresh)


@router.delete("/{id}", status_code=204)
async def discard_draft(ward: Ward, user: Clinician, stay: AnyStay, id: str) -> None:
    (report := _find(ward, stay, id)).check_draft()
    await ward.commit(report.revised(now(), user, removed=True))
    for excerpt in report.excerpts:
        await asyncio.to_thread(excerpts.forget, ward.replica.folder.of(stay.id), excerpt.id)


@router.post("/{id}/sign")
async def sign_report(
    ward: Ward, user: Clinician, stay: AnyStay, id: str, signing: Signing, fresh: Fresh
) -> ReportView:
    report = _find(ward, stay, id).signed(now(), user, signing.name, stay, signing.sections, fresh)
    return await _keep(ward, report, {})


@router.post("/{id}/addenda", status_code=201)
async def add_addendum(
    ward: Ward, user: Clinician, stay: AnyStay, id: str, new: NewAddendum
) -> ReportView:
    if not (report := _find(ward, stay, id)).signature:
        raise Conflict("This report is still a draft. Edit it instead.")
    names = {"id": f"{id}-{secrets.token_hex(5)}", "stay": stay.id, "report": id}
    await ward.commit(Addendum(**names, at=now(), by=user, text=new.text, name=new.name or user))
    return _view(ward, report, {})


@router.post("/{id}/excerpts", status_code=201)
async def add_excerpt(
    ward: Ward, user: Clinician, stay: AnyStay, id: str, new: NewExcerpt, fresh: Fresh
) -> ReportView:
    check_within(ward, stay, new.start)
    excerpt = Excerpt(id=secrets.token_hex(6), **new.model_dump(exclude={"traces"}))
    folder = ward.replica.folder.of(stay.id)
    _with_room(_find(ward, stay, id))
    try:
        await asyncio.to_thread(excerpts.store, folder, excerpt.id, new.traces)
    except OSError as error:
        raise Conflict(f"It was not stored: {error.strerror}. Check the data folder.") from None
    report = _with_room(_find(ward, stay, id))
    return await _keep(
        ward, report.revised(now(), user, excerpts=(*report.excerpts, excerpt)), fresh
    )


@router.delete("/{id}/excerpts/{excerpt}")
async def remove_excerpt(
    ward: Ward, user: Clinician, stay: AnyStay, id: str, excerpt: str, fresh: Fresh
) -> ReportView:
    (report := _find(ward, stay, id)).check_draft()
    kept = tuple(one for one in report.excerpts if one.id != excerpt)
    if kept == report.excerpts:
        raise HTTPException(404, "This report has no such excerpt.")
    view = await _keep(ward, report.revised(now(), user, excerpts=kept), fresh)
    await asyncio.to_thread(excerpts.forget, ward.replica.folder.of(stay.id), excerpt)
    return view


@router.get("/{id}/print", response_class=HTMLResponse, dependencies=HEAVY)
async def print_report(
    ward: Ward, user: Clinician, stay: AnyStay, id: str, fresh: Fresh
) -> Response:
    report, folder = _find(ward, stay, id), ward.replica.folder.of(stay.id)
    parts = report.texts(fresh), _addenda(ward, report), stay, _origin(ward, stay), folder
    html = await ward.heavy.run(partial(daily_report, report, *parts))
    span = f"{report.start.isoformat()} to {report.end.isoformat()}"
    await ward.note(user, "export", f"daily report, {span}, with identity", stay.id)
    return HTMLResponse(html, headers=REPORT_HEADERS)


def _with_room(report: DailyReport) -> DailyReport:
    report.check_draft()
    if len(report.excerpts) >= MOST_EXCERPTS:
        raise UserError(f"A report holds {MOST_EXCERPTS} excerpts. Remove one first.")
    return report


def _origin(ward: WardService, stay: Stay) -> str | None:
    binding = ward.ledger.get(Binding, stay.id)
    if ward.ledger.get(OpenedFile, stay.id):
        return "file"
    return binding.stream.origin if binding else None


def _addenda(ward: WardService, report: DailyReport) -> list[Addendum]:
    found = (one for one in ward.ledger.of_stay(Addendum, report.stay) if one.report == report.id)
    return sorted(found, key=lambda one: one.at)


def _summary(ward: WardService, report: DailyReport) -> Summary:
    return Summary(
        **report.model_dump(include={"id", "start", "end", "by", "at"}),
        signed_as=report.signature.name if report.signature else None,
        addenda=[AddendumView(**dict(one)) for one in _addenda(ward, report)],
    )


def _view(ward: WardService, report: DailyReport, fresh: dict[Section, str]) -> ReportView:
    measured, outdated = report.measured | fresh, report.outdated(fresh)
    sections = {
        name: SectionView(
            title=TITLES[name],
            text=text,
            measured=measured.get(name, ""),
            outdated=name in outdated,
        )
        for name, text in report.texts(fresh).items()
    }
    return ReportView(**dict(_summary(ward, report)), sections=sections, excerpts=report.excerpts)


async def _keep(ward: WardService, report: DailyReport, fresh: dict[Section, str]) -> ReportView:
    await ward.commit(report)
    return _view(ward, report, fresh)
