"""One stay's records, sorted by type for the exports and the report."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from ictalwatch.contract.analysis import LONG_SEIZURE_TITLES
from ictalwatch.contract.spans import Interval
from ictalwatch.ward.daily_reports import Handover
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import (
    Acknowledgement,
    Action,
    Alarm,
    Analysed,
    Binding,
    Event,
    Gap,
    Record,
    Review,
    Stay,
)
from ictalwatch.ward.seizures import SeizureList

EVENT_KINDS = {
    "drug": "Drug",
    "care": "Care",
    "seizure_seen": "Seizure seen",
    "marker": "Marker",
    "finding": "Finding",
    "note": "Note",
    "spike": "Spike",
    "sleep": "Sleep stage",
    "pattern": "Pattern",
}
# Chosen from a list, and so no clue to who the patient is.
SLEEP_STAGES = ("Awake", "Drowsy", "N1", "N2", "N3", "REM", "Active sleep", "Quiet sleep")
_NOBODY = {"note": "", "by": "", "verdict_by": None, "note_by": None}
DELETE_EEG = "delete EEG"


def deletion_of(ledger: Ledger, stay: str | None) -> Action | None:
    """Who deleted the stay's EEG, and when."""
    return next((one for one in ledger.of_stay(Action, stay) if one.action == DELETE_EEG), None)


class Pause(NamedTuple):
    """A standby as it really ran, in UTC seconds."""

    start: float
    end: float
    reason: str


@dataclass(frozen=True)
class StayRecords:
    stay: Stay | None
    alarms: list[Alarm]
    acknowledgements: dict[str, Acknowledgement]
    reviews: list[Review]
    events: list[Event]
    gaps: list[Gap]
    standbys: list[Pause]
    origin: str | None  # Of the signal: an amplifier, a replay or the simulator.
    analysed: list[Interval]
    eeg_deleted: Action | None
    withdrawn: list[Event]
    handover: Handover | None

    @classmethod
    def gather(cls, records: Iterable[Record], identity: bool = True) -> Self:
        """From any versions in any order. Past standbys are only in the Stay's older versions."""
        ledger, versions = Ledger(), []
        for record in records:
            ledger.apply(record)
            if isinstance(record, Stay):
                versions.append(record)
        if len(stays := ledger.all(Stay)) > 1:
            raise ValueError(f"expected the records of one stay, got those of {len(stays)}")
        events = (event for event in ledger.all(Event) if not event.removed)
        gathered = cls(
            stays[0] if stays else None,
            sorted(ledger.all(Alarm), key=lambda alarm: alarm.raised),
            {one.id: one for one in ledger.all(Acknowledgement)},
            ledger.all(Review),
            sorted(events, key=lambda event: event.time),
            ledger.all(Gap),
            _standbys(versions),
            next((binding.stream.origin for binding in ledger.all(Binding)), None),
            [one.span for one in ledger.all(Analysed)],
            next((one for one in ledger.all(Action) if one.action == DELETE_EEG), None),
            [event for event in ledger.all(Event) if event.removed],
            next((one for one in ledger.all(Handover) if one.text), None),
        )
        return gathered if identity else gathered._without_identity()

    @cached_property
    def seizures(self) -> SeizureList:
        return SeizureList.gather(self.alarms, self.reviews, self.analysed, self.gaps)

    def _without_identity(self) -> Self:
        """Drops every name and everything that a person typed."""
        return replace(
            self,
            stay=None,
            withdrawn=[],
            handover=None,
            eeg_deleted=self.eeg_deleted and self.eeg_deleted.model_copy(update={"by": ""}),
            alarms=[_anonymous(alarm) for alarm in self.alarms],
            acknowledgements={
                key: one.model_copy(update={"by": ""}) for key, one in self.acknowledgements.items()
            },
            reviews=[one.model_copy(update=_NOBODY) for one in self.reviews],
            events=[_without_author(one) for one in self.events],
            standbys=[one._replace(reason="") for one in self.standbys],
        )


def event_in_words(event: Event) -> str:
    detail = ", ".join(str(part) for part in (event.pattern, event.text) if part)
    where = f" ({', '.join(event.channels)})" if event.channels else ""
    return f"{EVENT_KINDS[event.kind]}{': ' * bool(detail)}{detail}{where}"


def _without_author(event: Event) -> Event:
    typed = event.kind != "finding" and event.text not in SLEEP_STAGES
    return event.model_copy(update={"text": "" if typed else event.text, "by": "", "author": None})


def _anonymous(alarm: Alarm) -> Alarm:
    # People name the rules, and a technical message may name the stream.
    title = LONG_SEIZURE_TITLES.get(alarm.rule, "Seizure alarm" if alarm.seizure else "Alarm")
    kept = {key: value for key, value in alarm.explanation.items() if key == "confidence"}
    return alarm.model_copy(update={"title": title, "message": "", "explanation": kept})


def _standbys(versions: list[Stay]) -> list[Pause]:
    """A standby ends when it expires, or when a version of the stay no longer has it."""
    pauses: dict[float, Pause] = {}
    running = None
    for version in sorted(versions, key=lambda version: version.rank):
        standby = version.standby
        since = standby.since.timestamp() if standby else None
        if running is not None and running != since:
            ended = min(pauses[running].end, version.at.timestamp())
            pauses[running] = pauses[running]._replace(end=ended)
        if standby and since is not None:
            until = min(standby.until, version.discharged or standby.until)
            pauses[since] = Pause(since, until.timestamp(), standby.reason)
        running = since
    return list(pauses.values())
