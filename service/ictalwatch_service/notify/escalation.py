"""Which messages an alarm calls for by now. Pure: time is passed in."""

from collections.abc import Iterator
from datetime import datetime
from hashlib import sha256

from ictalwatch.contract.base import PRIORITY_RANK
from ictalwatch.contract.notification import Notification
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Delivery, Phase
from ictalwatch_service.ward.views import AlarmView


def message_id(alarm: str, contact: str, phase: Phase) -> str:
    # Twenty characters: what the oldest HL7 receivers allow.
    return sha256(f"{alarm}\n{contact}\n{phase}".encode()).hexdigest()[:20]


def new_deliveries(
    ledger: Ledger, alarm: AlarmView, age_s: float, settings: Notification, now: datetime
) -> Iterator[Delivery]:
    """Only a person's acknowledgement stops the escalation, or a technical fault's going away."""
    is_drill = alarm.origin == "drill"
    urgent = PRIORITY_RANK[alarm.priority] <= PRIORITY_RANK[settings.lowest_priority]
    waiting = alarm.open and not alarm.acknowledged and (urgent or is_drill)
    news: dict[Phase, object] = {
        "acknowledged": alarm.acknowledged,
        "ended": alarm.ended,
        "false": alarm.review and alarm.review.verdict == "artefact",
    }
    for contact in settings.contacts:
        first = ledger.get(Delivery, message_id(alarm.id, contact.name, "raised"))
        phases: list[Phase] = []
        if first is None:
            # A drill tries every channel at once. And a channel is not told that it is down.
            due = is_drill or age_s >= settings.delay_of(contact)
            own_fault = alarm.rule == "delivery" and contact.name in alarm.channels
            phases = ["raised"] if waiting and due and not own_fault else []
        elif first.state == "delivered":
            phases = [phase for phase, happened in news.items() if happened]
        for phase in phases:
            delivery_id = message_id(alarm.id, contact.name, phase)
            if ledger.get(Delivery, delivery_id) is None:
                yield Delivery(
                    id=delivery_id,
                    stay=alarm.stay,
                    at=now,
                    alarm=alarm.id,
                    contact=contact.name,
                    channel=contact.channel,
                    phase=phase,
                )
