"""One process's copy of the ward's records.

A record travels two ways: through Redis, which is quick, and through the journals, which every
process also follows. Either alone is enough, so alarms still arrive while Redis is down.
"""

import re
import secrets
import socket
from collections import deque
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from redis import Redis

from ictalwatch.contract.keys import Keys
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.history import may_hold_accounts, unreadable
from ictalwatch.store.past import past_stays
from ictalwatch.store.present import Present
from ictalwatch.ward.records import Acknowledgement, Record
from ictalwatch_bus.clock import Clock, now
from ictalwatch_bus.disk_link import DiskLink
from ictalwatch_bus.process import log
from ictalwatch_bus.redis_link import RedisLink

_RECENT = 1000
# How long a settled stay is held after it was last needed; and when many are held.
_IDLE_S, _CROWDED_IDLE_S, _CROWD = 600.0, 10.0, 50


def host_name() -> str:
    """This machine's, fit for a file's name."""
    return re.sub(r"[^A-Za-z0-9]", "", socket.gethostname())[:40]


def name_prefix(role: str) -> str:
    """How the names of one role's processes begin, on this machine or in this container."""
    host = host_name()
    # Containers on the host's network share its name, but each has its own process namespace.
    with suppress(OSError):
        host += f"-{Path('/proc/self/ns/pid').stat().st_ino:x}"
    return f"{role}-{host}-"


class Replica:
    """Use it from one thread. Nothing here waits for the disk or for Redis."""

    def __init__(self, folder: DataFolder, redis: Redis, role: str) -> None:
        self.name = f"{name_prefix(role)}{now():%Y%m%dT%H%M%S}-{secrets.token_hex(3)}"
        self.folder, self.redis, self.keys = folder, redis, Keys(folder.ward_id)
        present = Present(folder)
        self.ledger, self.clock = present.ledger, Clock()
        self.ledger.past |= _past(folder)
        self.disk = DiskLink(folder, self.name, self.ledger.past)
        self.disk.read_on(present.tails)
        self.link = RedisLink(redis, self.keys)
        # Each is called with every record that changes the ledger, ours too.
        self.listeners: list[Callable[[Record], None]] = []
        # And these with each record of a past stay, which may be news or not.
        self.past_listeners: list[Callable[[Record], None]] = []
        # Closed stays whose journals are being written, and which therefore stay in memory.
        self.followed: frozenset[str] = frozenset()
        self._inbox: deque[tuple[list[Record], bool]] = deque()
        self._recent: deque[Record] = deque(maxlen=_RECENT)
        self._republish = False
        self._wake: Callable[[], object] = lambda: None
        self._refused: deque[tuple[Record, Record | None]] = deque()
        for record in self.disk.scan():
            self.ledger.apply(record)
        for path, why in self.disk.unreadable.items():
            if may_hold_accounts(path) or path == folder.stays:
                raise unreadable(path, why)
        self._needed = dict.fromkeys(self.ledger.held, self.clock.monotonic())
        self._forgot_old = self.clock.monotonic()

    def start(self, wake: Callable[[], object] = lambda: None) -> None:
        """`wake` is called from another thread when `poll` has something to do."""
        self._wake = wake
        self.disk.start(lambda records: self._receive(records, True), lambda: self._needed.copy())
        self.link.start(lambda records: self._receive(records, False), self._reconnected)

    def write(self, record: Record, epoch: int | None = None) -> Future[None]:
        """The future is done once the record is on disk. With `epoch`, a later owner voids it."""
        self.link.publish(record, epoch)
        written = self.disk.write(record, epoch)
        if epoch is not None:
            undo = record, self.ledger.get(type(record), record.id)
            written.add_done_callback(
                lambda done: self._refused.extend([undo] * bool(done.exception()))
            )
        self._apply(record)
        return written

    def write_all(self, records: Iterable[Record]) -> None:
        for record in records:
            self.write(record)

    def poll(self) -> None:
        # Nobody else has these. Kept, a phantom alarm could hide a real one if the stay came back.
        while self._refused:
            self.ledger.retract(*self._refused.pop())
        while self._inbox:
            records, from_disk = self._inbox.popleft()
            for record in records:
                # Its writer may have died before it reached Redis.
                if self._apply(record) and from_disk:
                    self.link.publish(record)
        if self._republish:
            self._republish = False
            alarms = self.ledger.open_alarms.values()
            seen = (self.ledger.get(Acknowledgement, alarm.id) for alarm in alarms)
            stays = self.ledger.open_stays.values()
            recent = (self.ledger.get(type(record), record.id) for record in self._recent)
            for current in (self.ledger.ward, *stays, *alarms, *seen, *recent):
                if current:
                    self.link.publish(current)

    def need(self, stay: str) -> None:
        """Keep it in memory for a while yet."""
        if stay not in self.ledger.past:
            self._needed[stay] = self.clock.monotonic()

    def recall(self, stay: str, records: Collection[Record], news: Collection[Record] = ()) -> None:
        """Hold a past stay again. Listeners hear only of `news`, and of what is unfinished."""
        if self.ledger.recall(stay, [*records, *news]):
            self.need(stay)
            current = (one for one in news if self.ledger.get(type(one), one.id) == one)
            for record in (*current, *self.ledger.unfinished(stay)):
                for listener in self.listeners:
                    listener(record)

    def forget_settled(self) -> None:
        """Call it now and then. Memory then holds the present ward, however old the folder."""
        if self.disk.problem:
            return  # Memory may have the only copy.
        if self.clock.monotonic() - self._forgot_old > _IDLE_S:
            self._forgot_old = self.clock.monotonic()
            self.ledger.forget_old(self.clock.now())
        closed = self._needed.keys() - self.ledger.open_stays.keys() - self.followed
        before = self.clock.monotonic() - (_CROWDED_IDLE_S if len(closed) > _CROWD else _IDLE_S)
        for stay in closed:
            idle = self._needed[stay] < before and self.ledger.is_settled(stay)
            if idle or stay in self.ledger.past:
                self.ledger.forget(stay)
                del self._needed[stay]

    def close(self) -> None:
        try:
            self.disk.wait(timeout=2)
        except TimeoutError:
            log.error("some records never reached the disk", cause=self.disk.problem)

    def _apply(self, record: Record) -> bool:
        if not self.ledger.apply(record):
            for listener in self.past_listeners if record.stay in self.ledger.past else ():
                listener(record)
            return False
        self._recent.append(record)
        if record.stay:
            self.need(record.stay)
        for listener in self.listeners:
            listener(record)
        return True

    def _receive(self, records: list[Record], from_disk: bool) -> None:
        self._inbox.append((records, from_disk))
        self._nudge()

    def _reconnected(self) -> None:
        self._republish = True
        self._nudge()

    def _nudge(self) -> None:
        with suppress(RuntimeError):  # The event loop has closed: the process is ending.
            self._wake()


def _past(folder: DataFolder) -> set[str]:
    try:
        return past_stays(folder)
    except OSError as error:
        raise unreadable(folder.stays, error.strerror) from None
