"""What concerns the whole ward: its streams, its settings and what the pages need to draw."""

import asyncio
from dataclasses import asdict
from typing import Any

from fastapi import APIRouter

from ictalwatch import __version__
from ictalwatch.contract.analysis import PRESETS, Rule
from ictalwatch.contract.devices import ready_made
from ictalwatch.contract.montage import LONGITUDINAL, NEONATAL, POSITIONS, TRANSVERSE
from ictalwatch.contract.streams import Setup, Stream
from ictalwatch.errors import UserError
from ictalwatch.pipeline.alarms.rule_check import page_unit
from ictalwatch.pipeline.measures import catalogue
from ictalwatch.ward import carts
from ictalwatch_service.ward import streams
from ictalwatch_service.web.api.access import Admin, Clinician, Display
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
        "montages": {"longitudinal": LONGITUDINAL, "transverse": TRANSVERSE, "neonatal": NEONATAL},
        "positions": dict(POSITIONS),
        "configured_beds": [{"id": bed.id, "stream": bed.stream} for bed in settings.beds],
        "contacts": [contact.name for contact in settings.notify.contacts],
        "largest_upload_mb": settings.largest_upload_mb,
        "keep_hours": settings.keep_hours,
        "loopback_only": ward.reports.loopback_only,
    }


@router.get("/streams")
async def list_streams(ward: Ward, _: Display) -> list[dict[str, Any]]:
    """The LSL streams that the workers see.

    `bed` is the one that has it, if any does. Of twins, `bound` marks the one that the bed reads.
    """
    stays = ward.ledger.open_stays.values()
    bound = {stream.uid for stay in stays if (stream := streams.bound(ward, stay))}
    return [
        {
            **stream.summary(),
            "bed": next((stay.bed for stay in stays if stay.source.matches(stream)), None),
            "bound": stream.uid in bound,
        }
        for stream in sorted(ward.reports.streams.values(), key=lambda one: (one.name, one.uid))
    ]


@router.get("/streams/{uid}")
async def describe_stream(ward: Ward, _: Display, uid: str) -> dict[str, Any]:
    """Its signals as it names them, the ready-made setups that fit, and the one last used."""
    stream = await streams.described(ward, uid)
    cart = carts.remembered(ward.ledger.all(carts.Cart), stream)
    remembered = cart and {
        **cart.model_dump(include={"setup", "by", "at"}),
        "same_source_id": cart.stream.source_id == stream.source_id,
    }
    return {
        **stream.summary(),
        "signals": _signals(stream),
        "ready_made": ready_made(stream),
        "remembered": remembered if cart and cart.setup != Setup() else None,
    }


@router.post("/streams/{uid}/signals")
async def try_setup(ward: Ward, _: Clinician, uid: str, setup: Setup) -> list[dict[str, Any]]:
    """What the stream's signals would be with this setup. Nothing is changed."""
    return _signals((await streams.described(ward, uid)).set_up(setup))


def _signals(stream: Stream) -> list[dict[str, Any]]:
    return [{**asdict(channel), "side": channel.side} for channel in stream.channels]


@router.post("/settings/reload", status_code=204)
async def reload_settings(ward: Ward, user: Admin) -> None:
    problem = await asyncio.shield(ward.reload())
    await ward.note(user, "reload settings", "refused" if problem else "applied")
    if problem:
        raise UserError(problem)
