"""The tables that lie beside a recording: its events, its channels' types and its start."""

import os
import re
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from ictalwatch.errors import UserError
from ictalwatch.recordings.events import read_events
from ictalwatch.recordings.numerals import is_missing
from ictalwatch.recordings.recording import Annotation
from ictalwatch.recordings.tables import read_table

_ENDING = re.compile(r"(_i?eeg)?(\.fif\.gz|\.\w+)$", re.IGNORECASE)


def is_bids_file(path: Path) -> bool:
    return re.fullmatch(r"sub-\w+.*_i?eeg\.\w+", path.name) is not None


def subject_of(path: Path) -> str | None:
    subject = re.match(r"sub-[A-Za-z0-9+]+", path.name)
    return subject[0] if subject else None


def recording_of(path: Path) -> Path:
    """What a recording's files and the tables beside it have in common."""
    return path.parent / re.sub(r"_(events|channels)$", "", _ENDING.sub("", path.name))


class Sidecars:
    """An unreadable table is left out with a warning: the signal is sound without it."""

    def __init__(self, warnings: list[str]) -> None:
        self._warnings = warnings
        self._scans = cache(self._read_scans)

    def events(self, path: Path) -> list[Annotation]:
        table = _beside(path, "_events.tsv")
        try:
            events = read_events(table, for_scoring=False) if table.is_file() else []
        except UserError as error:
            self._warnings.append(f"The events of {path.name} are left out. {error}")
            return []
        return [
            Annotation(event.onset, event.duration, event.text or "event")
            for event in events
            if event.text.lower() != "bckg"
        ]

    def start(self, path: Path) -> datetime | None:
        try:
            start = datetime.fromisoformat(self._scans(path.parent.parent).get(path.name, ""))
            return start.astimezone(UTC).replace(tzinfo=None) if start.tzinfo else start
        except (ValueError, OverflowError):
            return None

    def _read_scans(self, folder: Path) -> dict[str, str]:
        return {
            Path(name).name: time
            for table in folder.glob("sub-*_scans.tsv")
            for name, time in _pairs(table, "filename", "acq_time", self._warnings).items()
        }


def channel_types(path: Path, warnings: list[str]) -> dict[str, str]:
    types = _pairs(_beside(path, "_channels.tsv"), "name", "type", warnings)
    return {name: kind for name, kind in types.items() if not is_missing(kind)}


def _pairs(table: Path, key: str, value: str, warnings: list[str]) -> dict[str, str]:
    try:
        rows = read_table(table, [key]) if os.path.isfile(table) else []  # noqa: PTH113 (never raises)
    except UserError as error:
        warnings.append(f"{table.name} is not used. {error}")
        return {}
    return {row[key]: row[value] for row in rows if value in row}


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(_ENDING.sub("", path.name) + ending)
