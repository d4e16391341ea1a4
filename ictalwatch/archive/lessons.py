"""Turns a stay's reviews into lessons for its detector."""

from ictalwatch.archive import Archive
from ictalwatch.contract.analysis import LONG_SEIZURE_TITLES, Analysis
from ictalwatch.pipeline.detector.teaching import Lesson, study
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Alarm, Review

RUN_UP_S = 180.0
# The start of an event is what the detector must recognise, or must not.
_LONGEST_S = 180.0
# For an event that was marked while it still ran.
_UNFINISHED_S = 30.0


def teaching_reviews(ledger: Ledger, stay: str) -> list[Review]:
    """Those that say seizure or artefact, oldest first, with the end that is known by now."""
    chosen = []
    for review in sorted(ledger.of_stay(Review, stay), key=lambda one: one.onset):
        alarm = ledger.get(Alarm, review.id)
        # These alarms span many seizures and the EEG between them, so they are no example.
        summing = alarm is not None and alarm.rule in LONG_SEIZURE_TITLES
        if review.verdict in ("seizure", "artefact") and not summing:
            ended = review.ended or (alarm.ended if alarm else None)
            chosen.append(review.model_copy(update={"ended": ended}))
    return chosen


def lesson_from(archive: Archive, review: Review, analysis: Analysis) -> Lesson | None:
    """None if the event's EEG is not stored."""
    onset = review.onset.timestamp()
    ended = min(
        review.ended.timestamp() if review.ended else onset + _UNFINISHED_S, onset + _LONGEST_S
    )
    recording = archive.recording(onset - RUN_UP_S, max(ended, onset + 1))
    if recording is None or recording.origin + recording.duration <= onset:
        return None
    return study(
        [signal.channel for signal in recording.signals],
        recording.rate,
        analysis,
        recording.blocks(),
        onset - recording.origin,
        min(ended - recording.origin, recording.duration),
        "seizure" if review.verdict == "seizure" else "artefact",
    )
