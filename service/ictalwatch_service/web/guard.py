"""Refuses, before any route is looked up, what is foreign, too large or too frequent."""

import math
import socket
import time
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ictalwatch_service.admin import accounts
from ictalwatch_service.launch.listener import is_loopback
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.web.throttle import Throttle

LARGEST_BODY = 256 * 1024
REQUESTS_A_SECOND, REQUESTS_AT_ONCE = 100, 1000
MOST_VIEWERS = 1000
UPLOAD_PATH = "/api/v1/files"

_POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "frame-ancestors 'none'; form-action 'self'"
)
_HEADERS = {
    "content-security-policy": _POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, ward: WardService) -> None:
        self._app, self._ward = app, ward
        self._requests = Throttle(REQUESTS_AT_ONCE, REQUESTS_A_SECOND)
        self._own_name = socket.gethostname().lower()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        is_upload = scope["path"] == UPLOAD_PATH
        room = largest = self._ward.settings.largest_upload_mb << 20 if is_upload else LARGEST_BODY

        async def receive_within_limit() -> Message:
            nonlocal room
            message = await receive()
            room -= len(message.get("body", b""))
            if room < 0:
                raise HTTPException(413, _too_large(largest))
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._refusal(scope, largest) or self._app
        await app(scope, receive_within_limit, send_with_headers)

    def _refusal(self, scope: Scope, largest: int) -> JSONResponse | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", ""), headers.get("origin")
        # A name that someone else controls can be pointed at this machine.
        if not self._is_ours(host, scope):
            remedy = "If it is this monitor's, add it to `hosts` in the settings."
            return _refuse(400, f"This monitor does not answer to that host name. {remedy}")
        if origin is not None and not self._is_own_page(origin.lower(), host.lower()):
            remedy = "Behind a proxy, set `link` in the settings to the address in the browser."
            return _refuse(403, f"Other web pages may not use this monitor. {remedy}")
        length = headers.get("content-length", "")
        if length.isdecimal() and (len(length) > 18 or int(length) > largest):
            return _refuse(413, _too_large(largest))
        if scope["type"] == "websocket" and len(self._ward.fanout.viewers) >= MOST_VIEWERS:
            return _refuse(503, f"{MOST_VIEWERS} pages are open on this server. Add another.")
        # Whatever else shares a nurse's address, it must not keep them from acknowledging.
        urgent = scope["path"].endswith("/acknowledge")
        if wait := self._requests.take((client_address(scope), urgent), time.monotonic()):
            refusal = _refuse(429, f"Too many requests. Keep under {REQUESTS_A_SECOND} a second.")
            refusal.headers["retry-after"] = str(math.ceil(wait))
            return refusal
        return None

    def _is_own_page(self, origin: str, host: str) -> bool:
        """A proxy may pass on the host's name without its port. Then `link` says which it is."""
        if origin.partition("://")[2] == host:
            return True
        link = urlsplit(self._ward.settings.link or "")
        name = f"[{link.hostname}]" if ":" in (link.hostname or "") else link.hostname
        return host == name and origin == f"{link.scheme}://{name}:{link.port}"

    def _is_ours(self, host: str, scope: Scope) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            return False
        if not name or "@" in host:
            return False
        if is_loopback(name):
            return True
        settings = self._ward.settings
        own = (
            self._own_name,
            (scope.get("server") or [""])[0],
            urlsplit(settings.link or "").hostname,
        )
        return accounts.any_exist(self._ward.ledger) and name in (*own, *settings.hosts)


def client_address(scope: Scope) -> str:
    return str((scope.get("client") or [""])[0])


def _too_large(largest: int) -> str:
    size = f"{largest >> 20} MB" if largest > LARGEST_BODY else f"{largest >> 10} kB"
    return f"The request is over the limit of {size}."


def _refuse(status: int, detail: str) -> JSONResponse:
    return JSONResponse({"detail": detail}, status)
