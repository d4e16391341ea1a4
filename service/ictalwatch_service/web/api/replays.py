"""Pausing a bed's replay, moving within it and changing its speed."""

import asyncio
import secrets
import time
from datetime import timedelta

from fastapi import APIRouter
from pydantic import Field

from ictalwatch.contract.base import Model
from ictalwatch.errors import UserError
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.records import Event
from ictalwatch.ward.replays import Command, ReplayCommand
from ictalwatch_bus.clock import now
from ictalwatch_service.launch.replays import FASTEST
from ictalwatch_service.ward import streams
from ictalwatch_service.ward.views import BedView
from ictalwatch_service.web.api.access import Clinician
from ictalwatch_service.web.api.common import Occupant, Ward

router = APIRouter(tags=["beds"])

# Any slower, and the seam of a loop would count as a stream that has stopped.
_SLOWEST = 0.5
_ANSWER_S, _LOOK_S = 10.0, 0.05


class Steering(Model):
    paused: bool | None = None
    speed: float | None = Field(None, ge=_SLOWEST, le=FASTEST)
    position: float | None = Field(None, ge=0, description="Seconds into the recording.")


@router.put("/beds/{bed}/replay")
async def steer_replay(ward: Ward, user: Clinician, stay: Occupant, wish: Steering) -> BedView:
    """Changes what is given, and answers when the replay has done so."""
    bed, stream = ward.bed(stay), streams.bound(ward, stay)
    if stream and stream.origin != "replay":
        raise Conflict(f"Bed {stay.bed} is no replay. To stop monitoring it, use standby.")
    if stream is None or bed.replay is None or not bed.replay.steerable:
        raise Conflict(f"No replay is running in bed {stay.bed}. Start one, or wait until it has.")
    if wish.position is not None and wish.position >= bed.replay.duration:
        raise UserError(f"The recording lasts {bed.replay.duration:g} s. Give a time within it.")
    at, last = now(), ward.ledger.get(ReplayCommand, stay.id)
    so_far = last.command if last and last.run == stream.run else Command()
    command = so_far.after(bed.replay).then(wish.paused, wish.speed, wish.position)
    last = last or ReplayCommand(id=stay.id, stay=stay.id, at=at, run=stream.run)
    await ward.commit(last.revised(at, user, run=stream.run, command=command))
    deadline = time.monotonic() + _ANSWER_S
    while not ((state := ward.bed(stay).replay) and state.obeyed >= command.number):
        if time.monotonic() > deadline:
            raise Conflict("The replay has not answered. Check that it runs, and the firewall.")
        await asyncio.sleep(_LOOK_S)
    if wish.position is not None:
        text = f"Replay moved to {timedelta(seconds=int(wish.position))}"
        event, when = f"{stay.id}-{secrets.token_hex(5)}", ward.signal_now(stay)
        await ward.commit(
            Event(id=event, stay=stay.id, at=at, by=user, kind="marker", text=text, time=when)
        )
    return ward.bed(stay)
