"""Keeps this web server's index of the history up to date, and builds it again if it is lost."""

import asyncio
import math
import signal
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import TypeVar

from pydantic import BaseModel

from ictalwatch.errors import UserError
from ictalwatch.store.database import Database, is_damage
from ictalwatch.store.journal import CHUNK_BYTES
from ictalwatch.ward.records import Analysed, BedFault, Erasure, Gap, Record
from ictalwatch.ward.technical_alarms import Condition
from ictalwatch_bus.clock import now
from ictalwatch_bus.process import log
from ictalwatch_bus.replica import host_name
from ictalwatch_service.history import indexing, ward_indexing
from ictalwatch_service.launch.supervisor import Child
from ictalwatch_service.ward.heavy_work import Unavailable
from ictalwatch_service.ward.service import WardService

UNINDEXED = Condition("history", "Past stays cannot be listed", "low")
FAILURES = (sqlite3.Error, OSError)

_LOOK_S, _CATCH_UP_S, _RETRY_S = 0.5, 15.0, 10.0
# Changes that came by neither Redis nor a followed journal are found this often.
_SWEEP_S = 600.0
# A record may come through Redis this much sooner than it reaches the disk.
_DISK_LAG_S = 5.0
# More stays than this are indexed by another process, at low priority.
_MOST_HERE = 100
_REQUEST_WAIT_S = 10.0
_ABANDONED_S = 7 * 24 * 3600

T = TypeVar("T")


class Progress(BaseModel):
    complete: bool
    indexed: int
    stays: int
    problem: str | None


