"""The records that open a recording for review."""

from collections.abc import Iterator
from datetime import datetime
from hashlib import sha256
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.base import moment
from ictalwatch.contract.streams import Source
from ictalwatch.recordings import Recording
from ictalwatch.recordings.identity import fingerprint, has_clock, origin_of
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.opened_files import OpenedFile, stored_path
from ictalwatch.ward.records import Record, Stay
from ictalwatch.ward.stay_records import deletion_of

_LONGEST_NAME = 120


def describe(
    recording: Recording,
    path: Path,
    options: dict[str, Any],
    analysis: Analysis,
    at: datetime,
    upload: Path | None = None,
) -> OpenedFile:
    """It reads the disk. Its id says which file it is, and `as_stay` gives it a stay's."""
    name = "".join(c if c.isprintable() else "?" for c in path.name)[-_LONGEST_NAME:]
    facts, content = path.stat(), fingerprint(recording)
    # Moving a file keeps all of these, and editing it does not.
    identity = (
        upload.name if upload else name,
        facts.st_mtime_ns,
        content,
        sorted(options.items()),
    )
    return OpenedFile(
        id=_digest(*identity),
        at=at,
        # No bed's id has a slash, so a folder is never taken for the bed that it is named after.
        name=f"{name}/" if path.is_dir() else name,
        path=stored_path(path.relative_to(upload.parent.parent) if upload else path),
        upload=upload.name if upload else None,
        options=options,
        fingerprint=content,
        channels=tuple(signal.channel for signal in recording.signals),
        rate=recording.rate,
        origin=origin_of(recording),
        duration=recording.duration,
        has_clock=has_clock(recording),
        analysis=analysis,
        warnings=tuple(text.replace(f"{path.parent}/", "") for text in recording.warnings),
    )


def earlier_stays(ledger: Ledger, file: OpenedFile) -> list[str]:
    """Recall these before `as_stay`."""
    return list(takewhile(lambda one: one in ledger.past or ledger.holds(one), _stay_ids(file)))


def as_stay(ledger: Ledger, file: OpenedFile, root: Path, by: str) -> tuple[str, list[Record]]:
    """The stay's id, and the records that it needs. A file opened again keeps its stay."""
    for stay_id in _stay_ids(file):
        if stay_id in ledger.past:
            continue  # It was erased.
        known = ledger.get(OpenedFile, stay_id)
        if known is None or ledger.get(Stay, stay_id) is None:
            break
        if deletion_of(ledger, stay_id):
            continue
        if known.path == file.path:
            return stay_id, []
        if not known.place(root).exists():
            return stay_id, [known.revised(file.at, by, path=file.path)]
    stay = Stay(
        id=stay_id,
        stay=stay_id,
        at=file.at,
        by=by,
        bed=file.name,
        source=Source(stream=file.name.strip() or "file"),
        admitted=moment(file.origin),
        discharged=moment(file.origin + file.duration),
    )
    return stay_id, [file.model_copy(update={"id": stay_id, "stay": stay_id, "by": by}), stay]


def _stay_ids(file: OpenedFile) -> Iterator[str]:
    return (_digest(file.id, number) for number in count())


def _digest(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:12]
