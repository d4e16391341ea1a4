"""Deletes what has passed its time: signal after `keep_hours`, stays after `erase_after_days`."""

import asyncio
import time
from contextlib import suppress

from ictalwatch.archive.files import TRENDS
from ictalwatch.errors import UserError
from ictalwatch.store.present import Present
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import Stay
from ictalwatch_bus.process import log
from ictalwatch_service.history import erasure
from ictalwatch_service.history.index import Index
from ictalwatch_service.ward.retention import kept_spans
from ictalwatch_service.ward.service import WardService

_FIRST_S, _EVERY_S = 30, 600
_CLOCK_JUMP_S = 60
# Each past stay is read into memory for this, and must have time to leave it again.
_PAUSE_S = 0.1


async def keep_ageing(ward: WardService, index: Index) -> None:
    started = time.time() - time.monotonic()
    await asyncio.sleep(_FIRST_S)
    while True:
        # A wall clock that leaps ahead must not delete the last days.
        await age(ward, index, min(time.time(), started + time.monotonic() + _CLOCK_JUMP_S))
        # This brings its cache up to date, so that a start after months of running is quick too.
        with suppress(UserError):
            await asyncio.to_thread(Present, ward.replica.folder)
        await asyncio.sleep(_EVERY_S)


async def age(ward: WardService, index: Index, now: float) -> None:
    before = now - ward.settings.keep_hours * 3600
    for stay in ward.ledger.all(Stay):
        await _prune(ward, stay.id, before)
    with suppress(OSError):
        await asyncio.to_thread(ward.jobs.prune, before)
    with suppress(UserError):  # An index that fails has an alarm of its own.
        await _prune_past(ward, index, before)
    try:
        await _erase_old(ward, index, now)
    except (UserError, OSError) as error:
        log.warning("cannot erase old stays", cause=str(error))


async def _prune(ward: WardService, stay_id: str, before: float) -> bool:
    if (stay := ward.ledger.get(Stay, stay_id)) is None:
        return False
    # A file's clock says nothing of how long we have had it.
    if stay.admitted.timestamp() < before and not ward.ledger.get(OpenedFile, stay.id):
        try:
            await ward.prune(stay, before, kept_spans(ward.ledger, stay))
        except OSError as error:
            log.warning("cannot delete old EEG", stay=stay.id, cause=error.strerror)
            return False
    return True


async def _prune_past(ward: WardService, index: Index, before: float) -> None:
    for stay, signal_until in await index.ask(lambda one: one.with_signal(before), whole=False):
        with suppress(UserError):
            await ward.recall(stay)
            if await _prune(ward, stay, before) and signal_until + TRENDS.slot_s < before:
                await index.ask(lambda one: one.note_pruned(stay), whole=False)  # noqa: B023
        await asyncio.sleep(_PAUSE_S)


async def _erase_old(ward: WardService, index: Index, now: float) -> None:
    if days := ward.settings.erase_after_days:
        for stay_id in await index.ask(lambda one: one.closed_before(now - days * 86400)):
            try:
                await ward.recall(stay_id)
                if stay := ward.ledger.get(Stay, stay_id):
                    await erasure.begin(ward, "settings", stay)
            except UserError as error:
                log.warning("an old stay is not erased yet", stay=stay_id, cause=str(error))
            await asyncio.sleep(_PAUSE_S)
    folders = await asyncio.to_thread(ward.replica.folder.stay_ids)
    if erased := [stay for stay in folders if stay in ward.ledger.erased]:
        await erasure.finish(ward, index, erased)
