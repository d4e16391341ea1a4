"""One stay, as the worker that owns it runs it: from its stream to its status."""

import math
import random
import weakref
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ictalwatch.contract.analysis import HOP_S, Analysis
from ictalwatch.contract.base import moment
from ictalwatch.contract.gaps import LONGEST_UNSEEN_S
from ictalwatch.contract.streams import Stream
from ictalwatch.pipeline import Pipeline, Result
from ictalwatch.ward.bed_state import Verdict
from ictalwatch.ward.records import Analysed, BedFault, Stay
from ictalwatch.ward.status import BedStatus
from ictalwatch_bus.process import log
from ictalwatch_bus.replica import Replica
from ictalwatch_workers.acquisition.discovery import Directory
from ictalwatch_workers.acquisition.feed import Feed, Piece
from ictalwatch_workers.acquisition.markers import MarkerFeed
from ictalwatch_workers.acquisition.subscription import Subscription
from ictalwatch_workers.bed import alarm_records, report, signal_alarms
from ictalwatch_workers.bed.adaptation import Adaptation
from ictalwatch_workers.bed.analysed import AnalysedLog
from ictalwatch_workers.bed.analyser import Analyser
from ictalwatch_workers.bed.bedside_markers import marker_event, setup_event
from ictalwatch_workers.bed.journal import BedJournal
from ictalwatch_workers.bed.recorder import Recorder
from ictalwatch_workers.bed.state import StateFacts
from ictalwatch_workers.publisher import Publisher

_SAVE_S = 10.0
_LEVELS_S, _UNWATCHED_LEVELS_S = 0.8, 5.0  # The first comes to a second, as `tend` is called.
_SEEK_S = 1.0
# Of the time in which a bed's next result is expected, for this share it is left alone.
_IDLE_SHARE = 0.6


@dataclass(frozen=True)
class Shared:
    """What all the beds of one worker use. The pools do what the analysis thread must not."""

    replica: Replica
    directory: Directory
    publisher: Publisher
    connector: Executor
    reanalysis: Executor


