"""Writes this process's journals and follows everybody's, off the threads that must not wait."""

import os
import time
from collections.abc import Callable, Collection, Container, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TypeVar

from ictalwatch.errors import UserError
from ictalwatch.store import journal
from ictalwatch.store.folder import DataFolder, epoch_name
from ictalwatch.ward.records import Record
from ictalwatch_bus.process import background, log

_SCAN_S = 1.0
# A folder's time of change is coarse, and on a network share it may be stale.
_FRESH_SCANS, _LIST_EVERY_SCANS = 3, 60
_SLOW_S = 3.0

T = TypeVar("T")


class Fenced(Exception):
    """The record was not written, because its stay has a later owner."""


@dataclass(frozen=True)
class _Write:
    record: Record
    epoch: int | None
    queued: float = field(default_factory=time.monotonic)
    done: Future[None] = field(default_factory=Future)


class DiskLink:
    def __init__(self, folder: DataFolder, writer: str, past: Container[str] = ()) -> None:
        """The journals of the stays that are in `past`, which may change, are not followed."""
        self._folder, self._writer, self._past = folder, writer, past
        self._queue: SimpleQueue[_Write] = SimpleQueue()
        self._tails: dict[str | None, dict[Path, journal.Tail]] = {None: {}}
        self._read_before: dict[Path, journal.Tail] = {}
        self._listed_at, self._scans_since_change = 0, 0
        self._unwritten_since: float | None = None
        self._error: str | None = None
        # Journals and folders that cannot be read, and why. The others are read all the same.
        self.unreadable: dict[Path, str] = {}
        self._last_write: Future[None] | None = None

    def start(
        self, deliver: Callable[[list[Record]], None], held: Callable[[], Collection[str]]
    ) -> None:
        """`held` names the stays to follow, besides any that appear in the folder."""
        background("journal writer", self._write_forever)
        background("journal reader", lambda: self._follow(deliver, held))

    @property
    def problem(self) -> str | None:
        since = self._unwritten_since
        if since is not None and time.monotonic() - since > _SLOW_S:
            return self._error or "the disk does not answer"
        return self._error

    def write(self, record: Record, epoch: int | None) -> Future[None]:
        """The future is done once the record is on disk. A failed write is tried until it works.

        It fails with Fenced if the stay has an owner of a later epoch.
        """
        write = _Write(record, epoch)
        write.done.set_running_or_notify_cancel()  # A caller that gives up must not cancel it.
        self._last_write = write.done
        self._queue.put(write)
        return write.done

    def wait(self, timeout: float) -> None:
        """Wait for everything written so far. Raises TimeoutError."""
        if self._last_write:
            self._last_write.exception(timeout)

    def read_on(self, tails: Mapping[Path, journal.Tail]) -> None:
        """Someone else has read these journals so far."""
        self._read_before.update(tails)

    def scan(self, held: Collection[str] | None = None) -> list[Record]:
        """What has been added since the last scan. At a start, nothing is `held` yet."""
        records: list[Record] = []
        unreadable = dict(self.unreadable)

        def attempt(path: Path, reading: Callable[[], list[T]]) -> list[T]:
            unreadable.pop(path, None)
            try:
                return reading()
            except OSError as error:
                unreadable[path] = error.strerror or str(error)
            except UserError:
                if held is None:
                    raise
                unreadable[path] = "it is from a later release"
            return []

        stays = (*self._tails, *(held or ()), *attempt(self._folder.stays, self._new_stays))
        self._tails = {stay: self._tails.get(stay, {}) for stay in stays if stay not in self._past}
        for stay in self._tails:
            for path in attempt(self._folder.of(stay), partial(self._folder.journals, stay)):
                records += attempt(path, partial(self._read, stay, path))
        self.unreadable = {path: why for path, why in unreadable.items() if os.path.lexists(path)}
        return records

    def _new_stays(self) -> list[str]:
        """Listing years of stays every second would be most of a quiet process's work."""
        changed_at = self._folder.stays.stat().st_mtime_ns
        scans = self._scans_since_change + 1 if changed_at == self._listed_at else 0
        due = scans <= _FRESH_SCANS or not scans % _LIST_EVERY_SCANS
        found = self._folder.stay_ids() if due else []
        self._listed_at, self._scans_since_change = changed_at, scans
        return found

    def _read(self, stay: str | None, path: Path) -> list[Record]:
        known = self._tails[stay].get(path)
        damaged = known.damaged_lines if known else 0
        tail = self._read_before.pop(path, None) or known or journal.Tail(path)
        self._tails[stay][path] = tail
        records = tail.read()
        if tail.damaged_lines > damaged:
            log.warning("skipped damaged lines in a journal", journal=str(path))
        return records

    def _follow(
        self, deliver: Callable[[list[Record]], None], held: Callable[[], Collection[str]]
    ) -> None:
        while True:
            time.sleep(_SCAN_S)
            if records := self.scan(held()):
                deliver(records)

    def _write_forever(self) -> None:
        waiting: list[_Write] = []
        while True:
            try:
                waiting.append(self._queue.get(timeout=1 if waiting else None))
                while True:
                    waiting.append(self._queue.get_nowait())
            except Empty:
                pass
            self._unwritten_since = waiting[0].queued
            waiting = self._append(waiting)
            if not waiting:
                self._unwritten_since = self._error = None

    def _append(self, writes: list[_Write]) -> list[_Write]:
        """Gives back those that failed."""
        failed = []
        for (stay, epoch), group in groupby(writes, lambda one: (one.record.stay, one.epoch)):
            batch = list(group)
            try:
                if epoch is not None and stay and self._folder.highest_epoch(stay) > epoch:
                    log.warning("a stay has a later owner, so records were not written", stay=stay)
                    for write in batch:
                        write.done.set_exception(Fenced(stay))
                    continue
                writer = self._writer if epoch is None else epoch_name(epoch)
                journal.append(self._folder.journal(stay, writer), [w.record for w in batch])
            except OSError as error:
                self._error = error.strerror or str(error)
                failed += batch
            else:
                for write in batch:
                    write.done.set_result(None)
        return failed
