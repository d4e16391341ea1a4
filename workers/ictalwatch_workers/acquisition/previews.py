"""Shows a stream's signal and labels before it is given to a patient. Nothing is recorded."""

import time
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any

from pylsl.util import LostError
from redis import Redis

from ictalwatch.contract import frames
from ictalwatch.contract.analysis import HIGHEST_RATE, RATE
from ictalwatch.contract.keys import Keys
from ictalwatch.contract.streams import MOST_CHANNELS, Setup
from ictalwatch.pipeline.conditioning.resampler import Resampler
from ictalwatch_bus import descriptions
from ictalwatch_bus.connection import FAILURES
from ictalwatch_bus.process import background
from ictalwatch_workers.acquisition.discovery import Directory, Unreachable, subscribe
from ictalwatch_workers.acquisition.feed import Feed
from ictalwatch_workers.publisher import Publisher

_MOST = 8
# Beds connect through the same pool, and a stream that does not answer holds a thread.
_MOST_DESCRIBED = 2
_ASKED_WITHIN_S = 3
_LOOK_S = 0.5


class _Preview:
    def __init__(self, directory: Directory, preview: str) -> None:
        uid, unit = descriptions.parse_preview(preview)
        inlet, self.stream = directory.open(uid)
        subscribe(inlet)
        self._feed = Feed(inlet, self.stream.set_up(Setup(unit=unit)))
        self._resampler = Resampler(self.stream.channel_count, self.stream.rate)
        self._names = [channel.name for channel in self.stream.channels]
        self._time = time.time()

    def frames(self, now: float) -> list[frames.Frame]:
        made = []
        for piece in self._feed.pull(now):
            if gap := piece.jump is not None:
                self._resampler.reset()
                self._time = max(self._time, time.time())
            signal = self._resampler.push(piece.samples.copy(order="C"))
            wave = frames.wave_message(self.stream.uid, self._names, self._time, RATE, gap, signal)
            self._time += signal.shape[1] / RATE
            made.append(frames.Frame(b"", wave))
        return made


class Previews:
    def __init__(
        self,
        redis: Redis,
        keys: Keys,
        worker: str,
        directory: Directory,
        pool: Executor,
        publisher: Publisher,
    ) -> None:
        self._redis, self._keys, self._worker = redis, keys, worker
        self._directory, self._pool, self._publisher = directory, pool, publisher
        self._wanted: frozenset[str] = frozenset()
        self._open: dict[str, Future[_Preview]] = {}
        self._describing: dict[str, Future[None]] = {}
        background("previews", self._look_forever)

    def step(self, now: float) -> None:
        for preview in self._open.keys() - self._wanted:
            del self._open[preview]
        for preview in self._wanted:
            if preview not in self._open:
                self._open[preview] = self._pool.submit(_Preview, self._directory, preview)
            elif self._open[preview].done():
                try:
                    for frame in self._open[preview].result().frames(now):
                        self._publisher.add(preview, 0, frame)
                except (Unreachable, LostError):
                    self._wanted -= {preview}

    def _look_forever(self) -> None:
        while True:
            time.sleep(_LOOK_S)
            with suppress(*FAILURES):
                self._wanted = frozenset(self._ours())
                busy = {uid: one for uid, one in self._describing.items() if not one.done()}
                asked = descriptions.asked(self._redis, self._keys) & self._directory.streams.keys()
                for uid in list(asked - busy.keys())[: _MOST_DESCRIBED - len(busy)]:
                    busy[uid] = self._pool.submit(self._describe, uid)
                self._describing = busy

    def _describe(self, uid: str) -> None:
        """It does not subscribe, which would start a replay."""
        with suppress(Unreachable, *FAILURES):
            descriptions.answer(self._redis, self._keys, self._directory.open(uid)[1])

    def _ours(self) -> list[str]:
        """Of the streams that someone asks to see, those that this worker is first to take."""
        clock: Any = self._redis.time()
        asked: Any = self._redis.zrevrangebyscore(
            self._keys.previews, "+inf", clock[0] - _ASKED_WITHIN_S, start=0, num=_MOST
        )
        ours = []
        for preview in map(bytes.decode, asked):
            stream = self._directory.streams.get(descriptions.parse_preview(preview)[0])
            small = stream and stream.channel_count <= MOST_CHANNELS
            if stream and small and stream.is_signal and 1 <= stream.rate <= 4 * HIGHEST_RATE:
                lease = self._keys.lease(preview)
                holder = self._redis.set(lease, self._worker, nx=True, get=True, ex=_ASKED_WITHIN_S)
                if holder in (None, self._worker.encode()):
                    self._redis.expire(lease, _ASKED_WITHIN_S)
                    ours.append(preview)
        return ours