class Bed:
    def __init__(self, stay: Stay, analysis: Analysis, epoch: int, shared: Shared) -> None:
        self.stay, self.epoch, self._analysis, self._shared = stay, epoch, analysis, shared
        replica, now = shared.replica, shared.replica.clock.monotonic()
        self._journal = BedJournal(replica, epoch)
        self.recorder = Recorder(replica.folder, stay.id, epoch, replica.clock)
        recorded = (one.span[1] for one in replica.ledger.of_stay(Analysed, stay.id))
        self._left = shared.connector.submit(self.recorder.left_behind, max(recorded, default=0))
        self._taken_at: float | None = None
        # With a cycle, a discharged bed's memory would wait for a full collection, which is rare.
        bed: Bed = weakref.proxy(self)
        self._subscription = Subscription(
            stay,
            epoch,
            replica,
            shared.directory,
            shared.connector,
            lambda stream: bed._prepare(stream),
            lambda: bed._signal_now(),
        )
        self._markers = MarkerFeed(shared.directory, shared.connector)
        self._facts = StateFacts(now)
        self._analysed = AnalysedLog(stay.id)
        self._rebuilding: Future[Pipeline] | None = None
        self._analyser: Analyser | None = None
        self._adaptation: Adaptation | None = None
        self.on_results: Callable[[Stream, Pipeline, list[Result], Piece], None] = lambda *_: None
        self.by_steps = False  # Whether to wait for a whole step of the detector.
        self.due = now  # Until then, `step` would find too little signal.
        self._standby = False
        self._paused_at = -math.inf
        self._stagger = random.random()
        self._levels_at = -math.inf
        self._next_save = now + _SAVE_S * random.random()  # Not every bed in the same turn.

    @property
    def movable(self) -> bool:
        """Whether a handover's short gap would do no harm."""
        analyser = self._analyser
        if analyser is None:
            return True
        return analyser.stream.origin != "replay" and not analyser.pipeline.open_episodes

    @property
    def has_backlog(self) -> bool:
        return bool((feed := self._subscription.feed) and feed.buffer_used)

    @property
    def outruns(self) -> bool:
        """Whether it is a fast replay that sends more than has been analysed."""
        return bool((feed := self._subscription.feed) and feed.buffer_used and feed.speed > 1)

    @property
    def gathering(self) -> bool:
        """Whether signal is waiting, and will be analysed once there is a step of it."""
        return self.by_steps and bool((feed := self._subscription.feed) and feed.waiting_s)

    def step(self, now: float) -> None:
        """Analyse whatever has arrived, once that completes a hop or, `by_steps`, a step."""
        if self._taken_at is None:
            if not self._left.done():
                return
            self._taken_at = now
            self._analysed.add(self._left.result().analysed, -math.inf)
            self._journal.write(self._analysed.due(self._journal.clock.now(), math.inf))
        pieces = self._subscription.pull(now, self._lacking_s)
        feed = self._subscription.feed
        if self.by_steps and feed and not pieces:
            self._rest(feed, now, longest_s=HOP_S)
        if not pieces or self._standby or feed is None:
            return
        analyser = self._analyser_for(feed, now)
        for piece in pieces:
            for frame in analyser.take(piece, now):
                self._shared.publisher.add(self.stay.id, self.epoch, frame)
            self.on_results(analyser.stream, analyser.pipeline, analyser.results, piece)
            if analyser.absence_s:
                self._subscription.note_absence(analyser.absence_s)
        if not feed.buffer_used:
            self._rest(feed, now)

    def tend(self, stay: Stay, analysis: Analysis, now: float) -> BedStatus:
        """Call a few times a second: follows the stay's record, and judges the bed."""
        feed = self._subscription.feed
        if feed and stay.confirmed != self.stay.confirmed and stay.confirmed_uid != feed.stream.uid:
            self._facts.begin_again(now)  # A change of amplifier is no fault.
        self.stay = self._subscription.stay = stay
        self._follow_standby(now)
        self._follow_settings(analysis, now)
        self._subscription.tend(now)
        self._follow_replay(now)
        self._end_unseen_alarms(now)
        analyser, journal = self._analyser, self._journal
        seizing = bool(analyser and analyser.pipeline.open_episodes)
        journal.write(self._analysed.due(journal.clock.now(), now, seizing))
        if analyser and self._adaptation:
            journal.write(analyser.gaps.due(now))
            self._adaptation.tend(journal.ledger, stay)
            if now >= self._next_save:
                self._next_save = now + _SAVE_S
                self.recorder.save(analyser.checkpoint())
            due = now - self._levels_at >= (_UNWATCHED_LEVELS_S if self.by_steps else _LEVELS_S)
            if due and now - analyser.analysed_at < 2 * _LEVELS_S:
                self._levels_at = now
                self._shared.publisher.add(stay.id, self.epoch, report.levels(stay.id, analyser))
        if binding := self._subscription.binding:
            speed = (self._subscription.feed or binding.stream).speed
            markers = self._markers.pull(stay.source, binding.stream, speed, now)
            journal.write(marker_event(stay.id, one, analyser, journal.clock) for one in markers)
        verdict = self._facts.judge(self._subscription, analyser, self._standby, now)
        self._raise_technical_alarms(verdict, now)
        return self._status(verdict, now)

    def close(self, still_ours: bool) -> None:
        self._subscription.close()
        self._subscription.replay.close()
        self._markers.close()
        if still_ours:
            self._journal.write(self._analysed.due(self._journal.clock.now(), math.inf))
        if self._analyser and still_ours:
            self.recorder.save(self._analyser.checkpoint())

    @property
    def _lacking_s(self) -> float:
        if self._analyser is None:
            return 0.0
        pipeline = self._analyser.pipeline
        return pipeline.step_lacks_s if self.by_steps else pipeline.hop_lacks_s

    def _rest(self, feed: Feed, now: float, longest_s: float = math.inf) -> None:
        """A slow replay rests no longer than a live bed, or it would seem to be behind."""
        idle_s = min(_IDLE_SHARE * (self._lacking_s - feed.waiting_s), longest_s)
        self.due = now + idle_s / max(feed.speed, 1)

    def _prepare(self, stream: Stream) -> Pipeline:
        return self._pipeline_for(stream, self._analysis)

    def _signal_now(self) -> datetime:
        """A replay may be ahead of the clock, or behind it."""
        analyser = self._analyser
        if analyser and analyser.stream.origin == "replay":
            return moment(analyser.signal_time)
        return moment(max(self._journal.clock.utc(), analyser.signal_time if analyser else 0.0))

    def _pipeline_for(self, stream: Stream, analysis: Analysis) -> Pipeline:
        """Slow for a large montage, and it may read a model's file: not for the analysis thread."""
        pipeline = Pipeline(stream.channels, stream.rate, analysis, lenient=True)
        if stream.origin == "amplifier":
            # Or beds that started together would stall together. A replay must equal `analyze`.
            for measure in pipeline.measures.values():
                measure.stagger(self._stagger)
        return pipeline

    def _analyser_for(self, feed: Feed, now: float) -> Analyser:
        old = self._analyser
        if old and old.stream is feed.stream:
            return old
        pipeline, self._subscription.prepared = self._subscription.prepared, None
        if (
            old
            and old.stream.setup == feed.stream.setup
            and not old.stream.differences(feed.stream)
        ):
            old.stream = feed.stream
            return old
        assert pipeline is not None
        checkpoint = old.checkpoint() if old else self._left.result().checkpoint
        if checkpoint and checkpoint.is_outdated_by(feed.stream.setup):
            # The new analysis has no baseline to tell their end by. It raises its own.
            self._interrupt_alarms()
            self._journal.write(
                [setup_event(self.stay.id, self._signal_now(), self._journal.clock)]
            )
        archive = self.recorder.begin(feed.stream, feed.scale.units)
        self._analyser = Analyser(
            self.stay, feed.stream, pipeline, checkpoint, archive, self._analysed, self._journal
        )
        self._adapt(self._analyser)
        self._facts.begin_again(now)
        self._rebuilding, self._next_save = None, 0.0
        log.info("analysing", stay=self.stay.id, epoch=self.epoch, rate=feed.stream.rate)
        return self._analyser

    def _adapt(self, analyser: Analyser) -> None:
        binding = self._subscription.binding
        corrected = binding.corrected if binding else None
        archive, pool = self.recorder.archive, self._shared.reanalysis
        self._adaptation = Adaptation(analyser, archive, pool, corrected)

    def _follow_standby(self, now: float) -> None:
        until = self.stay.standby.until if self.stay.standby else None
        standby = until is not None and self._journal.clock.now() < until
        if standby != self._standby:
            self._standby = standby
            self._facts.begin_again(now)
            if self._analyser:
                self._analyser.interrupt()

    def _follow_replay(self, now: float) -> None:
        if self._subscription.replay_phase == "paused":
            self._paused_at = now
        # The gap of a seek arrives by another stream than the news of it, sooner or later.
        if self._analyser and now - self._subscription.replay.sought_at < _SEEK_S:
            self._analyser.continuity.restart()
            self._facts.begin_again(now)

    def _follow_settings(self, analysis: Analysis, now: float) -> None:
        """The old pipeline goes on until the new one is ready, so nothing goes unanalysed."""
        self._analysis = analysis
        if (analyser := self._analyser) is None:
            return
        if self._rebuilding and self._rebuilding.done():
            rebuilt, self._rebuilding = self._rebuilding.result(), None
            rebuilt.set_rules(analyser.pipeline.analysis.rules)
            measure = analyser.pipeline.rules[0].rule.measure
            if measure not in analyser.replace_pipeline(rebuilt):
                self._facts.begin_again(now)
            self._adapt(analyser)
        pipeline = analyser.pipeline
        if self._rebuilding or pipeline.analysis is analysis:
            return
        if pipeline.analysis.model_copy(update={"rules": analysis.rules}) != analysis:
            self._rebuilding = self._shared.connector.submit(
                self._pipeline_for, analyser.stream, analysis
            )
            return
        main = pipeline.rules[0]
        analyser.report(pipeline.set_rules(analysis.rules))
        pipeline.analysis = analysis
        if pipeline.rules[0] is not main:
            analyser.continuity.restart()
            self._facts.begin_again(now)

    def _end_unseen_alarms(self, now: float) -> None:
        """With no signal the pipeline does not run, and could not end them itself."""
        analysed_at = self._analyser.analysed_at if self._analyser else -math.inf
        if now - max(analysed_at, self._taken_at or now, self._paused_at) > LONGEST_UNSEEN_S:
            self._interrupt_alarms()

    def _interrupt_alarms(self) -> None:
        analyser, journal = self._analyser, self._journal
        if analyser:
            analyser.report(analyser.pipeline.end_unseen())
        else:
            journal.write(alarm_records.unseen(journal.ledger, self.stay, journal.clock.now()))

    def _raise_technical_alarms(self, verdict: Verdict, now: float) -> None:
        replica, journal, at = self._shared.replica, self._journal, self._journal.clock.now()
        for condition, fault in signal_alarms.faults(
            self._subscription,
            None if self._standby else self._analyser,
            now - self._facts.behind_at,
            self.recorder.problem or replica.disk.problem,
        ):
            journal.write(condition.changes(journal.ledger, self.stay, fault, at))
        # Without Redis no report gets out, and a new fault would hide behind the outage.
        cause = verdict.cause if replica.link.problem and not verdict.is_intended else ""
        known = journal.ledger.get(BedFault, self.stay.id)
        if cause != (known.cause if known else ""):
            known = known or BedFault(
                id=self.stay.id, stay=self.stay.id, at=at, cause="", reason=""
            )
            journal.write([known.revised(at, cause=cause, reason=verdict.reason)])

    def _status(self, verdict: Verdict, now: float) -> BedStatus:
        analyser, feed = self._analyser, self._subscription.feed
        warnings = [self._markers.warning]
        status: dict[str, Any] = {
            "stay": self.stay.id,
            "epoch": self.epoch,
            "analysed": self._analysed.latest,
            "replay": self._subscription.replay.state,
        }
        status |= {"question": self._subscription.question, **verdict._asdict()}
        if feed:
            warnings += [*feed.warnings, feed.loss_meter.warning]
            status["unreliable"] = bool(feed.rate_meter.wrong_rate)
            status["lost_share"] = round(feed.loss_meter.share, 3)
        if analyser and self._adaptation:
            warnings += [*self._adaptation.warnings, *report.analysis_warnings(analyser)]
            status |= report.analysis_status(analyser, verdict.state == "monitoring", now)
            status["bad_channels"] = analyser.leads.lasting if feed else {}
            status["lessons"] = self._adaptation.lessons
        return BedStatus.model_validate({**status, "warnings": list(filter(None, warnings))})
