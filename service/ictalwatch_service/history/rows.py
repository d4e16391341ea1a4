"""The items of the lists of stays and alarms, alike from memory and for the index."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter

from ictalwatch.store.database import WARD, Row
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import Alarm, Stay
from ictalwatch_service.ward.stay_summary import stay_summary
from ictalwatch_service.ward.views import alarm_view

_SUMMARY = TypeAdapter(dict[str, Any])


def listed_at(ledger: Ledger, stay: Stay) -> float:
    """A file counts from when it was opened."""
    file = ledger.get(OpenedFile, stay.id)
    return (file.at if file else stay.admitted).timestamp()


def stay_row(ledger: Ledger, stay: Stay, analysing: Mapping[str, bool]) -> Row:
    summary = _SUMMARY.dump_json(stay_summary(ledger, stay, analysing)).decode()
    return Row(stay.id, stay.bed, listed_at(ledger, stay), summary)


def alarm_row(ledger: Ledger, alarm: Alarm) -> Row:
    view = alarm_view(ledger, alarm).model_dump_json()
    return Row(alarm.stay or WARD, alarm.bed, alarm.raised.timestamp(), view)
