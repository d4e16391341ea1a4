"""The profiles that a patient can be admitted with, and changing a bed's."""

import asyncio
from typing import Any

from fastapi import APIRouter
from pydantic import Field

from ictalwatch.contract import profiles
from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.base import Model
from ictalwatch.contract.profiles import Age, Band, Key, Profile
from ictalwatch.errors import UserError
from ictalwatch.pipeline.profile_check import check_profile
from ictalwatch.ward.admissions import Conflict
from ictalwatch_bus.clock import now
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.ward.views import BedView
from ictalwatch_service.web.api.access import Clinician, Display
from ictalwatch_service.web.api.common import Occupant, Ward

router = APIRouter(tags=["beds"])


class ProfileChoice(Model):
    profile: Key | None = Field(None, description="A name in /profiles. Null is the ward's rules.")
    target: Band | None = Field(None, description="Another band than the profile's own.")
    age: Age | None = None


@router.get("/profiles")
async def list_profiles(ward: Ward, _: Display) -> list[Profile]:
    return list(ward.settings.profiles.values())


@router.put("/beds/{bed}/profile")
async def set_profile(
    ward: Ward, user: Clinician, stay: Occupant, choice: ProfileChoice
) -> BedView:
    """Changes the fields that are given. A profile or a target replaces the patient's own rules."""
    given = choice.model_fields_set
    changes: dict[str, Any] = {"age": choice.age} if "age" in given else {}
    if given & {"profile", "target"}:
        kept = None if "profile" in given else stay.profile
        changes |= {"profile": await chosen(ward, stay.bed, choice, kept), "rules": None}
    if (current := ward.ledger.open_stays.get(stay.id)) is None:
        raise Conflict(f"The patient in bed {stay.bed} has been discharged; nothing was changed.")
    changed = current.revised(now(), user, **changes)
    await ward.commit(changed)
    return ward.bed(changed)


async def chosen(
    ward: WardService, bed: str, choice: ProfileChoice, otherwise: Profile | None = None
) -> Profile | None:
    """The stay's own copy. Raises UserError if one of its rules could never work."""
    settings = ward.settings
    profile = profiles.named(choice.profile, settings.profiles) if choice.profile else otherwise
    if profile is None:
        if choice.target:
            raise UserError("A target belongs to a profile. Choose one that has a target.")
        return None
    profile = profile.aiming_at(choice.target)
    own = (settings.analysis_of(one) for one in settings.beds if one.id == bed)
    analysis: Analysis = next(own, settings.analysis)
    await asyncio.to_thread(check_profile, profile, analysis)
    return profile
