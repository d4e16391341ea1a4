"""`events.tsv`: seizures as SzCORE's table, with the time at which each alarm sounded."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from ictalwatch.contract.text import inert
from ictalwatch.pipeline.episode import Episode
from ictalwatch.ward.seizures import SeizureList

COLUMNS = [
    "onset",
    "duration",
    "eventType",
    "confidence",
    "channels",
    "dateTime",
    "recordingDuration",
    "raised",
]
UNKNOWN = "n/a"


class _Row(NamedTuple):
    onset: float
    ended: float
    confidence: float | None
    channels: tuple[str, ...]
    raised: float | None


def seizures(episodes: Iterable[Episode], duration: float) -> list[Episode]:
    """Seizure episodes, each with an end. Where several rules saw one seizure, it counts once."""
    merged: list[Episode] = []
    for episode in sorted((one for one in episodes if one.seizure), key=lambda one: one.onset):
        end = duration if episode.ended is None else episode.ended
        if merged and episode.onset <= (last_end := merged[-1].ended or 0.0):
            raised = min(merged[-1].raised, episode.raised)
            merged[-1] = replace(merged[-1], ended=max(end, last_end), raised=raised)
        else:
            merged.append(replace(episode, ended=end))
    return merged


def events_tsv(episodes: Iterable[Episode], duration: float, start: datetime | None) -> str:
    """From the pipeline's episodes on a file."""
    rows = [
        _Row(
            one.onset,
            one.ended or duration,
            one.explanation.get("confidence"),
            one.channels,
            one.raised,
        )
        for one in seizures(episodes, duration)
    ]
    return _table(rows, duration, start)


def reviewed_tsv(found: SeizureList, since: float, until: float, start: datetime | None) -> str:
    """From a stay's seizures, cut to a span of UTC seconds whose beginning is time 0.

    A further column gives the seconds of each that were analysed, which add up to the burden.
    """
    rows, burdens = [], []
    for seizure in found.seizures:
        if part := found.part(seizure, since, until):
            detected = seizure.alarms[0].explanation.get("confidence") if seizure.alarms else None
            confidence = 1.0 if seizure.verdict == "seizure" else detected
            raised = seizure.raised.timestamp() - since if seizure.raised else None
            rows.append(
                _Row(part[0] - since, part[1] - since, confidence, seizure.channels, raised)
            )
            burdens.append(_number(found.burden_s(*part)))
    lines = _table(rows, until - since, start).splitlines()
    cells = ["burden", *(burdens or [UNKNOWN])]
    return "".join(f"{line}\t{cell}\n" for line, cell in zip(lines, cells, strict=True))


def _table(events: Iterable[_Row], duration: float, start: datetime | None) -> str:
    recording = [f"{start:%Y-%m-%d %H:%M:%S}" if start else UNKNOWN, f"{duration:.2f}"]
    rows = [
        [
            _number(event.onset),
            _number(round(event.ended, 2) - round(event.onset, 2)),
            "sz",
            _number(event.confidence),
            inert(" ".join(",".join(event.channels).replace('"', "'").split())) or UNKNOWN,
            *recording,
            _number(event.raised),
        ]
        for event in events
    ]
    background = ["0.00", f"{duration:.2f}", "bckg", UNKNOWN, UNKNOWN, *recording, UNKNOWN]
    return "".join("\t".join(row) + "\n" for row in [COLUMNS, *(rows or [background])])


def _number(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.2f}"
