"""Montages that readers make, keep and share."""

import secrets

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, Field

from ictalwatch.contract.base import Model, Name
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.montages import Derivations, Montage, check_room, visible_to
from ictalwatch_bus.clock import now
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.web.api.access import Clinician, Display, identify
from ictalwatch_service.web.api.common import Ward

router = APIRouter(tags=["montages"])


class NewMontage(Model):
    name: Name
    rows: Derivations
    shared: bool = False


class ChangedMontage(NewMontage):
    revision: int | None = Field(None, description="Refuse unless this is still the newest.")


class MontageView(BaseModel):
    id: str
    name: str
    rows: Derivations
    owner: str
    shared: bool
    revision: int


@router.get("/montages")
async def list_montages(ward: Ward, user: Display) -> list[MontageView]:
    """The user's own and the shared ones, by name."""
    return [MontageView(**dict(one)) for one in visible_to(user, ward.ledger.all(Montage))]


@router.post("/montages", status_code=201)
async def add_montage(ward: Ward, user: Clinician, new: NewMontage) -> MontageView:
    montage = Montage(id=secrets.token_hex(6), at=now(), owner=user, **dict(new))
    return await _keep(ward, montage.revised(now(), user))


@router.put("/montages/{id}")
async def change_montage(
    ward: Ward, user: Clinician, request: Request, id: str, changed: ChangedMontage
) -> MontageView:
    montage = _own(ward, request, user, id)
    if changed.revision not in (None, montage.revision):
        raise Conflict(
            f"{montage.by} changed this montage while you were editing it, so nothing was saved. "
            "Save yours as a copy, or open it again."
        )
    changes = {"name": changed.name, "rows": changed.rows, "shared": changed.shared}
    return await _keep(ward, montage.revised(now(), user, **changes))


@router.delete("/montages/{id}", status_code=204)
async def delete_montage(ward: Ward, user: Clinician, request: Request, id: str) -> None:
    await ward.commit(_own(ward, request, user, id).revised(now(), user, removed=True))


def _own(ward: WardService, request: Request, user: str, montage_id: str) -> Montage:
    visible = visible_to(user, ward.ledger.all(Montage))
    if (montage := next((one for one in visible if one.id == montage_id), None)) is None:
        raise HTTPException(404, "There is no such montage. It may have been deleted.")
    identity = identify(request)
    if montage.owner != user and not (identity and identity.role == "admin"):
        raise HTTPException(
            403, f"Only {montage.owner} or an admin can change this montage. Save it as a copy."
        )
    return montage


async def _keep(ward: WardService, montage: Montage) -> MontageView:
    check_room(montage, ward.ledger.all(Montage))
    await ward.commit(montage)
    return MontageView(**dict(montage))
