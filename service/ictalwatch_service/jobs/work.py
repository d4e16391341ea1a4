"""What a job's process does: a what-if comparison, or the analysis of an uploaded file."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ictalwatch.archive import Archive
from ictalwatch.archive.lessons import lesson_from
from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.base import iso
from ictalwatch.errors import UserError
from ictalwatch.pipeline import Episode
from ictalwatch.pipeline.what_if import what_if
from ictalwatch.recordings import Block, Recording, read
from ictalwatch.reports.file_analysis import analyse_to_folder
from ictalwatch.ward.records import Review
from ictalwatch_bus.process import log
from ictalwatch_service.jobs.queue import REQUEST, write_state

Progress = Callable[[float], None]
_REPORT_S = 0.5


def run(folder: Path) -> None:
    reported = 0.0

    def progress(share: float) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_S:
            reported = time.monotonic()
            write_state(folder, state="running", progress=round(min(share, 1), 3))

    try:
        request = json.loads((folder / REQUEST).read_text())
        work = _compare if request["kind"] == "what-if" else _analyse
        outcome = {"state": "done", **work(folder, request, progress)}
    except UserError as error:
        outcome = {"state": "failed", "detail": str(error).replace(f"{folder}/file/", "")}
    except Exception:
        if not folder.is_dir():
            return  # Cancelled.
        log.exception("a job failed")
        outcome = {"state": "failed", "detail": "The analysis failed. The log has the details."}
    if folder.is_dir():
        write_state(folder, progress=1, **outcome)


class _Watched:
    """A recording that says how far it has been read."""

    def __init__(self, recording: Recording, progress: Progress) -> None:
        self._recording, self._progress = recording, progress
        self.signals, self.rate = recording.signals, recording.rate

    def blocks(self) -> Iterator[Block]:
        for block in self._recording.blocks():
            self._progress(block.time / self._recording.duration)
            yield block


def _compare(_: Path, request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    archive = Archive(Path(request["archive"]))
    if (recording := archive.recording(request["start"], request["end"])) is None:
        raise UserError("No EEG is stored for that time. Choose another span.")
    current, proposed = (Analysis.model_validate(request[key]) for key in ("current", "proposed"))
    lessons = []
    for review in map(Review.model_validate, request["reviews"]):
        with suppress(UserError):  # The live detector could not learn from it either.
            lessons.append(lesson_from(archive, review, current))
        progress(0)
    found = what_if(_Watched(recording, progress), current, proposed, list(filter(None, lessons)))

    def listed(episodes: list[Episode]) -> list[dict[str, Any]]:
        return [
            {
                "rule": one.rule,
                "title": one.title,
                "onset": iso(recording.origin + one.onset),
                "raised": iso(recording.origin + one.raised),
                "ended": None if one.ended is None else iso(recording.origin + one.ended),
            }
            for one in episodes
        ]

    stored = recording.duration - sum(end - start for start, end in recording.gaps)
    return {
        "detail": f"Compared on {stored / 60:.1f} minutes of stored EEG.",
        **{name: listed(getattr(found, name)) for name in ("kept", "gained", "lost")},
    }


def _analyse(folder: Path, request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    recording = read(request["file"], **request["options"])
    results = folder / "results"
    results.mkdir(exist_ok=True)
    summary = analyse_to_folder(
        recording,
        Analysis.model_validate(request["analysis"]),
        results,
        request["every_s"],
        lambda seconds: progress(seconds / recording.duration),
    )
    return {
        "seizures": summary.seizures,
        "analysed_s": summary.analysed_s,
        "duration": recording.duration,
        "warnings": summary.warnings,
    }
