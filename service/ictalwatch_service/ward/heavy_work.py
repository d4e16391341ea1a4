"""Exports and reports take turns in another process, which has low priority.

On a thread of the web server they would hold Python's lock, and so delay every page and alarm.
"""

import asyncio
import pickle
import subprocess
import sys
import weakref
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from typing import Any, TypeVar

from ictalwatch.errors import UserError
from ictalwatch_service.jobs import heavy

MOST_WAITING = 8
# The process ends when it has had no work for this long, and its memory is free again.
_IDLE_S = 600.0

T = TypeVar("T")


class Unavailable(UserError):
    """The request was sound, and will work later."""


class HeavyWork:
    """Use it from the event loop. The work and its result are pickled, so give no closure."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "heavy work")
        self._process: subprocess.Popen[bytes] | None = None
        self._admitted = 0
        self._idle: asyncio.TimerHandle | None = None
        self._keys = count()
        self._abandoned: deque[int] = deque()

    @contextmanager
    def place(self) -> Iterator[None]:
        """Hold one for the whole of a request."""
        if self._admitted >= MOST_WAITING:
            raise Unavailable(
                f"{MOST_WAITING} exports and reports are being made already. Try again in a minute."
            )
        self._admitted += 1
        if self._idle:
            self._idle.cancel()
        try:
            yield
        finally:
            self._admitted -= 1
            if not self._admitted:
                loop = asyncio.get_running_loop()
                self._idle = loop.call_later(_IDLE_S, self._thread.submit, self._end)

    async def run(self, work: Callable[[], T]) -> T:
        result: T = await asyncio.wrap_future(self._thread.submit(self._ask, work))
        return result

    async def stream(
        self, work: Callable[[], tuple[T, Iterable[bytes]]]
    ) -> tuple[T, AsyncIterator[bytes]]:
        """For work that gives a heading and chunks. Each chunk is made when it is wanted."""
        key = next(self._keys)

        async def chunks() -> AsyncIterator[bytes]:
            while (chunk := await self.run(partial(heavy.next_chunk, key))) is not None:
                yield chunk

        # Not `finally`: a client may leave before the first chunk is asked for.
        weakref.finalize(remaining := chunks(), self._abandoned.append, key)
        return await self.run(partial(heavy.begin, key, work)), remaining

    def close(self) -> None:
        """Without this, the server could not exit before the work that is under way was done."""
        self._thread.shutdown(wait=False, cancel_futures=True)
        if process := self._process:
            process.kill()

    def _ask(self, work: Callable[[], object]) -> Any:
        if self._process is None or self._process.poll() is not None:
            self._end()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {heavy.__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
        requests, replies = self._process.stdin, self._process.stdout
        assert requests
        assert replies
        abandoned = [self._abandoned.popleft() for _ in range(len(self._abandoned))]
        try:
            requests.write(pickle.dumps((abandoned, work)))
            requests.flush()
            outcome = pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._end()
            raise Unavailable(
                "The process that makes exports and reports stopped, perhaps for lack of memory. "
                "Try again, or ask for a shorter span."
            ) from None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _end(self) -> None:
        if process := self._process:
            process.kill()
            with suppress(OSError), process:  # Closes its pipes, and waits for it.
                self._process = None
