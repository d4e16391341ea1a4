"""For a drill, records which pages were sent the alarm and when each said that it showed it."""

from ictalwatch.ward.records import Alarm, Binding, Delivery, Record
from ictalwatch_bus.clock import now
from ictalwatch_service.notify.escalation import message_id
from ictalwatch_service.ward.fanout import Viewer
from ictalwatch_service.ward.service import WardService


def expect_screens(ward: WardService, record: Record) -> None:
    if not isinstance(record, Alarm) or record.kind != "clinical" or record.revision:
        return
    binding = ward.ledger.get(Binding, record.stay or "")
    if binding and binding.stream.origin == "drill":
        for viewer in [one for one in ward.fanout.viewers if not one.preview]:
            delivery = Delivery(
                id=message_id(record.id, viewer.name, "raised"),
                stay=record.stay,
                at=now(),
                alarm=record.id,
                contact=viewer.name,
                channel="screen",
                phase="raised",
            )
            ward.replica.write(delivery)


def confirm_screen(ward: WardService, viewer: Viewer, alarm: str) -> None:
    delivery = ward.ledger.get(Delivery, message_id(alarm, viewer.name, "raised"))
    if delivery and delivery.state == "pending":
        ward.replica.write(delivery.revised(now(), state="delivered"))
