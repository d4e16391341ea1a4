"""Looks after the files that are open for review: reads them, and sees that they get analysed."""

import asyncio
import signal
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import lru_cache
from itertools import islice

from ictalwatch.archive.file_archive import FileArchive
from ictalwatch.errors import UserError
from ictalwatch.ward.opened_files import (
    MOST_ANNOTATIONS,
    FileAnalysis,
    OpenedFile,
    annotation_events,
)
from ictalwatch.ward.records import Event
from ictalwatch.ward.stay_records import deletion_of
from ictalwatch_bus.clock import now
from ictalwatch_bus.process import log
from ictalwatch_bus.replica import Replica
from ictalwatch_service.jobs.backlog import Backlog
from ictalwatch_service.launch.supervisor import Child
from ictalwatch_service.ward.recall import Recall

_LOOK_S = 0.5
_MOST_AT_ONCE = 2
_MOST_DEATHS = 3
# A process that has ended counts as dead only if its journal has not said otherwise by then.
_LAST_RECORDS_S = 3.0
_HELD_OPEN = 4
# Between batches the event loop is free for alarms.
_BATCH = 100
_ANNOTATIONS_CUT = f"Only the first {MOST_ANNOTATIONS:,} of the file's annotations are shown."


class FileStays:
    def __init__(
        self, replica: Replica, commit: Callable[..., Awaitable[None]], recall: Recall
    ) -> None:
        self._recall = recall
        self._replica, self._ledger, self._commit = replica, replica.ledger, commit
        self._backlog = Backlog(replica.folder.root)
        self._queued: dict[str, bool] = {}
        self._children: dict[str, Child] = {}
        self._deaths = Counter[str]()
        self._annotating: dict[str, asyncio.Task[None]] = {}
        self._changing = asyncio.Lock()
        self._archive = lru_cache(_HELD_OPEN)(self._new_archive)

    def archive(self, stay: str) -> FileArchive | None:
        """None unless it is a file's stay that still has its EEG."""
        file = self._ledger.get(OpenedFile, stay)
        if file is None or deletion_of(self._ledger, stay):
            return None
        return self._archive(stay, file.path)

    @property
    def analysing(self) -> dict[str, bool]:
        """The stays that are queued, each with whether its analysis has begun."""
        return {
            stay: taken or stay in self._children
            for stay, taken in self._queued.items()
            # The record says first that it is done, and the queue is read only now and then.
            if not ((known := self._ledger.get(FileAnalysis, stay)) and known.state == "done")
        }

    async def analyse(self, stay: str) -> None:
        """Start it, or go on with one that failed. Raises OSError."""
        async with self._changing:
            record = self._ledger.get(FileAnalysis, stay)
            if record and record.state == "done":
                return
            if record and record.state == "failed":
                await self._commit(record.revised(now(), state="running", detail=""))
            await asyncio.to_thread(self._backlog.add, stay)
            self._queued.setdefault(stay, False)
            self._deaths.pop(stay, None)
        if annotating := self._annotate(stay):
            await asyncio.wait([annotating], timeout=_LOOK_S)

    async def stop(self, stay: str) -> None:
        async with self._changing:
            await asyncio.to_thread(self._backlog.remove, stay)
            self._queued.pop(stay, None)
            if child := self._children.pop(stay, None):
                child.signal(signal.SIGKILL)
                await asyncio.to_thread(child.release)
        self._archive.cache_clear()

    async def keep_analysing(self) -> None:
        while True:
            with suppress(OSError):  # A disk that does not answer has an alarm of its own.
                async with self._changing:
                    await self._tend()
            await asyncio.sleep(_LOOK_S)

    async def _tend(self) -> None:
        self._queued = await asyncio.to_thread(self._backlog.stays)
        self._replica.followed = frozenset(self._queued)
        elapsed = self._replica.clock.monotonic()
        for stay, child in list(self._children.items()):
            if child.process and child.process.poll() is not None:
                child.release()
                child.due = elapsed + _LAST_RECORDS_S
            elif child.due and elapsed > child.due:
                del self._children[stay]
                self._deaths.update([stay] * (stay in self._queued))
        running = sum(child.process is not None for child in self._children.values())
        for stay, taken in list(self._queued.items()):
            with suppress(UserError):
                await self._recall(stay)
            if not self._ledger.get(OpenedFile, stay):
                continue
            annotating = self._annotate(stay)
            record = self._ledger.get(FileAnalysis, stay) or FileAnalysis(
                id=stay, stay=stay, at=now()
            )
            if record.state != "running" or not self.archive(stay):
                if not annotating:
                    await asyncio.to_thread(self._backlog.remove, stay)
            elif self._deaths[stay] >= _MOST_DEATHS:
                detail = "Its process keeps dying. Check the log, the free memory and the disk."
                await self._commit(record.revised(now(), state="failed", detail=detail))
            elif not taken and stay not in self._children and running < _MOST_AT_ONCE:
                child = Child.ours("file", ["job", self._replica.folder.root, "--stay", stay])
                await asyncio.to_thread(child.start)
                self._children[stay] = child
                running += 1

    def _annotate(self, stay: str) -> asyncio.Task[None] | None:
        """Not left to the analysis, which may have to wait its turn."""
        file, archive = self._ledger.get(OpenedFile, stay), self.archive(stay)
        if stay not in self._annotating and file and archive and not file.annotated:
            task = self._annotating[stay] = asyncio.create_task(self._take_annotations(archive))
            task.add_done_callback(lambda _: self._annotating.pop(stay))
        return self._annotating.get(stay)

    async def _take_annotations(self, archive: FileArchive) -> None:
        def read() -> tuple[list[Event], list[str]]:
            recording = archive.whole()
            known = set(recording.warnings)
            found = annotation_events(archive.file, recording.annotations)
            events = list(islice(found, MOST_ANNOTATIONS))
            warnings = [text for text in recording.warnings if text not in known]
            return events, warnings + [_ANNOTATIONS_CUT] * any(found)

        try:
            events, warnings = await asyncio.to_thread(read)
        except Exception as error:  # Or it would be tried twice a second for ever.
            if not isinstance(error, UserError):
                log.exception("a file's annotations could not be read")
            why = str(error) if isinstance(error, UserError) else "The log has the details."
            events, warnings = [], [f"The file's annotations could not be read. {why}"]
        for first in range(0, len(events), _BATCH):
            await self._commit(*events[first : first + _BATCH])
        if file := self._ledger.get(OpenedFile, archive.file.id):
            done = {"annotated": True, "warnings": (*file.warnings, *warnings)}
            # Not `revised`: `at` and `by` go on saying who opened it.
            await self._commit(file.model_copy(update={**done, "revision": file.revision + 1}))

    def _new_archive(self, stay: str, _path: str) -> FileArchive | None:
        file = self._ledger.get(OpenedFile, stay)
        return FileArchive(self._replica.folder.of(stay), file) if file else None
