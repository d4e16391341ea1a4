"""Sends results and reports to Redis. This traffic is lossy: when Redis is away it is dropped."""

import threading
import time
from collections import deque
from typing import NamedTuple

from redis import Redis

from ictalwatch.contract.frames import Frame
from ictalwatch.contract.keys import Keys
from ictalwatch.ward.status import WorkerStatus
from ictalwatch_bus.connection import FAILURES
from ictalwatch_bus.process import background
from ictalwatch_bus.redis_link import RETRY_S

# About 15 s of a bed: enough to fill the screen of a page that has just opened.
KEPT_FRAMES = 128
# A frame may hold eight hops, and so many of those would take 10 MB.
_KEPT_MS = 16_000
_KEPT_REPORTS = 200
_MOST_WAITING = 2048

_ADD_FRAMES = f"""
for index = 0, #KEYS / 2 - 1 do
  local results, epoch = KEYS[2 * index + 1], KEYS[2 * index + 2]
  if tonumber(ARGV[3 * index + 1]) >= tonumber(redis.call('GET', epoch) or 0) then
    local id = redis.call('XADD', results, 'MAXLEN', {KEPT_FRAMES}, '*',
      'text', ARGV[3 * index + 2], 'wave', ARGV[3 * index + 3])
    redis.call('XTRIM', results, 'MINID', string.format('%d', id:match('%d+') - {_KEPT_MS}))
    redis.call('EXPIRE', results, 60)
  end
end
"""


class _Entry(NamedTuple):
    stay: str
    epoch: int
    frame: Frame


class Publisher:
    def __init__(self, redis: Redis, keys: Keys) -> None:
        self._redis, self._keys = redis, keys
        self._add_frames = redis.register_script(_ADD_FRAMES)
        self._frames: deque[_Entry] = deque(maxlen=_MOST_WAITING)
        self._reports: deque[WorkerStatus] = deque(maxlen=1)
        self._due = threading.Event()
        background("result publisher", self._send_forever)

    def add(self, stay: str, epoch: int, frame: Frame) -> None:
        self._frames.append(_Entry(stay, epoch, frame))

    def report(self, status: WorkerStatus) -> None:
        self._reports.append(status)
        self.flush()

    def flush(self) -> None:
        if self._frames or self._reports:
            self._due.set()

    def _send_forever(self) -> None:
        while self._due.wait():
            self._due.clear()
            try:
                self._send()
            except FAILURES:
                time.sleep(RETRY_S)

    def _send(self) -> None:
        keys: list[str] = []
        values: list[int | bytes] = []
        for _ in range(len(self._frames)):
            stay, epoch, frame = self._frames.popleft()
            keys += (self._keys.results(stay), self._keys.epoch(stay))
            values += (epoch, *frame)
        if keys:
            self._add_frames(keys, values)
        if self._reports:
            report = self._reports.popleft().model_dump_json()
            self._redis.xadd(self._keys.status, {"report": report}, maxlen=_KEPT_REPORTS)
