"""Gives each page its own queue, so that one that stops reading slows nobody."""

import asyncio
import time
from collections import deque
from collections.abc import Collection, Iterable
from itertools import groupby
from typing import Any

from redis import Redis

from ictalwatch.contract.keys import Keys
from ictalwatch_bus.connection import FAILURES, read_streams
from ictalwatch_bus.process import background
from ictalwatch_bus.redis_link import RETRY_S

Message = str | bytes

_MOST_FRAMES = 256
_RECENT_FRAMES = 128
_WATCHED_FRAMES = 56  # Enough for the 5 s of a tile.
_MOST_ALARMS = 5000
# A read costs more for each stream that it names, so with many it waits for more to gather.
_REST_S, _MANY = 0.008, 32


class Overrun(Exception):
    """The page is so far behind that it must connect again, and get the open alarms afresh."""


class Viewer:
    """Alarms are never dropped; of the beds only the newest matters; old frames are skipped."""

    def __init__(
        self, name: str, bed: str | None, preview: str | None, is_screen: bool = True
    ) -> None:
        """A page has one socket that `is_screen`, and may have others for its waveforms."""
        self.name, self.bed, self.preview, self.is_screen = name, bed, preview, is_screen
        self.channel: str | None = None  # The stay or preview whose frames it gets.
        self.watched: frozenset[str] = frozenset()  # Stays of which it gets the waveforms alone.
        self._certain: deque[str] = deque()
        self._beds: str | None = None
        self._frames: deque[list[Message]] = deque(maxlen=_MOST_FRAMES)
        self._waiting = asyncio.Event()

    def tell(self, message: str) -> None:
        if len(self._certain) <= _MOST_ALARMS:
            self._certain.append(message)
        self._waiting.set()

    def show_beds(self, message: str) -> None:
        self._beds = message
        self._waiting.set()

    @property
    def channels(self) -> frozenset[str]:
        return self.watched if self.channel is None else self.watched | {self.channel}

    def show(self, channel: str, frames: Iterable[list[Message]]) -> None:
        if channel != self.channel:
            newest = list(frames)[-_WATCHED_FRAMES:]
            frames = ([one for one in frame if isinstance(one, bytes)] for frame in newest)
        self._frames.extend(filter(None, frames))
        self._waiting.set()

    def tune(self, channel: str | None) -> None:
        """One patient's frames must never be drawn on the next one's page."""
        self.channel = channel
        self._frames.clear()

    def watch(self, stays: Collection[str]) -> None:
        self.watched = frozenset(stays)
        self._frames = deque(self._frames, maxlen=_MOST_FRAMES + _WATCHED_FRAMES * len(stays))

    async def next(self) -> list[Message]:
        while True:
            if len(self._certain) > _MOST_ALARMS:
                raise Overrun
            if self._beds:
                beds, self._beds = self._beds, None
                return [beds]
            if self._certain:
                return [self._certain.popleft()]
            if self._frames:
                return self._frames.popleft()
            self._waiting.clear()
            await self._waiting.wait()


class Fanout:
    """Reads from Redis only the stays that someone is looking at."""

    def __init__(self, redis: Redis, keys: Keys) -> None:
        self._redis, self._keys = redis, keys
        self.viewers: set[Viewer] = set()
        self._audiences: dict[str, set[Viewer]] = {}
        # The last frames of each, so that a page opens on a full screen of EEG.
        self._recent: dict[str, deque[list[Message]]] = {}
        self._watched: dict[str, object] = {}
        self._previews: frozenset[str] = frozenset()

    def start(self) -> None:
        loop = asyncio.get_running_loop()
        background("result reader", lambda: self._read_forever(loop))

    def tune(self, viewer: Viewer, channel: str | None) -> None:
        if channel != viewer.channel:
            before = viewer.channels
            viewer.tune(channel)
            self._subscribe(viewer, before)

    def watch(self, viewer: Viewer, stays: Collection[str]) -> None:
        before = viewer.channels
        viewer.watch(stays)
        self._subscribe(viewer, before)

    def _subscribe(self, viewer: Viewer, before: frozenset[str]) -> None:
        for channel in before - viewer.channels:
            self._audiences[channel].discard(viewer)
            if not self._audiences[channel]:
                del self._audiences[channel], self._recent[channel]
        for channel in viewer.channels - before:
            self._audiences.setdefault(channel, set()).add(viewer)
            viewer.show(channel, self._recent.setdefault(channel, deque(maxlen=_RECENT_FRAMES)))
        self._watched = dict(self._recent)
        self._previews = frozenset(
            one.channel for one in self.viewers if one.preview and one.channel
        )

    def _deliver(self, batch: list[tuple[str, object, list[Message]]]) -> None:
        for channel, entries in groupby(batch, key=lambda entry: entry[0]):
            if (recent := self._recent.get(channel)) is not None:
                frames = [frame for _, audience_id, frame in entries if audience_id is recent]
                recent.extend(frames)
                for viewer in self._audiences[channel]:
                    viewer.show(channel, frames)

    def _read_forever(self, loop: asyncio.AbstractEventLoop) -> None:
        positions: dict[str, bytes] = {}
        before: dict[str, object] = {}
        asked: frozenset[str] = frozenset()
        next_request = 0.0
        while not loop.is_closed():
            watched = self._watched
            channels = {self._keys.results(channel): channel for channel in watched}
            # A new audience starts from the oldest frame that Redis still has.
            positions = {
                key: positions[key] if before.get(channel) is watched[channel] else b"0"
                for key, channel in channels.items()
            }
            before = watched
            if not positions:
                time.sleep(0.02)
                continue
            try:
                if time.monotonic() > next_request or self._previews - asked:
                    next_request = time.monotonic() + 1
                    asked = self._previews
                    self._tell_workers(asked, watched.keys() - asked)
                entries = read_streams(self._redis, positions)
            except FAILURES:
                time.sleep(RETRY_S)
                continue
            batch = [(channels[key], watched[channels[key]], _messages(f)) for key, _, f in entries]
            if batch and not loop.is_closed():
                loop.call_soon_threadsafe(self._deliver, batch)
                time.sleep(_REST_S * min(len(positions), _MANY) / _MANY)

    def _tell_workers(self, previews: Collection[str], stays: Collection[str]) -> None:
        clock: Any = self._redis.time()
        for key, members in ((self._keys.previews, previews), (self._keys.watched, stays)):
            if members:
                self._redis.zadd(key, dict.fromkeys(members, clock[0]))
                self._redis.zremrangebyscore(key, "-inf", clock[0] - 60)


def _messages(fields: dict[bytes, bytes]) -> list[Message]:
    text, wave = fields.get(b"text"), fields.get(b"wave")
    return [*(text.decode().split("\n") if text else ()), *([wave] if wave else ())]
