"""Signing in and out."""

import asyncio
import math
import time
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field, SecretStr

from ictalwatch.contract.base import Model
from ictalwatch.ward.records import Role
from ictalwatch_bus.clock import now
from ictalwatch_service.admin import accounts
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.web.api.access import Display, cookie_name, identify
from ictalwatch_service.web.api.common import Ward
from ictalwatch_service.web.guard import client_address
from ictalwatch_service.web.throttle import Throttle

router = APIRouter(tags=["session"])

_LONGEST_COOKIE_S = 400 * 24 * 3600  # Browsers keep none longer.
# The limit on a name from anywhere is loose, so that a stranger cannot easily lock a nurse out.
_BY_NAME_AND_ADDRESS = Throttle(5, 1 / 60)
_BY_ADDRESS = Throttle(30, 1 / 10)
_BY_NAME = Throttle(100, 1 / 10)
# Argon2 takes 64 MB and a core for each password.
_HASHING = asyncio.Semaphore(1)


class Credentials(Model):
    name: Annotated[str, Field(max_length=200)]
    password: SecretStr


class Session(BaseModel):
    name: str
    role: Role
    accounts: bool


@router.get("/session")
async def who_am_i(ward: Ward, name: Display, request: Request, response: Response) -> Session:
    """`accounts` is false while the monitor has none, and so serves this machine alone."""
    identity = identify(request)
    if secret := request.cookies.get(cookie_name(ward)):
        _set_cookie(ward, request, response, secret)
    role = identity.role if identity else "display"
    return Session(name=name, role=role, accounts=accounts.any_exist(ward.ledger))


@router.post("/session")
async def sign_in(ward: Ward, given: Credentials, request: Request, response: Response) -> Session:
    name, address = accounts.account_id(given.name), client_address(request.scope)
    limits = ((_BY_NAME_AND_ADDRESS, (name, address)), (_BY_ADDRESS, address), (_BY_NAME, name))
    for throttle, key in limits:
        if wait := math.ceil(throttle.take(key, time.monotonic())):
            detail = f"Too many wrong passwords. Try again in {wait} s."
            raise HTTPException(429, detail, {"retry-after": str(wait)})
    account = accounts.find(ward.ledger, name)
    async with _HASHING:
        password = given.password.get_secret_value()
        correct = await asyncio.to_thread(accounts.verify_password, account, password)
    if not (account and correct):
        # People type their password into the name field, so an unknown name is not recorded.
        await ward.note(account.name if account else "unknown", "failed sign-in", address)
        raise HTTPException(401, "The name or the password is wrong.")
    for throttle, key in limits:
        throttle.give_back(key)
    secret, token = accounts.issue(account, now(), account.name, label=None)
    await ward.commit(token)
    _set_cookie(ward, request, response, secret)
    return Session(name=account.name, role=account.role, accounts=True)


@router.delete("/session", status_code=204)
async def sign_out(ward: Ward, name: Display, request: Request, response: Response) -> None:
    """Revokes the session or the API token that the request came with."""
    if (identity := identify(request)) and identity.token:
        await ward.commit(identity.token.revised(now(), name, revoked=True))
    response.delete_cookie(cookie_name(ward))


def _set_cookie(ward: WardService, request: Request, response: Response, secret: str) -> None:
    # Lax, so that the link in a pager message opens signed in.
    response.set_cookie(
        cookie_name(ward),
        secret,
        max_age=_LONGEST_COOKIE_S,
        httponly=True,
        samesite="lax",
        secure=request.url.scheme == "https",
    )
