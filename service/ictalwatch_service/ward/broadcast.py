"""Tells every open page of the beds, the alarms and what has changed."""

from collections.abc import Iterable

from ictalwatch.ward.daily_reports import Handover
from ictalwatch.ward.records import (
    Acknowledgement,
    Alarm,
    Binding,
    Event,
    Gap,
    Record,
    Review,
    Stay,
)
from ictalwatch_bus.replica import Replica
from ictalwatch_service.ward.beds import BedViews
from ictalwatch_service.ward.fanout import Fanout, Viewer
from ictalwatch_service.ward.views import alarm_view

_BEDS_S = 0.7


class Broadcast:
    def __init__(self, replica: Replica, fanout: Fanout, beds: BedViews, monitors: bool) -> None:
        self._ledger, self._clock, self._fanout, self._beds = (
            replica.ledger,
            replica.clock,
            fanout,
            beds,
        )
        self._next_beds = 0.0
        self._mode = "" if monitors else '"monitors":false,'
        replica.listeners.append(self._on_record)

    def join(self, viewer: Viewer) -> None:
        """The open alarms and the subscription are taken in one step, so none can fall between."""
        self._fanout.viewers.add(viewer)
        viewer.show_beds(self._beds_message())
        for alarm in self._ledger.open_alarms.values():
            viewer.tell(self._alarm_message(alarm))
        viewer.tell('{"type":"ready"}')
        self._tune([viewer])

    def leave(self, viewer: Viewer) -> None:
        self._fanout.viewers.discard(viewer)
        self._fanout.tune(viewer, None)

    def show_beds(self, changed: bool) -> None:
        """Call it at every tick. Unless a state has `changed`, the beds go out less often."""
        elapsed = self._clock.monotonic()
        if self._fanout.viewers and (changed or elapsed >= self._next_beds):
            self._next_beds = elapsed + _BEDS_S
            message = self._beds_message()
            for viewer in self._fanout.viewers:
                viewer.show_beds(message)

    def _on_record(self, record: Record) -> None:
        if isinstance(record, Stay):
            self._next_beds = 0.0
            self._tune(self._fanout.viewers)
            # Those that stay open must now say that they belong to an earlier patient.
            for alarm in self._ledger.open_alarms.values() if record.discharged else ():
                if alarm.stay == record.id:
                    self._tell_all(self._alarm_message(alarm))
        about_alarm = isinstance(record, Alarm | Acknowledgement | Review)
        changed = self._ledger.get(Alarm, record.id) if about_alarm else None
        if changed and not changed.from_file:
            self._tell_all(self._alarm_message(changed))
        if isinstance(record, Stay | Binding | Event | Gap | Review | Handover):
            message = f'{{"type":"changed","stay":"{record.stay}","what":"{record.type}"}}'
            for viewer in self._fanout.viewers:
                if viewer.channel == record.stay:
                    viewer.tell(message)

    def _tell_all(self, message: str) -> None:
        for viewer in self._fanout.viewers:
            viewer.tell(message)

    def _tune(self, viewers: Iterable[Viewer]) -> None:
        stays = {stay.bed: stay.id for stay in self._ledger.open_stays.values()}
        for viewer in viewers:
            self._fanout.tune(viewer, viewer.preview or stays.get(viewer.bed or ""))

    def _beds_message(self) -> str:
        beds = ",".join(bed.model_dump_json() for bed in self._beds.all())
        now = self._clock.now().isoformat()
        return f'{{"type":"beds",{self._mode}"now":"{now}","beds":[{beds}]}}'

    def _alarm_message(self, alarm: Alarm) -> str:
        return f'{{"type":"alarm","alarm":{alarm_view(self._ledger, alarm).model_dump_json()}}}'
