"""Erases a discharged stay wholly. A record that it was erased, with no name, is what remains."""

import asyncio
import shutil
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.records import Erasure, Stay
from ictalwatch_bus import connection
from ictalwatch_bus.clock import now
from ictalwatch_bus.replica import Replica
from ictalwatch_service.history.index import FAILURES, Index
from ictalwatch_service.ward import deletion
from ictalwatch_service.ward.service import WardService

_ENTRIES_AT_ONCE = 500


async def erase(ward: WardService, index: Index, user: str, stay: Stay) -> None:
    await begin(ward, user, stay)
    await finish(ward, index, [stay.id])


async def begin(ward: WardService, user: str, stay: Stay) -> None:
    """From here on no process shows it. If `finish` is cut short, it is done again later."""
    if stay.discharged is None:
        raise Conflict(f"Bed {stay.bed} is still monitored. Discharge the patient first.")
    if not ward.ledger.is_settled(stay.id):
        raise Conflict(
            "An alarm of this stay is unacknowledged, or a message about one is still to be "
            "sent. See to that first."
        )
    if problem := ward.replica.disk.problem:
        raise Conflict(f"The data folder cannot be written: {problem}.")
    await deletion.delete_recording(ward, user, stay, name_upload=False)
    await ward.commit(Erasure(id=stay.id, at=now(), by=user))


async def finish(ward: WardService, index: Index, stays: Collection[str]) -> None:
    def remove() -> None:
        # Or a write that is under way would make the folder again.
        ward.replica.disk.wait(timeout=10)
        with suppress(*connection.FAILURES):  # A Redis that is down has lost them, or soon will.
            _remove_from_redis(ward.replica, stays)
        with suppress(*FAILURES):  # It is built again, without them.
            index.database.remove(stays)
        for stay in stays:
            ward.jobs.remove_about(stay)
            with suppress(FileNotFoundError):
                shutil.rmtree(ward.replica.folder.of(stay))

    try:
        await asyncio.to_thread(remove)
    except OSError as error:
        raise Conflict(
            f"Not all was erased: {error.strerror or 'the disk does not answer'}. It is tried "
            "again every ten minutes. Check the data folder."
        ) from None


def _remove_from_redis(replica: Replica, stays: Collection[str]) -> None:
    marks = {stay.encode() for stay in stays}
    for key in (replica.keys.records, replica.keys.alarms):
        after = b"-"
        while True:
            entries: Any = replica.redis.xrange(key, after, count=_ENTRIES_AT_ONCE)
            if not entries:
                break
            after = b"(" + entries[-1][0]
            if theirs := [id for id, fields in entries if _stay_of(fields) in marks]:
                replica.redis.xdel(key, *theirs)


def _stay_of(fields: dict[bytes, bytes]) -> bytes:
    # It comes before anything that a person typed.
    return fields.get(b"record", b"").partition(b'"stay":')[2].partition(b",")[0].strip(b'"')
