"""The shift report: one printable HTML file that loads nothing."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from statistics import median
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ictalwatch.archive import Archive
from ictalwatch.archive.reader import check_span
from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.spans import Interval
from ictalwatch.errors import UserError
from ictalwatch.pipeline.measures import catalogue
from ictalwatch.reports import charts
from ictalwatch.reports.coverage import Lapse, lapses
from ictalwatch.reports.templating import template
from ictalwatch.reports.time_format import Clock
from ictalwatch.ward.records import Alarm, Event, Record, Review
from ictalwatch.ward.seizures import HOUR, Seizure
from ictalwatch.ward.stay_records import StayRecords, event_in_words

_LAPSES_PER_REASON = 4
_MOST_MARKERS = 60
_NUMEROUS = ("marker", "finding", "spike", "sleep")
_NOTABLE_S = 1.0


@dataclass(frozen=True)
class FileSource:
    """Makes it the report of a file, on which nobody could answer an alarm."""

    name: str
    warnings: Sequence[str] = ()


class _Response(NamedTuple):
    seconds: float
    by: str


class _Hour(NamedTuple):
    seizure_s: float
    analysed_s: float


def zone_named(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UserError(
            f"The time zone {name!r} is not known. Give a name such as Europe/Rome or UTC."
        ) from None


def shift_report(
    archive: Archive,
    records: Iterable[Record],
    start: float,
    end: float,
    zone: tzinfo | None = UTC,
    *,
    identity: bool = True,
    analysis: Analysis | None = None,
    file: FileSource | None = None,
) -> str:
    """`records` are one stay's, in any order, with every version of its Stay for past standbys.

    Without `identity` or a `zone`, times count from `start`. `analysis` labels the trends.
    """
    check_span(start, end)
    stay = StayRecords.gather(records, identity)
    clock = Clock(start, end, zone if identity else None)
    shift = _Shift(stay, start, end)
    trends = archive.trends(start, end, min(charts.WIDTH, math.ceil(end - start)))
    traces = catalogue(analysis or Analysis())
    return template("shift.html").render(
        in_words=event_in_words,
        summary=_summary,
        shift=shift,
        stay=stay.stay,
        file=file,
        clock=clock,
        panels=list(charts.panels(trends, traces, shift.alarmed_traces)),
        across=lambda time: round(charts.WIDTH * min(max((time - start) / (end - start), 0), 1), 1),
    )


class _Shift:
    """What the template asks about the span."""

    def __init__(self, records: StayRecords, start: float, end: float) -> None:
        self._records, self._found = records, records.seizures
        self.start, self.end, self.origin = start, end, records.origin
        self.seizures = self._found.within(start, end)
        self.confirmed = sum(one.verdict == "seizure" for one in self.seizures)
        self.burden_s = self._found.burden_s(start, end)
        self.heaviest_hour_s = self._found.heaviest_hour_s(start, end)
        self.analysed_s = self._found.analysed_s(start, end)
        self.lapses = lapses(records, start, end)
        self.eeg_deleted, self.handover = records.eeg_deleted, records.handover
        self.alarms = [
            alarm
            for alarm in records.alarms
            if alarm.kind == "clinical"
            and alarm.raised.timestamp() < end
            and (alarm.ended is None or max(alarm.ended, alarm.raised).timestamp() >= start)
        ]
        counted = {alarm.id for seizure in self.seizures for alarm in seizure.alarms}
        self.other_alarms = [alarm for alarm in self.alarms if alarm.id not in counted]
        self.reviews: dict[str, Review] = {review.id: review for review in records.reviews}
        self.events = [one for one in records.events if start <= one.time.timestamp() < end]

    @property
    def alarmed_traces(self) -> list[str]:
        return [alarm.explanation.get("rule", {}).get("measure", "") for alarm in self.alarms]

    @property
    def responses(self) -> dict[str, Any]:
        waits = [one.seconds for alarm in self.alarms if (one := self.response([alarm]))]
        return {
            "answered": len(waits),
            "unanswered": len(self.alarms) - len(waits),
            "median_s": median(waits) if waits else None,
            "longest_s": max(waits, default=None),
        }

    def response(self, alarms: Sequence[Alarm]) -> _Response | None:
        """From the first of these alarms to the first acknowledgement of any."""
        known = self._records.acknowledgements
        answers = [known[alarm.id] for alarm in alarms if alarm.id in known]
        if not answers:
            return None
        first = min(answers, key=lambda answer: answer.at)
        # By the wall clock: a fast replay's signal time runs ahead of it.
        waited = first.at - min(alarm.sounded or alarm.raised for alarm in alarms)
        return _Response(max(0.0, waited.total_seconds()), first.by)

    def part(self, seizure: Seizure) -> Interval:
        return self._found.part(seizure, self.start, self.end) or (self.start, self.start)

    def burden_of(self, seizure: Seizure) -> float:
        return self._found.burden_s(*self.part(seizure))

    def unanalysed_in(self, seizure: Seizure) -> float:
        total = self._found.unanalysed_s(*self.part(seizure))
        return total if total >= _NOTABLE_S else 0.0

    def lapses_by_reason(self) -> list[tuple[str, float, list[Lapse], int]]:
        """Each reason with its seconds, its longest lapses, and how many more it had."""
        by_reason = defaultdict(list)
        for lapse in sorted(self.lapses, key=lambda one: one.start - one.end):
            by_reason[lapse.reason].append(lapse)
        rows = []
        for reason, found in by_reason.items():
            listed = sorted(found[:_LAPSES_PER_REASON])
            seconds = sum(one.end - one.start for one in found)
            rows.append((reason, seconds, listed, len(found) - len(listed)))
        return sorted(rows, key=lambda row: -row[1])

    def listed_events(self) -> list[Event]:
        """All that happened at the bedside. There may be thousands of the others."""
        automatic = [one.id for one in self.events if one.kind in _NUMEROUS]
        left_out = set(automatic[_MOST_MARKERS:])
        return [event for event in self.events if event.id not in left_out]

    def hours_around(self, event: Event) -> Iterator[_Hour]:
        """They may reach outside the report's span."""
        time = event.time.timestamp()
        for span in ((time - HOUR, time), (time, time + HOUR)):
            yield _Hour(self._found.burden_s(*span), self._found.analysed_s(*span))


def _summary(alarm: Alarm) -> str:
    where = f"In {', '.join(alarm.channels)}." if alarm.channels else ""
    return f"{alarm.title}. {alarm.explanation.get('summary') or alarm.message or where}".strip()
