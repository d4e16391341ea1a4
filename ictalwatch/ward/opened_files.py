"""A recording that is open for review, as a stay on the file's own clock.

Such a stay is discharged from the start, so no worker takes it and no bed shows it. Its alarms
are marked `from_file`, so they never open, sound or page.
"""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote_from_bytes, unquote_to_bytes

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.base import moment
from ictalwatch.contract.channels import Channel
from ictalwatch.ward.markers import event_in
from ictalwatch.ward.records import Event, Record

# Every process of the monitor holds each one in memory.
MOST_ANNOTATIONS = 5000


class OpenedFile(Record):
    """Its id is the stay's. The EEG is read from the file, and is never copied."""

    type: Literal["opened_file"] = "opened_file"
    name: str
    # Percent-encoded, since a path need not be text. An upload's is relative to the data folder.
    path: str
    upload: str | None = None
    options: dict[str, Any]
    # Of the content, to notice that another recording has taken the file's place.
    fingerprint: str
    channels: tuple[Channel, ...]
    rate: float
    origin: float  # The file's clock at its first sample, taken for UTC seconds.
    duration: float
    has_clock: bool
    analysis: Analysis
    warnings: tuple[str, ...] = ()
    # Whether the file's own annotations have become events yet.
    annotated: bool = False

    def place(self, data_folder: Path) -> Path:
        return data_folder / os.fsdecode(unquote_to_bytes(self.path))


def stored_path(path: Path) -> str:
    return quote_from_bytes(os.fsencode(path))


class FileAnalysis(Record):
    """How far the analysis of an opened file has come. Its id is the stay's."""

    type: Literal["file_analysis"] = "file_analysis"
    state: Literal["running", "done", "failed"] = "running"
    progress: float = 0.0
    detail: str = ""
    warnings: tuple[str, ...] = ()


def annotation_events(
    file: OpenedFile, annotations: Iterable[tuple[float, float, str]]
) -> Iterator[Event]:
    """Those that lie within the recording. The same annotations always give the same records."""
    for number, (onset, seconds, label) in enumerate(annotations):
        if 0 <= onset <= file.duration:
            kind, text = event_in(label)
            yield Event(
                id=f"{file.id}-file{number}",
                stay=file.id,
                at=file.at,
                kind=kind,
                text=text,
                time=moment(file.origin + onset),
                duration_s=min(seconds, file.duration - onset) if seconds > 0 else 0.0,
            )
