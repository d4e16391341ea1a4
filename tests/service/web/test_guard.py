import asyncio
from types import SimpleNamespace

import httpx
from fastapi import Response

from ictalwatch_service.web import guard


def test_a_flood_is_refused_but_acknowledging_still_works(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(guard, "time", clock)
    transport = httpx.ASGITransport(guard.Guard(Response(), ward=None))

    async def statuses(*paths):
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
            return [(await client.get(path)).status_code for path in paths]

    flood = ["/beds"] * guard.REQUESTS_AT_ONCE
    assert set(asyncio.run(statuses(*flood))) == {200}
    assert asyncio.run(statuses("/beds", "/alarms/a/acknowledge")) == [429, 200]
    clock.monotonic = lambda: 1.0
    assert asyncio.run(statuses("/beds")) == [200]
