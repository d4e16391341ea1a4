"""How much of a span each rhythmic or periodic pattern fills."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ictalwatch.archive import Archive
from ictalwatch.contract import spans
from ictalwatch.contract.patterns import Pattern
from ictalwatch.contract.spans import Interval
from ictalwatch.ward.records import Event
from ictalwatch.ward.stay_records import StayRecords

# Each word, and the share of the record from which it holds.
_WORDS = {"continuous": 0.9, "abundant": 0.5, "frequent": 0.1, "occasional": 0.01, "rare": 0.0}
# The detector marks a pattern that goes on at least this often.
_MARKED_WITHIN_S = 620.0


@dataclass(frozen=True)
class Prevalence:
    name: str
    side: str | None
    hertz: tuple[float, float] | None  # The slowest and the fastest.
    seconds: float
    share: float  # Of the analysed time.
    by_reader: bool
    by_detector: bool

    @property
    def word(self) -> str:
        return next(word for word, least in _WORDS.items() if self.share >= least)


class _Run(NamedTuple):
    pattern: Pattern
    start: float
    end: float
    by_reader: bool


def prevalences(
    archive: Archive, records: StayRecords, start: float, end: float
) -> list[Prevalence]:
    """The most prevalent first. Time counts once, and only if it was analysed and no seizure."""
    quiet, analysed_s = records.seizures.quiet(start, end), records.seizures.analysed_s(start, end)
    marked = [run for run in _by_reader(records, end) if run.start < end and run.end >= start]
    # Where a reader has named the pattern, the detector's opinion gives way.
    unmarked = spans.outside(spans.merged(run[1:3] for run in marked), start, end)
    found = [
        run._replace(start=since, end=until)
        for run in _by_detector(archive, records, end)
        for since, until in spans.common([run[1:3]], unmarked)
        if spans.seconds(quiet, since, until)
    ]
    groups = defaultdict(list)
    for run in (*marked, *found):
        side = None if run.pattern.name.startswith("G") else run.pattern.side
        groups[run.pattern.name, side].append(run)
    each = (_summed(*key, runs, quiet, analysed_s) for key, runs in groups.items())
    return sorted(each, key=lambda one: (-one.seconds, one.name, one.side or ""))


def _summed(
    name: str, side: str | None, runs: list[_Run], quiet: Sequence[Interval], analysed_s: float
) -> Prevalence:
    seconds = spans.seconds(spans.common(spans.merged(run[1:3] for run in runs), quiet))
    rates = [run.pattern.frequency_hz for run in runs if run.pattern.frequency_hz]
    return Prevalence(
        name,
        side,
        (min(rates), max(rates)) if rates else None,
        seconds,
        seconds / analysed_s if analysed_s else 0.0,
        by_reader=any(run.by_reader for run in runs),
        by_detector=not all(run.by_reader for run in runs),
    )


def _by_reader(records: StayRecords, until: float) -> Iterator[_Run]:
    for event in records.events:
        if event.pattern:
            yield _Run(event.pattern, *_span(event), True)
    ends = {alarm.id: alarm.ended for alarm in records.alarms}
    for review in records.reviews:
        if review.pattern:
            ended = review.ended or ends.get(review.id, review.onset)
            end = ended.timestamp() if ended else until
            yield _Run(review.pattern, review.onset.timestamp(), end, True)


def _by_detector(archive: Archive, records: StayRecords, until: float) -> Iterator[_Run]:
    """Its findings. The newest may go on beyond its mark, and then its trace says how far."""
    newest = None
    for event in sorted((*records.events, *records.withdrawn), key=lambda one: one.time):
        if event.kind == "finding" and (pattern := Pattern.in_finding(event.text)):
            newest = None if event.removed else _Run(pattern, *_span(event), False)
            yield from [newest] if newest else []
    if newest and newest.end < until:
        name, end = newest.pattern.name.lower(), min(until, newest.end + _MARKED_WITHIN_S)
        bins = math.ceil(end - newest.end)
        if series := archive.trends(newest.end, end, bins, [name]).series.get(name):
            shown = np.flatnonzero(series[newest.pattern.side or "all"].max > 0)
            step = (end - newest.end) / bins
            for since in (newest.end + step * shown).tolist():
                yield newest._replace(start=since, end=since + step)


def _span(event: Event) -> Interval:
    return event.time.timestamp(), event.time.timestamp() + event.duration_s
