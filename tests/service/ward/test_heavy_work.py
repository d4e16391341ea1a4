import asyncio
import os
from contextlib import ExitStack
from functools import partial

import psutil
import pytest

from ictalwatch.errors import UserError
from ictalwatch_bus.connection import connect
from ictalwatch_service.jobs import heavy as process
from ictalwatch_service.ward import heavy_work
from ictalwatch_service.ward.heavy_work import MOST_WAITING, HeavyWork, Unavailable
from tests.harness import wait_for

TWO_CHUNKS = partial(tuple, ["heading", [b"one", b"two"]])


@pytest.fixture
def heavy():
    yield (work := HeavyWork())
    work._end()


def test_a_full_queue_refuses_until_a_place_is_free(heavy):
    async def fill():
        with ExitStack() as places:
            for _ in range(MOST_WAITING):
                places.enter_context(heavy.place())
            with pytest.raises(Unavailable, match="Try again"):
                places.enter_context(heavy.place())
        with heavy.place():
            return "admitted"

    assert asyncio.run(fill()) == "admitted"


def test_work_is_done_at_low_priority_by_a_process_that_ends_when_idle(heavy, monkeypatch):
    monkeypatch.setattr(heavy_work, "_IDLE_S", 0)

    async def use():
        with heavy.place():
            await heavy.run(partial(print, "a library's chatter", flush=True))
            worker = psutil.Process(await heavy.run(os.getpid))
            assert worker.nice() == min(os.nice(0) + 10, 19)
            heading, chunks = await heavy.stream(TWO_CHUNKS)
            assert (heading, [one async for one in chunks]) == ("heading", [b"one", b"two"])
            with pytest.raises(UserError, match="is not understood"):
                await heavy.run(partial(connect, "nonsense"))
            await heavy.stream(TWO_CHUNKS)  # Its client leaves at once.
            with pytest.raises(RuntimeError, match="KeyError"):
                await heavy.run(partial(process.next_chunk, 1))
        await asyncio.to_thread(wait_for, lambda: not worker.is_running(), "the process to end")

    asyncio.run(use())


def test_a_download_whose_process_dies_fails_instead_of_ending_early(heavy):
    async def interrupt():
        _, chunks = await heavy.stream(TWO_CHUNKS)
        assert await anext(chunks) == b"one"
        with pytest.raises(Unavailable, match="stopped"):
            await heavy.run(partial(os._exit, 1))
        with pytest.raises(RuntimeError):
            await anext(chunks)
        return await heavy.run(partial(str, "the next is made"))

    assert asyncio.run(interrupt()) == "the next is made"
