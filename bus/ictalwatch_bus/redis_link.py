"""Carries records through Redis Streams, off the threads that must not wait."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue

from redis import Redis

from ictalwatch.contract.keys import Keys
from ictalwatch.ward.records import Acknowledgement, Alarm, Record, parse
from ictalwatch.ward.status import SILENCE_S
from ictalwatch_bus.connection import FAILURES, read_streams
from ictalwatch_bus.process import background, log

RETRY_S = 0.25
_KEPT_ENTRIES = 10_000
_REMEMBERED_S = 24 * 3600
_MOST_AT_ONCE = 200

# Adds a record unless its writer has been fenced off, or it has been added before.
_PUBLISH = f"""
local rank, epoch = tonumber(ARGV[2]), tonumber(ARGV[3])
if epoch and epoch < tonumber(redis.call('GET', KEYS[3]) or 0) then return 0 end
local known = redis.call('GET', KEYS[2])
if known and rank <= tonumber(known) then return 0 end
redis.call('XADD', KEYS[1], 'MAXLEN', '~', {_KEPT_ENTRIES}, '*', 'record', ARGV[1])
redis.call('SET', KEYS[2], ARGV[2], 'EX', {_REMEMBERED_S})
return 1
"""


class RedisLink:
    def __init__(self, redis: Redis, keys: Keys) -> None:
        self._redis, self._keys = redis, keys
        self._queue: SimpleQueue[tuple[Record, int | None]] = SimpleQueue()
        self._heard = time.monotonic()
        self._error = ""

    def start(
        self, deliver: Callable[[list[Record]], None], on_reconnect: Callable[[], None]
    ) -> None:
        """`on_reconnect` is called whenever Redis may have lost what it was told."""
        background("record publisher", self._publish_forever)
        background("record reader", lambda: self._follow(deliver, on_reconnect))

    @property
    def problem(self) -> str | None:
        # A little under the beds' limit, so that their alarms can name Redis as the cause.
        if time.monotonic() - self._heard < SILENCE_S - 0.5:
            return None
        return self._error or "it does not answer"

    def publish(self, record: Record, epoch: int | None = None) -> None:
        self._queue.put((record, epoch))

    def _publish_forever(self) -> None:
        waiting: dict[tuple[str, str, int], tuple[Record, int | None]] = {}
        while True:
            with suppress(Empty):
                while len(waiting) < _MOST_AT_ONCE:
                    record, epoch = self._queue.get(block=not waiting)
                    waiting[record.type, record.id, record.rank] = record, epoch
            try:
                self._send(list(waiting.values()))
                waiting.clear()
            except FAILURES:
                time.sleep(RETRY_S)

    def _send(self, records: list[tuple[Record, int | None]]) -> None:
        batch = self._redis.pipeline(transaction=False)
        for record, epoch in records:
            batch.eval(
                _PUBLISH,
                3,
                self._keys.alarms
                if isinstance(record, Alarm | Acknowledgement)
                else self._keys.records,
                self._keys.rank(record.type, record.id),
                self._keys.epoch(record.stay or ""),
                record.model_dump_json(),
                str(record.rank),
                "" if epoch is None else str(epoch),
            )
        batch.execute()

    def _follow(
        self, deliver: Callable[[list[Record]], None], on_reconnect: Callable[[], None]
    ) -> None:
        generation = None
        positions: dict[str, bytes] = {}
        while True:
            try:
                # The key is new whenever the server has come back empty.
                fresh = secrets.token_hex(4).encode()
                current = self._redis.set(self._keys.named("generation"), fresh, nx=True, get=True)
                if (current or fresh) != generation:
                    generation = current or fresh
                    positions = dict.fromkeys((self._keys.records, self._keys.alarms), b"0")
                    on_reconnect()
                entries = read_streams(self._redis, positions)
            except FAILURES as error:
                if generation is not None:
                    log.warning("lost Redis", cause=str(error))
                generation, self._error = None, str(error).rstrip(".")
                time.sleep(RETRY_S)
                continue
            self._heard, self._error = time.monotonic(), ""
            if records := [r for *_, fields in entries if (r := _decode(fields))]:
                deliver(records)


def _decode(fields: dict[bytes, bytes]) -> Record | None:
    try:
        return parse(fields[b"record"])
    except (KeyError, ValueError):
        log.warning("skipped an entry in Redis that is no record")
        return None
