"""`events.tsv`: the seizure alarms as SzCORE's table, with the time at which each sounded."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from ictalwatch.contract.text import inert
from ictalwatch.pipeline.episode import Episode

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
    recording = [f"{start:%Y-%m-%d %H:%M:%S}" if start else UNKNOWN, f"{duration:.2f}"]
    rows = []
    for seizure in seizures(episodes, duration):
        confidence = seizure.explanation.get("confidence")
        onset = round(seizure.onset, 2)
        rows.append(
            [
                f"{onset:.2f}",
                f"{(seizure.ended or duration) - onset:.2f}",
                "sz",
                UNKNOWN if confidence is None else f"{confidence:.2f}",
                inert(",".join(seizure.channels).replace('"', "'")) or UNKNOWN,
                *recording,
                f"{seizure.raised:.2f}",
            ]
        )
    background = ["0.00", f"{duration:.2f}", "bckg", UNKNOWN, UNKNOWN, *recording, UNKNOWN]
    return "".join("\t".join(row) + "\n" for row in [COLUMNS, *(rows or [background])])
