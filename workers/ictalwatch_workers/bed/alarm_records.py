"""Translates between the pipeline's episodes, in its own time, and the ward's records, in UTC."""

import secrets
from datetime import datetime

from ictalwatch.contract.base import moment
from ictalwatch.pipeline.episode import Episode, Finding
from ictalwatch.ward.admissions import end_alarms
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Alarm, Event, Stay


def open_episodes(ledger: Ledger, stay: Stay, offset: float) -> list[Episode]:
    return [
        Episode(
            alarm.rule,
            alarm.title,
            alarm.priority,
            alarm.seizure,
            alarm.onset.timestamp() - offset,
            alarm.raised.timestamp() - offset,
            None,
            alarm.channels,
            alarm.explanation,
        )
        for alarm in ledger.open_alarms.values()
        if alarm.stay == stay.id and alarm.kind == "clinical" and alarm.ended is None
    ]


def alarm_changes(
    ledger: Ledger, stay: Stay, episode: Episode, offset: float, now: datetime
) -> list[Alarm]:
    if episode.ended is not None:
        active = (one for one in ledger.active(stay.id, episode.rule) if one.kind == "clinical")
        return [
            alarm.end(now, moment(episode.ended + offset), episode.interrupted) for alarm in active
        ]
    where = f"In {', '.join(episode.channels)}." if episode.channels else ""
    alarm = Alarm(
        # Random, not counted: an id that had been used before would hide this alarm.
        id=f"{stay.id}-{secrets.token_hex(5)}",
        stay=stay.id,
        bed=stay.bed,
        at=now,
        kind="clinical",
        rule=episode.rule,
        title=episode.title,
        message=episode.explanation.get("summary") or where,
        priority=episode.priority,
        seizure=episode.seizure,
        onset=moment(episode.onset + offset),
        raised=moment(episode.raised + offset),
        sounded=now,
        channels=episode.channels,
        explanation=episode.explanation,
    )
    return [alarm]


def unseen(ledger: Ledger, stay: Stay, now: datetime) -> list[Alarm]:
    """Ends the clinical alarms of a stay whose signal has not come back."""
    return [one for one in end_alarms(ledger, stay, now) if one.kind == "clinical"]


def finding_event(stay: Stay, finding: Finding, offset: float, now: datetime) -> Event:
    return Event(
        id=f"{stay.id}-{secrets.token_hex(5)}",
        stay=stay.id,
        at=now,
        kind="finding",
        text=finding.text,
        time=moment(finding.onset + offset),
        duration_s=round(finding.ended - finding.onset, 2),
    )
