"""For a drill, records which pages were sent the alarm and when each said that it showed it."""

from ictalwatch.ward.paging import message_id
from ictalwatch.ward.records import Alarm, Binding, Delivery, Record
from ictalwatch_bus.clock import now
from ictalwatch_service.ward.fanout import Viewer
from ictalwatch_service.ward.service import WardService


def expect_screens(ward: WardService, record: Record) -> None:
    if isinstance(record, Alarm) and not record.revision and _is_drill(ward, record):
        for viewer in [one for one in ward.fanout.viewers if one.is_screen]:
            ward.replica.write(_delivery(record, viewer))


def confirm_screen(ward: WardService, viewer: Viewer, alarm_id: str) -> None:
    """A display that follows one bed is not waited for, but is listed if it answers."""
    delivery = ward.ledger.get(Delivery, message_id(alarm_id, viewer.name, "raised"))
    alarm = ward.ledger.open_alarms.get(alarm_id)
    if delivery is None and viewer.bed and alarm and _is_drill(ward, alarm):
        delivery = _delivery(alarm, viewer)
    if delivery and delivery.state == "pending":
        ward.replica.write(delivery.revised(now(), state="delivered"))


def _is_drill(ward: WardService, alarm: Alarm) -> bool:
    binding = ward.ledger.get(Binding, alarm.stay or "")
    return alarm.kind == "clinical" and binding is not None and binding.stream.origin == "drill"


def _delivery(alarm: Alarm, viewer: Viewer) -> Delivery:
    return Delivery(
        id=message_id(alarm.id, viewer.name, "raised"),
        stay=alarm.stay,
        at=now(),
        alarm=alarm.id,
        contact=viewer.name,
        channel="screen",
        phase="raised",
    )
