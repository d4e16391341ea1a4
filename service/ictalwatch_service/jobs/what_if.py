"""Compares what other rules would have done on a stay's stored EEG with what really sounded."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ictalwatch.archive import Archive, DatedRecording
from ictalwatch.archive.file_archive import FileArchive
from ictalwatch.archive.lessons import lesson_from
from ictalwatch.contract import spans
from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.base import iso
from ictalwatch.errors import UserError
from ictalwatch.pipeline import Episode
from ictalwatch.pipeline.what_if import as_if_live, compare, overlap
from ictalwatch.recordings import Block, Recording
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import Alarm, Review

Progress = Callable[[float], None]
# A lesson is learnt only this long after its event, so that it never helps to find that event.
_LEARNT_AFTER_S = 30.0


class _Watched:
    """A recording that says how far it has been read."""

    def __init__(self, recording: Recording, progress: Progress) -> None:
        self._recording, self._progress = recording, progress
        self.signals, self.rate = recording.signals, recording.rate

    def blocks(self) -> Iterator[Block]:
        for block in self._recording.blocks():
            self._progress(block.time / self._recording.duration)
            yield block


def compare_rules(_: Path, request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    folder, file = Path(request["archive"]), request.get("file")
    archive = FileArchive(folder, OpenedFile.model_validate(file)) if file else Archive(folder)
    if (recording := archive.recording(request["start"], request["end"])) is None:
        raise UserError("No EEG is stored for that time. Choose another span.")
    origin, stored = recording.origin, spans.outside(recording.gaps, 0, recording.duration)
    proposed, lessons = Analysis.model_validate(request["proposed"]), []
    for review in map(Review.model_validate, request["reviews"]):
        with suppress(UserError):  # The live detector could not learn from it either.
            if review.ended and (lesson := lesson_from(archive, review, proposed)):
                lessons.append((review.ended.timestamp() - origin + _LEARNT_AFTER_S, lesson))
        progress(0)
    raised = as_if_live(_Watched(recording, progress), proposed, lessons)
    sounded = [_episode(Alarm.model_validate(one), origin) for one in request["alarms"]]
    found = compare(
        [one for one in sounded if spans.seconds(stored, one.onset, one.raised)], raised
    )

    def catches(onset: float, ended: float) -> bool:
        missed = Episode("", "", "high", True, onset - origin, onset - origin, ended - origin)
        return any(one.seizure and overlap(one, missed) for one in raised)

    return {
        "detail": f"Compared on {spans.seconds(stored) / 60:.1f} minutes of stored EEG.",
        **{name: _listed(getattr(found, name), recording) for name in ("kept", "gained", "lost")},
        "missed": [
            {
                "id": seizure,
                "onset": iso(onset),
                "ended": iso(ended),
                "caught": catches(onset, ended),
            }
            for seizure, onset, ended in request["missed"]
            if spans.seconds(stored, onset - origin, ended - origin)
        ],
    }


def _episode(alarm: Alarm, origin: float) -> Episode:
    onset, raised = (time.timestamp() - origin for time in (alarm.onset, alarm.raised))
    ended = alarm.ended.timestamp() - origin if alarm.ended else None
    return Episode(alarm.rule, alarm.title, alarm.priority, alarm.seizure, onset, raised, ended)


def _listed(episodes: list[Episode], recording: DatedRecording) -> list[dict[str, Any]]:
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
