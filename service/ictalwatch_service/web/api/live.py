"""The websocket that pushes beds, alarms, measures and waveforms."""

import asyncio
import json
import secrets
from contextlib import suppress

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from ictalwatch_bus.descriptions import preview_of
from ictalwatch_service.notify.screens import confirm_screen
from ictalwatch_service.ward.fanout import Overrun, Viewer
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.web.api.access import Display, identify
from ictalwatch_service.web.api.common import Ward
from ictalwatch_service.web.guard import client_address

router = APIRouter()

_STALLED_S = 10
_TRY_AGAIN = 1013
_RECHECK_S = 2


@router.websocket("/live")
async def live(
    socket: WebSocket,
    ward: Ward,
    user: Display,
    bed: str | None = None,
    preview: str | None = None,
    screen: bool | None = None,
    unit: str | None = None,
) -> None:
    """`screen` says whether a drill waits for it. By default, only with no `bed` or `preview`."""
    await socket.accept()
    name = f"{user} at {client_address(socket.scope)} ({secrets.token_hex(2)})"
    is_screen = bed is None and preview is None if screen is None else screen
    preview = preview_of(preview, unit) if preview and preview in ward.reports.streams else None
    viewer = Viewer(name, bed, preview, is_screen)
    ward.join(viewer)
    duties = (_send(socket, viewer), _listen(socket, ward, viewer), _while_allowed(socket))
    tasks = [asyncio.create_task(duty) for duty in duties]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        ward.fanout.watch(viewer, ())
        ward.leave(viewer)
        for task in tasks:
            task.cancel()
    # Closing waits for the client too, and this one may have stopped reading.
    with suppress(TimeoutError, RuntimeError, WebSocketDisconnect):
        await asyncio.wait_for(socket.close(_TRY_AGAIN), 1)


async def _send(socket: WebSocket, viewer: Viewer) -> None:
    with suppress(TimeoutError, Overrun, WebSocketDisconnect, RuntimeError):
        while True:
            messages = await viewer.next()
            async with asyncio.timeout(_STALLED_S):
                for message in messages:
                    key = "text" if isinstance(message, str) else "bytes"
                    await socket.send({"type": "websocket.send", key: message})


async def _listen(socket: WebSocket, ward: WardService, viewer: Viewer) -> None:
    while (message := await socket.receive())["type"] != "websocket.disconnect":
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            said = json.loads(message["text"])
            if said["type"] == "shown":
                confirm_screen(ward, viewer, str(said["alarm"]))
            elif said["type"] == "watch":
                ward.fanout.watch(viewer, ward.ledger.open_stays.keys() & said["stays"])
        await asyncio.sleep(0.01)  # A chatty client must not keep the server busy.


async def _while_allowed(socket: WebSocket) -> None:
    """Revoking a token must also end what it has opened."""
    while identify(socket):  # noqa: ASYNC110
        await asyncio.sleep(_RECHECK_S)
