"""Calls an outside address while the monitor works, so that its silence can be noticed."""

import asyncio

from ictalwatch.ward.technical_alarms import Condition
from ictalwatch_service.ward.service import WardService

HEARTBEAT = Condition("heartbeat", "The heartbeat does not get through", "low")
_LOOK_S = 1.0


async def keep_beating(ward: WardService) -> None:
    while True:
        settings, problem, pause = ward.settings.notify, None, _LOOK_S
        if settings.heartbeat and all(ward.readiness().values()):
            problem, pause = await _beat(settings.heartbeat), settings.heartbeat_s
        message = f"Its receiver was called, but {problem}. It may report this monitor as down."
        ward.server_alarms.set(HEARTBEAT, None, message if problem else None)
        await asyncio.sleep(pause)


async def _beat(url: str) -> str | None:
    import httpx

    from ictalwatch_service.notify.channels import TIMEOUT_S, cause_of
    from ictalwatch_service.notify.trust import system_context

    # Making the first client loads several libraries, which would stall the pages.
    client = await asyncio.to_thread(httpx.AsyncClient, timeout=TIMEOUT_S, verify=system_context())
    try:
        async with client, client.stream("GET", url) as response:
            response.raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return cause_of(error)
    return None
