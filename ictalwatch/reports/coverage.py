"""When the alarm could not fire, and why."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ictalwatch.archive import Archive
from ictalwatch.ward.stay_records import StayRecords

NOT_ARMED = "Too few good channels, or still learning the baseline"
UNKNOWN = "No analysis on record"
_NOT_MONITORING = "not_monitoring"
# The archive counts in whole seconds, so a shorter sliver is only rounding.
_SHORTEST_S = 1.0


class Lapse(NamedTuple):
    start: float
    end: float
    reason: str


def lapses(archive: Archive, records: StayRecords, start: float, end: float) -> list[Lapse]:
    """The archive says when, to the second; the records say why."""
    causes = list(_causes(records))
    found: list[Lapse] = []
    for unarmed in _joined(_unarmed(archive, start, end)):
        near = [one for one in causes if one.start < unarmed.end and one.end > unarmed.start]
        since = unarmed.start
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
        if alarm.kind == "technical" and alarm.rule == _NOT_MONITORING:
            ended = alarm.ended.timestamp() if alarm.ended else math.inf
            yield Lapse(alarm.onset.timestamp(), ended, _because("Not monitoring", alarm.message))
    for gap in records.gaps:
        yield Lapse(gap.start.timestamp(), gap.end.timestamp(), _because("Gap", gap.reason))


def _because(what: str, why: str) -> str:
    return f"{what}: {why}" if why else what


def _unarmed(archive: Archive, start: float, end: float) -> Iterator[Lapse]:
    reached = start
    for slot in filter(None, archive.rows(start, end)):
        seconds = np.concatenate([rows.seconds for rows in slot])
        armed = np.concatenate([rows.table["armed"][rows.chosen] for rows in slot])
        for second, share in sorted(zip(seconds.tolist(), armed.tolist(), strict=True)):
            if second > reached:
                yield Lapse(reached, second, UNKNOWN)
            reached = min(second + 1, end)
            if share < 0.5:
                yield Lapse(max(second, start), reached, NOT_ARMED)
    if end - reached >= _SHORTEST_S or reached == start:
        yield Lapse(reached, end, UNKNOWN)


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
