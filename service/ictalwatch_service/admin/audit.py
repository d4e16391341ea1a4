"""Who did what and when, read from the journals, which hold every version of every record."""

from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from ictalwatch.ward.records import (
    Account,
    Acknowledgement,
    Action,
    Delivery,
    Event,
    Record,
    Review,
    Stay,
    Token,
    Ward,
)
from ictalwatch_service.ward.views import Time


class Entry(BaseModel):
    at: Time
    by: str
    stay: str | None
    action: str
    detail: dict[str, Any]


def entries(history: Iterable[Record]) -> list[Entry]:
    """Newest first."""
    versions = {(one.type, one.id, one.revision, one.at): one for one in history}
    previous: dict[str, Stay] = {}
    found = []
    for record in (versions[key] for key in sorted(versions)):
        for action, detail in _actions(record, previous.get(record.id)):
            found.append(
                Entry(at=record.at, by=record.by, stay=record.stay, action=action, detail=detail)
            )
        if isinstance(record, Stay):
            previous[record.id] = record
    return sorted(found, key=lambda entry: entry.at, reverse=True)


def _actions(record: Record, before: Stay | None) -> Iterator[tuple[str, dict[str, Any]]]:
    def fields(*names: str) -> dict[str, Any]:
        return record.model_dump(mode="json", include=set(names))

    match record:
        case Stay() if before is None:
            yield "admit", fields("bed", "source", "patient")
        case Stay() if before is not None:
            names = {"discharged": "discharge", "confirmed": "confirm stream"}
            for field in ("discharged", "confirmed", "patient", "rules", "standby", "baseline"):
                if getattr(record, field) != getattr(before, field):
                    was = before.model_dump(mode="json", include={field})[field]
                    yield names.get(field, f"change {field}"), {**fields("bed", field), "was": was}
        case Acknowledgement():
            yield "acknowledge", {"alarm": record.id}
        case Review():
            yield "review", fields("id", "verdict", "onset", "ended", "note", "missed")
        case Event() if record.kind != "finding":
            yield "remove event" if record.removed else "add event", fields("kind", "text", "time")
        case Ward():
            yield "change settings", fields("analysis", "beds")
        case Account():
            yield "remove account" if record.removed else "set account", fields("name", "role")
        case Token() if record.revoked or not record.revision:
            verbs = ("issue token", "revoke token") if record.label else ("sign in", "sign out")
            yield verbs[record.revoked], fields("account", "label")
        case Delivery() if record.state != "pending":
            yield f"message {record.state}", fields("alarm", "contact", "phase")
        case Action():
            yield record.action, fields("detail")
