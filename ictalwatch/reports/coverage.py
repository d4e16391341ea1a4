"""When the alarm could not fire, and why."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ictalwatch.contract import spans
from ictalwatch.ward.stay_records import StayRecords
from ictalwatch.ward.technical_alarms import NOT_MONITORING

NOT_ARMED = "Starting up, too few good channels, or the monitor was not running"
UNKNOWN = "No analysis on record"
# A shorter sliver is only rounding.
_SHORTEST_S = 1.0


class Lapse(NamedTuple):
    start: float
    end: float
    reason: str


def lapses(records: StayRecords, start: float, end: float) -> list[Lapse]:
    """The time that was not analysed, cut where its cause changes."""
    causes = list(_causes(records))
    found: list[Lapse] = []
    for span in spans.outside(records.seizures.analysed, start, end):
        if span[1] - span[0] < min(_SHORTEST_S, end - start):
            continue
        since, until = (edge if edge in (start, end) else round(edge) for edge in span)
        unarmed = Lapse(since, until, NOT_ARMED if records.analysed else UNKNOWN)
        near = [one for one in causes if one.start < unarmed.end and one.end > unarmed.start]
        edges = {round(edge) for one in near for edge in one[:2] if since < edge < unarmed.end}
        inner = sorted(
            one for one in edges if since + _SHORTEST_S <= one <= unarmed.end - _SHORTEST_S
        )
        for until in (*inner, unarmed.end):
            middle = (since + until) / 2
            reasons = (one.reason for one in near if one.start <= middle < one.end)
            found.append(Lapse(since, until, next(reasons, unarmed.reason)))
            since = until
    return list(_joined(iter(found)))


def _causes(records: StayRecords) -> Iterator[Lapse]:
    """The most telling first."""
    if stay := records.stay:
        yield Lapse(-math.inf, stay.admitted.timestamp(), "Before admission")
        if stay.discharged:
            yield Lapse(stay.discharged.timestamp(), math.inf, "After discharge")
    for pause in records.standbys:
        yield Lapse(pause.start, pause.end, _because("Standby", pause.reason))
    for alarm in records.alarms:
        if alarm.kind == "technical" and alarm.rule == NOT_MONITORING.rule:
            ended = alarm.ended.timestamp() if alarm.ended else math.inf
            yield Lapse(alarm.onset.timestamp(), ended, _because("Not monitoring", alarm.message))
    for gap in records.gaps:
        yield Lapse(gap.start.timestamp(), gap.end.timestamp(), _because("Gap", gap.reason))


def _because(what: str, why: str) -> str:
    return f"{what}: {why}" if why else what


def _joined(pieces: Iterator[Lapse]) -> Iterator[Lapse]:
    run = next(pieces, None)
    for piece in pieces:
        if run and (piece.start, piece.reason) == (run.end, run.reason):
            run = run._replace(end=piece.end)
        elif run:
            yield run
            run = piece
    if run:
        yield run
