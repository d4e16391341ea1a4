"""The websocket that pushes beds, alarms, measures and waveforms."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from ictalwatch_service.api.common import Display, Ward
from ictalwatch_service.fanout import Overrun, Viewer

router = APIRouter()

_STALLED_S = 10
_TRY_AGAIN = 1013


@router.websocket("/live")
async def live(
    socket: WebSocket, ward: Ward, _: Display, bed: str | None = None, preview: str | None = None
) -> None:
    await socket.accept()
    viewer = Viewer(bed, preview if preview in ward.liveness.streams else None)
    ward.join(viewer)
    tasks = [asyncio.create_task(_send(socket, viewer)), asyncio.create_task(_listen(socket))]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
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


async def _listen(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass
