"""Exports and reports take turns on one thread, behind anyone who is reading EEG."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TypeVar

from ictalwatch.errors import UserError

MOST_WAITING = 8
# A step waits this long for readers, so that constant reading slows exports and never stops them.
_GIVE_WAY_S = 0.5

T = TypeVar("T")


class Unavailable(UserError):
    """The request was sound, and will work later."""


class HeavyWork:
    """Use it from the event loop."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "heavy work")
        self._turn = asyncio.Lock()
        self._admitted = self._readers = 0
        self._nobody_reads = asyncio.Event()
        self._nobody_reads.set()

    @contextmanager
    def place(self) -> Iterator[None]:
        """Hold one for the whole of a request."""
        if self._admitted >= MOST_WAITING:
            raise Unavailable(
                f"{MOST_WAITING} exports and reports are being made already. Try again in a minute."
            )
        self._admitted += 1
        try:
            yield
        finally:
            self._admitted -= 1

    async def run(self, step: Callable[[], T]) -> T:
        async with self._turn:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._nobody_reads.wait(), _GIVE_WAY_S)
            return await asyncio.wrap_future(self._thread.submit(step))

    async def stream(self, chunks: Iterable[bytes]) -> AsyncIterator[bytes]:
        remaining = iter(chunks)
        while (chunk := await self.run(lambda: next(remaining, None))) is not None:
            yield chunk

    async def read(self, reading: Callable[[], T]) -> T:
        """For what a person is waiting to see. Heavy work pauses meanwhile."""
        self._readers += 1
        self._nobody_reads.clear()
        try:
            return await asyncio.to_thread(reading)
        finally:
            self._readers -= 1
            if not self._readers:
                self._nobody_reads.set()
