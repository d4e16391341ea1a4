"""Sends every change of every alarm as an LSL marker, for recorders and experiments."""

import json

import pylsl

from ictalwatch.errors import UserError
from ictalwatch.ward.records import Acknowledgement, Alarm, Record
from ictalwatch_bus.process import log
from ictalwatch_bus.replica import Replica
from ictalwatch_workers.sending.outlet import open_outlet

NAME = "ictalwatch alarms"
# LSL has no password, so nothing that describes the patient goes out.
_FIELDS = {"id", "bed", "kind", "rule", "priority", "onset", "raised", "ended"}


class AlarmMarkers:
    def __init__(self, replica: Replica) -> None:
        self._ledger = replica.ledger
        source_id = f"ictalwatch-alarms-{replica.keys.ward}"
        try:
            self._outlet = open_outlet(
                pylsl.StreamInfo(NAME, "Markers", 1, 0, "string", source_id), 1
            )
        except UserError as error:
            self._outlet = None
            log.error("alarms are not sent as LSL markers", cause=str(error))

    def announce(self, record: Record) -> None:
        if self._outlet is None or not isinstance(record, Alarm | Acknowledgement):
            return
        if (alarm := self._ledger.get(Alarm, record.id)) and not alarm.from_file:
            phase = "ended" if alarm.ended else "updated" if alarm.revision else "raised"
            phase = "acknowledged" if isinstance(record, Acknowledgement) else phase
            marker = {"phase": phase, **alarm.model_dump(mode="json", include=_FIELDS)}
            self._outlet.push_sample([json.dumps(marker)])
