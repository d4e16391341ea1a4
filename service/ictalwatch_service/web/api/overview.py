"""What concerns the whole ward: its streams, its settings and what the pages need to draw."""

import asyncio
from dataclasses import asdict
from typing import Any

from fastapi import APIRouter

from ictalwatch import __version__
from ictalwatch.contract.analysis import PRESETS, Rule
from ictalwatch.contract.montage import LONGITUDINAL, POSITIONS, TRANSVERSE
from ictalwatch.errors import UserError
from ictalwatch.pipeline.alarms.rule_check import page_unit
from ictalwatch.pipeline.measures import catalogue
from ictalwatch_service.web.api.access import Admin, Display
from ictalwatch_service.web.api.common import Ward

router = APIRouter(tags=["ward"])


@router.get("/ward")
async def describe_ward(ward: Ward, _: Display) -> dict[str, Any]:
    settings = ward.settings
    traces = catalogue(settings.analysis)
    return {
        "version": __version__,
        "measures": [asdict(trace) for trace in traces.values()],
        "page_units": {name: page_unit(trace) for name, trace in traces.items()},
        "presets": {name: Rule.model_validate(name) for name in PRESETS},
        "montages": {"longitudinal": LONGITUDINAL, "transverse": TRANSVERSE},
        "positions": dict(POSITIONS),
        "configured_beds": [{"id": bed.id, "stream": bed.stream} for bed in settings.beds],
        "contacts": [contact.name for contact in settings.notify.contacts],
        "largest_upload_mb": settings.largest_upload_mb,
        "keep_hours": settings.keep_hours,
        "loopback_only": ward.reports.loopback_only,
    }


@router.get("/streams")
async def list_streams(ward: Ward, _: Display) -> list[dict[str, Any]]:
    """The LSL streams that the workers see. `bed` is the one that has it, if any does."""
    stays = ward.ledger.open_stays.values()
    return [
        {
            **stream.summary(),
            "bed": next((stay.bed for stay in stays if stay.source.matches(stream)), None),
        }
        for stream in sorted(ward.reports.streams.values(), key=lambda one: (one.name, one.uid))
    ]


@router.post("/settings/reload", status_code=204)
async def reload_settings(ward: Ward, user: Admin) -> None:
    problem = await asyncio.shield(ward.reload())
    await ward.note(user, "reload settings", "refused" if problem else "applied")
    if problem:
        raise UserError(problem)
