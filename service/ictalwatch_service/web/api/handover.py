"""A stay's handover note."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from ictalwatch.contract.base import Model, Text
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.daily_reports import Handover
from ictalwatch_bus.clock import now
from ictalwatch_service.ward.views import HandoverView, handover_view
from ictalwatch_service.web.api.access import Clinician
from ictalwatch_service.web.api.common import AnyStay, Ward

router = APIRouter(tags=["daily reports"])


class NewHandover(Model):
    text: Annotated[Text, Field(max_length=2000, description="Empty takes the note away.")]
    replaces: Text | None = Field(None, description="Refuse unless the note still says this.")


@router.put("/stays/{stay}/handover")
async def set_handover(
    ward: Ward, user: Clinician, stay: AnyStay, new: NewHandover
) -> HandoverView | None:
    known = ward.ledger.get(Handover, stay.id)
    known = known or Handover(id=stay.id, stay=stay.id, at=now(), text="")
    if known.text != new.text:
        if new.replaces not in (None, known.text):
            raise Conflict(
                f"{known.by} has changed the note meanwhile, so yours was not saved. Theirs is "
                "shown above. Save again to replace it."
            )
        await ward.commit(known.revised(now(), user, text=new.text))
    return handover_view(ward.ledger, stay.id)
