"""Listing and acknowledging alarms."""

from typing import Any

from fastapi import APIRouter, HTTPException, Response

from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Acknowledgement, Alarm, Delivery
from ictalwatch_bus.clock import now
from ictalwatch_service.history.index import Index
from ictalwatch_service.history.ward_indexing import past_alarm
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.ward.views import AlarmView, alarm_view
from ictalwatch_service.web.api.access import Clinician, Display
from ictalwatch_service.web.api.common import Ward
from ictalwatch_service.web.api.history import Before, Limit, TheIndex, TheLists, as_list, query_of

router = APIRouter(tags=["alarms"])


async def _find(ward: WardService, index: Index, alarm_id: str) -> tuple[Ledger, Alarm]:
    """With a ledger that has its acknowledgement and its messages."""
    await ward.recall(alarm_id.partition("-")[0])  # An alarm's id begins with its stay's.
    ledger = ward.ledger
    if alarm_id in ledger.past_alarms:
        ledger = await index.ask(lambda database: past_alarm(database, alarm_id))
    if (alarm := ledger.get(Alarm, alarm_id)) is None:
        raise HTTPException(404, "There is no such alarm. See /api/v1/alarms.")
    return ledger, alarm


@router.get("/alarms", response_model=list[AlarmView])
async def list_alarms(
    lists: TheLists,
    _: Display,
    bed: str | None = None,
    stay: str | None = None,
    limit: Limit = None,
    before: Before = None,
) -> Response:
    """Oldest first, ended ones too."""
    return as_list(await lists.alarms(query_of(limit, before, bed), stay))


@router.get("/alarms/{id}")
async def get_alarm(ward: Ward, index: TheIndex, _: Display, id: str) -> AlarmView:
    return alarm_view(*await _find(ward, index, id))


@router.post("/alarms/{id}/acknowledge")
async def acknowledge(ward: Ward, index: TheIndex, user: Clinician, id: str) -> AlarmView:
    """Repeating it is harmless: the first acknowledgement stands."""
    ledger, alarm = await _find(ward, index, id)
    if ledger.get(Acknowledgement, id) is None:
        await ward.commit(Acknowledgement(id=id, stay=alarm.stay, at=now(), by=user))
    return alarm_view(*await _find(ward, index, id))


@router.get("/alarms/{id}/deliveries")
async def list_deliveries(ward: Ward, index: TheIndex, _: Display, id: str) -> list[dict[str, Any]]:
    """Who was told, and `after_s` how long after the alarm sounded. A drill lists screens too."""
    ledger, alarm = await _find(ward, index, id)
    return [
        {
            **one.model_dump(include={"id", "contact", "channel", "phase", "state"}),
            "after_s": (one.at - (alarm.sounded or alarm.raised)).total_seconds(),
        }
        for one in sorted(ledger.of_stay(Delivery, alarm.stay), key=lambda one: one.at)
        if one.alarm == id
    ]