class Index:
    def __init__(self, ward: WardService) -> None:
        self._ward, self._folder = ward, ward.replica.folder
        place = ward.settings.history_dir or self._folder.root / "history"
        name = f"{self._folder.ward_id}-{host_name()}-{ward.settings.port}.sqlite"
        self.database = Database(place / name)
        self._changed: dict[str, float] = {}
        self._writing = asyncio.Lock()
        # Set once it is known whether the index is whole, or will take a while.
        self._assessed = asyncio.Event()
        self._complete, self._problem = False, ""
        self._next_sweep, self._turns = 0.0, count()
        ward.replica.listeners.append(self._on_record)
        ward.replica.past_listeners.append(self._on_record)

    async def keep_current(self) -> None:
        next_catch_up = 0.0
        while True:
            try:
                if time.monotonic() >= self._next_sweep:
                    await self._sweep()
                elif time.monotonic() >= next_catch_up:
                    next_catch_up = time.monotonic() + _CATCH_UP_S
                    await self._catch_up()
            except FAILURES as error:
                await self._fail(error)
            # A ward with no past loses nothing but its audit, which says so when asked.
            problem = self._trouble() if self._problem and self._ward.ledger.past else None
            self._ward.server_alarms.set(UNINDEXED, None, problem)
            await asyncio.sleep(_LOOK_S)

    async def progress(self) -> Progress:
        indexed = 0
        with suppress(*FAILURES):
            indexed = await asyncio.to_thread(self.database.count)
        ledger = self._ward.ledger
        stays = len(ledger.past) + len(ledger.held) - len(ledger.erased)
        return Progress(
            complete=self._complete,
            indexed=min(indexed, stays),
            stays=stays,
            problem=self._trouble() if self._problem else None,
        )

    async def ask(self, question: Callable[[Database], T], whole: bool = True) -> T:
        """Ask on another thread. Without `whole`, an index that is being built will do."""
        for _ in range(2):  # The first may find the damage that the second no longer meets.
            with suppress(TimeoutError):
                await asyncio.wait_for(self._assessed.wait(), _REQUEST_WAIT_S)
            if self._problem or not self._assessed.is_set() or (whole and not self._complete):
                break
            try:
                await self._catch_up()
                return await asyncio.to_thread(question, self.database)
            except FAILURES as error:
                await self._fail(error)
        progress = await self.progress()
        raise Unavailable(
            progress.problem
            or f"The history is being indexed: {progress.indexed:,} of {progress.stays:,} stays "
            "are done. Monitoring is not affected. Try again shortly."
        )

    def _on_record(self, record: Record) -> None:
        frequent = isinstance(record, Analysed | Gap | BedFault)
        if record.stay and not (frequent and record.stay in self._ward.ledger.open_stays):
            self._changed[record.stay] = time.monotonic()
        if isinstance(record, Erasure):
            self._changed[record.id] = time.monotonic()

    async def _catch_up(self) -> None:
        async with self._writing:
            began = time.monotonic()
            among = set(self._changed)
            await self._index(
                await asyncio.to_thread(indexing.outdated, self.database, self._folder, among)
            )
            if self._complete:
                await asyncio.to_thread(ward_indexing.index, self.database, self._folder)
            self._changed = {
                stay: at for stay, at in self._changed.items() if at > began - _DISK_LAG_S
            }

    async def _sweep(self) -> None:
        self._next_sweep = time.monotonic() + _SWEEP_S
        await asyncio.to_thread(self._prepare)
        places, held = (self.database, self._folder), self._ward.ledger.held
        stays, looked_at = await asyncio.to_thread(indexing.sweep, *places, held, next(self._turns))
        unread = await asyncio.to_thread(ward_indexing.unread, *places)
        if len(stays) > _MOST_HERE or sum(size for _, size in unread) > CHUNK_BYTES:
            self._problem = ""
            self._assessed.set()
            await self._index_apart(len(stays))
        else:
            async with self._writing:
                await self._index(stays)
                await asyncio.to_thread(ward_indexing.index, *places)
        await self._recall_unsettled()
        self._complete, self._problem = True, ""
        self._assessed.set()
        past = self._ward.ledger.past.intersection(looked_at)
        await asyncio.to_thread(indexing.mark_settled, *places, past)

    async def _index(self, stays: Sequence[str]) -> None:
        # Another server may have erased it, and not yet have removed its folder.
        erased = [stay for stay in stays if stay in self._ward.ledger.erased]
        if erased:
            await asyncio.to_thread(self.database.remove, erased)
        if rest := [stay for stay in stays if stay not in erased]:
            await asyncio.to_thread(indexing.index, self.database, self._folder, rest, now())

    async def _index_apart(self, stays: int) -> None:
        log.info("indexing the history in the background", stays=stays)
        child = Child.ours("index", ["job", self._folder.root, "--index", self.database.path])
        await asyncio.to_thread(child.start)
        try:
            while child.process and (code := child.process.poll()) is None:
                await asyncio.sleep(_LOOK_S)
                await self._recall_unsettled()
        finally:
            child.signal(signal.SIGKILL)
            child.release()
        if code:
            await asyncio.to_thread(self.database.check)
            raise OSError(0, "the process that builds it failed; the log has the details")
        log.info("the history is indexed")

    async def _recall_unsettled(self) -> None:
        """A discharged patient's alarm that nobody has answered belongs on the screens."""
        for stay in await asyncio.to_thread(self.database.unsettled):
            with suppress(UserError):
                await self._ward.recall(stay)

    async def _fail(self, error: Exception) -> None:
        log.warning("the history's index failed", cause=str(error))
        was_sound, self._complete = self._complete, False
        with suppress(OSError):
            if is_damage(error) or not self.database.path.exists():
                async with self._writing:
                    await asyncio.to_thread(self.database.delete)
                if was_sound or is_damage(error):
                    self._assessed.clear()
                    self._next_sweep = -math.inf
                    return
        self._problem = getattr(error, "strerror", None) or str(error)
        self._next_sweep = time.monotonic() + _RETRY_S
        self._assessed.set()

    def _trouble(self) -> str:
        return (
            f"The index in {self.database.path.parent} cannot be used: {self._problem}. "
            "Monitoring goes on. Make room there, or set history_dir to another folder."
        )

    def _prepare(self) -> None:
        self.database.prepare()
        # That of a server which is gone would keep the names of patients who have been erased.
        for path in self.database.path.parent.glob(f"{self._folder.ward_id}-*.sqlite"):
            with suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > _ABANDONED_S:
                    Database(path).delete()
