import asyncio
import threading
from contextlib import ExitStack

import pytest

from ictalwatch_service.ward import heavy_work
from ictalwatch_service.ward.heavy_work import MOST_WAITING, HeavyWork, Unavailable


def test_a_full_queue_refuses_until_a_place_is_free():
    heavy = HeavyWork()
    with ExitStack() as places:
        for _ in range(MOST_WAITING):
            places.enter_context(heavy.place())
        with pytest.raises(Unavailable, match="Try again"):
            places.enter_context(heavy.place())
    with heavy.place():
        assert asyncio.run(heavy.run(lambda: "made")) == "made"


def test_an_export_gives_way_to_a_reader(monkeypatch):
    monkeypatch.setattr(heavy_work, "_GIVE_WAY_S", 600)
    heavy, done, may_end = HeavyWork(), [], threading.Event()

    async def both():
        reading = asyncio.create_task(heavy.read(lambda: may_end.wait() and done.append("read")))
        export = asyncio.create_task(heavy.run(lambda: done.append("export")))
        await asyncio.wait([export], timeout=0.1)
        may_end.set()
        await asyncio.gather(reading, export)

    asyncio.run(both())
    assert done == ["read", "export"]
