"""The items of the lists of stays, alarms and the audit, alike from memory and for the index."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import TypeAdapter

from ictalwatch.store.database import Row
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import Alarm, Record, Stay
from ictalwatch_service.admin.audit import entries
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
    return Row(alarm.stay or alarm_subject(alarm.id), alarm.bed, alarm.raised.timestamp(), view)


def alarm_subject(alarm: str) -> str:
    """What an alarm of the whole ward is filed under, having no stay."""
    return f"/alarm {alarm}"


def audit_rows(records: Iterable[Record], stay: str | None) -> list[Row]:
    return [
        Row(stay or "", entry.bed, entry.at.timestamp(), entry.model_dump_json())
        for entry in reversed(entries(records))
        if entry.stay == stay
    ]
