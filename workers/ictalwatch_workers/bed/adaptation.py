"""Gives a bed's pipeline what clinicians have said: its reviews, and a chosen baseline.

Lessons and baselines need stored EEG to be analysed again, which is done on another thread.
"""

from collections.abc import Callable, Hashable
from concurrent.futures import Executor, Future
from datetime import datetime
from typing import Any

from ictalwatch.archive import Archive, DatedRecording
from ictalwatch.archive.lessons import lesson_from, teaching_reviews
from ictalwatch.contract.analysis import Analysis
from ictalwatch.errors import UserError
from ictalwatch.pipeline import Pipeline
from ictalwatch.pipeline.playback import play
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Review, Span, Stay
from ictalwatch.ward.seizures import SeizureList
from ictalwatch_bus.process import log
from ictalwatch_workers.bed.analyser import Analyser


class _Since(Archive):
    """An archive without the EEG whose unit or labels have since been corrected."""

    def __init__(self, archive: Archive, corrected: datetime) -> None:
        super().__init__(archive.folder)
        self._since = corrected.timestamp() + 1

    def recording(self, start: float, end: float) -> DatedRecording | None:
        return super().recording(max(start, self._since), end) if end > self._since else None


class Adaptation:
    """One for each pipeline."""

    def __init__(
        self, analyser: Analyser, archive: Archive, pool: Executor, corrected: datetime | None
    ) -> None:
        self._analyser, self._pipeline = analyser, analyser.pipeline
        self._archive, self._pool = _Since(archive, corrected) if corrected else archive, pool
        self._corrected = corrected
        self._counted: Hashable = None
        self._studies: dict[Hashable, Future[Any]] = {}
        self._taught: list[Hashable] | None = None
        self._pinning: Future[Pipeline | None] | None = None
        self._pinned_for: Hashable = ...
        self.lessons = 0
        self._unlearnt = 0
        self._unpinned = False

    @property
    def warnings(self) -> list[str]:
        unlearnt = f"{self._unlearnt} reviewed events could not be learnt from: no usable EEG."
        unpinned = "The chosen baseline's EEG cannot be used, so the baseline follows the patient."
        why = " EEG from before the channels or the unit were corrected is not used."
        warnings = [unlearnt] * bool(self._unlearnt) + [unpinned] * self._unpinned
        return [warning + why * bool(self._corrected) for warning in warnings]

    def tend(self, ledger: Ledger, stay: Stay) -> None:
        self._teach(ledger, stay)
        self._pin(stay.baseline)
        self._count(ledger, stay)

    def _count(self, ledger: Ledger, stay: Stay) -> None:
        """At first too, since the journals are newer than any checkpoint."""
        reviews = tuple(one.revision for one in ledger.of_stay(Review, stay.id))
        running = tuple(one.raised for one in self._pipeline.open_episodes) if reviews else ()
        if (reviews, running) != self._counted:
            self._counted = reviews, running
            self._analyser.count_seizures(SeizureList.of(ledger, stay.id))

    def _teach(self, ledger: Ledger, stay: Stay) -> None:
        reviews = {(r.verdict, r.onset, r.ended): r for r in teaching_reviews(ledger, stay.id)}
        self._studies = {
            key: self._studies.get(key)
            or self._submit(lesson_from, self._archive, review, self._pipeline.analysis)
            for key, review in reviews.items()
        }
        # All or nothing: an artefact must not be learnt before a seizure that resembles it.
        if list(self._studies) != self._taught and all(
            one.done() for one in self._studies.values()
        ):
            self._taught = list(self._studies)
            lessons = [lesson for one in self._studies.values() if (lesson := one.result())]
            self._pipeline.teach(lessons)
            self.lessons, self._unlearnt = len(lessons), len(self._studies) - len(lessons)

    def _pin(self, span: Span | None) -> None:
        # A new rule has no baseline yet, so it too is given the chosen span's.
        wanted = span and (span, self._pipeline.analysis.rules)
        if wanted != self._pinned_for:
            self._pinned_for = wanted
            self._pinning = self._submit(self._learn_span, span, self._pipeline.analysis)
        if self._pinning and self._pinning.done():
            teacher, self._pinning = self._pinning.result(), None
            self._pipeline.pin_baseline(teacher)
            self._unpinned = span is not None and teacher is None

    def _learn_span(self, span: Span | None, analysis: Analysis) -> Pipeline | None:
        recording = span and self._archive.recording(span.start.timestamp(), span.end.timestamp())
        if not recording:
            return None
        channels = self._pipeline.channels  # A person may have chosen others as EEG since.
        if [one.channel.name for one in recording.signals] != [one.name for one in channels]:
            return None
        teacher = Pipeline(channels, recording.rate, analysis, lenient=True)
        for _ in play(teacher, recording.blocks()):
            pass
        return teacher

    def _submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        def attempt() -> Any:
            try:
                return work(*arguments)
            except UserError:
                return None
            except Exception:  # The bed goes on without it, and says so.
                log.exception("stored EEG could not be analysed again")
                return None

        return self._pool.submit(attempt)
