"""Who is asking, and whether their role allows it. Every route depends on one of the three."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Any

from fastapi import Depends, HTTPException
from starlette.requests import HTTPConnection

from ictalwatch.ward.records import Role, Token
from ictalwatch_bus.clock import now
from ictalwatch_service.admin import accounts
from ictalwatch_service.launch.listener import is_loopback
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.web.guard import client_address

ROLES: tuple[Role, ...] = ("display", "clinician", "admin")
LOCAL_USER = "local user"
_RENEW_AFTER = timedelta(minutes=30)


@dataclass(frozen=True)
class Identity:
    name: str
    role: Role
    token: Token | None


def cookie_name(ward: WardService) -> str:
    # Cookies ignore the port, so two wards on one machine would overwrite each other's.
    return f"ictalwatch-{ward.replica.keys.ward}"


def identify(connection: HTTPConnection) -> Identity | None:
    ward: WardService = connection.app.state.ward
    if not accounts.any_exist(ward.ledger):
        local = is_loopback(client_address(connection.scope))
        return Identity(LOCAL_USER, "admin", None) if local else None
    scheme, _, bearer = connection.headers.get("authorization", "").partition(" ")
    cookie = connection.cookies.get(cookie_name(ward), "")
    secret = bearer.strip() if scheme.lower() == "bearer" else cookie
    token = ward.ledger.get(Token, accounts.token_id(secret))
    if token is None or (account := accounts.holder(ward.ledger, token, now())) is None:
        return None
    if token.expires and token.expires - now() < accounts.SESSION_IDLE - _RENEW_AFTER:
        ward.replica.write(token.revised(now(), expires=now() + accounts.SESSION_IDLE))
    return Identity(account.name, account.role, token)


def _at_least(role: Role) -> Any:
    async def name_of_user(connection: HTTPConnection) -> str:
        if (identity := identify(connection)) is None:
            detail = "Sign in, or send an API token as `Authorization: Bearer …`."
            raise HTTPException(401, detail, {"www-authenticate": "Bearer"})
        if ROLES.index(identity.role) < ROLES.index(role):
            raise HTTPException(
                403, f"This needs the role {role}, and {identity.name} has {identity.role}."
            )
        return identity.name

    return Depends(name_of_user)


Display = Annotated[str, _at_least("display")]
Clinician = Annotated[str, _at_least("clinician")]
Admin = Annotated[str, _at_least("admin")]
