"""Puts the routes, the pages and the guard together, and serves them."""

import asyncio
import os
import signal
import socket
import sys
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from functools import cache, partial
from typing import Any

import uvicorn
from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Router

from ictalwatch import __version__
from ictalwatch.errors import UserError
from ictalwatch_bus.process import log
from ictalwatch_service.history.ageing import keep_ageing
from ictalwatch_service.history.index import Index
from ictalwatch_service.notify.heartbeat import keep_beating
from ictalwatch_service.notify.notifier import Notifier
from ictalwatch_service.notify.screens import expect_screens
from ictalwatch_service.ward.retention import keep_measuring_disk
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.web.api import (
    alarms,
    audit,
    beds,
    daily_reports,
    events,
    exports,
    files,
    handover,
    health,
    history,
    live,
    montages,
    overview,
    profiles,
    replays,
    reviews,
    seizures,
    session,
    stays,
    what_if,
)
from ictalwatch_service.web.guard import Guard
from ictalwatch_service.web.pages import Pages
from ictalwatch_service.web.refusals import refusal

_PREFIX = "/api/v1"
_API = (
    beds,
    alarms,
    overview,
    stays,
    events,
    replays,
    reviews,
    seizures,
    audit,
    history,
    exports,
    daily_reports,
    handover,
    what_if,
    files,
    profiles,
    montages,
    session,
    live,
)


def create_app(ward: WardService) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.index = index = Index(ward)
        await ward.start()
        app.state.notifier = notifier = Notifier(ward)
        ward.replica.listeners.append(partial(expect_screens, ward))
        # `review` runs in a terminal, and must end when that closes.
        hang_up = ward.reload if ward.monitors else partial(signal.raise_signal, signal.SIGTERM)
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hang_up)
        duties = [ward.keep_watch(), ward.files.keep_analysing(), keep_ageing(ward, index)]
        duties.append(index.keep_current())
        if ward.monitors:
            duties += [notifier.keep_sending(), keep_beating(ward), keep_measuring_disk(ward)]
        tasks = [asyncio.create_task(_vital(duty)) for duty in duties]
        yield
        for task in tasks:
            task.cancel()
        ward.heavy.close()
        ward.replica.close()

    # FastAPI's own schema route checks no role, and its pages load scripts from the internet.
    app = FastAPI(lifespan=lifespan, openapi_url=None)
    app.state.ward = ward
    app.openapi = _schema  # type: ignore[method-assign]
    # Mounted, because `include_router` would build every route a second time, at every start.
    api = [route for module in _API for route in module.router.routes]
    app.mount(_PREFIX, Router(api, redirect_slashes=False))
    app.mount("", Router(health.router.routes, redirect_slashes=False))
    app.add_middleware(Pages)
    app.add_middleware(Guard, ward=ward)
    for mistake in (UserError, RequestValidationError, ValidationError, HTTPException):
        app.add_exception_handler(mistake, refusal)
    return app


def run(ward: WardService, listener: socket.socket) -> None:
    sys.setswitchinterval(0.001)  # The event loop must not wait long for a busy thread.
    tls = ward.settings.tls
    config = uvicorn.Config(
        create_app(ward),
        log_level="warning",
        access_log=False,
        server_header=False,
        # Compressing EEG triples the process's load and saves little.
        ws_per_message_deflate=False,
        ws_max_size=4096,
        ssl_certfile=tls.certificate if tls else None,
        ssl_keyfile=tls.key if tls else None,
        # A client that has stopped reading must not hold up Ctrl-C.
        timeout_graceful_shutdown=1,
    )
    uvicorn.Server(config).run([listener])


@cache
def _schema() -> dict[str, Any]:
    described = FastAPI(title="ictalwatch", version=__version__)
    for module in _API:
        described.include_router(module.router, prefix=_PREFIX)
    described.include_router(health.router)
    return described.openapi()


async def _vital(duty: Coroutine[Any, Any, None]) -> None:
    """A server that answers but has stopped watching would look calm, so it must die instead."""
    try:
        await duty
    except Exception:
        log.exception("a task failed, so the process stops")
        os._exit(1)
