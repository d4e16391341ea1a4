"""One stay, as the worker that owns it runs it."""

import math
import random
import secrets
import time
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ictalwatch.contract import frames
from ictalwatch.contract.analysis import HOP_S, LIKELIHOOD, Analysis
from ictalwatch.contract.base import moment
from ictalwatch.ward.records import Event, Record, Stay
from ictalwatch.ward.status import BedStatus
from ictalwatch_bus.clock import now as wall_time
from ictalwatch_bus.process import log
from ictalwatch_bus.replica import Replica
from ictalwatch_workers.acquisition.discovery import Directory
from ictalwatch_workers.acquisition.feed import Feed
from ictalwatch_workers.acquisition.markers import MarkerFeed
from ictalwatch_workers.acquisition.subscription import Subscription
from ictalwatch_workers.bed.adaptation import Adaptation
from ictalwatch_workers.bed.analyser import Analyser
from ictalwatch_workers.bed.recorder import Recorder
from ictalwatch_workers.bed.signal_alarms import SignalAlarms
from ictalwatch_workers.publisher import Publisher

_SAVE_S = 10.0
_LEVELS_S = 1.0
_CLOCK_WARNING_S = 5.0


@dataclass(frozen=True)
class Shared:
    """What all the beds of one worker use."""

    replica: Replica
    directory: Directory
    publisher: Publisher
    connector: Executor
    reanalysis: Executor


class Bed:
    def __init__(self, stay: Stay, analysis: Analysis, epoch: int, shared: Shared) -> None:
        self.stay, self.epoch, self._analysis, self._shared = stay, epoch, analysis, shared
        replica, now = shared.replica, time.monotonic()
        self.recorder = Recorder(replica.folder, stay.id, epoch)
        self._loaded = shared.connector.submit(self.recorder.load_checkpoint)
        self._subscription = Subscription(stay, epoch, replica, shared.directory, shared.connector)
        self._markers = MarkerFeed(shared.directory, shared.connector)
        self._signal_alarms = SignalAlarms(replica, epoch, now)
        self._analyser: Analyser | None = None
        self._adaptation: Adaptation | None = None
        self._standby = False
        self._last_stamp = math.nan
        self._next_levels = now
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

    def step(self, now: float, hops: int) -> None:
        """Analyse whatever has arrived, once that makes so many hops."""
        if not self._loaded.done():
            return
        lacking_s = self._analyser.pipeline.hop_lacks_s if self._analyser else 0.0
        pieces = self._subscription.pull(now, lacking_s + (hops - 1) * HOP_S)
        if not pieces or self._standby or (feed := self._subscription.feed) is None:
            return
        analyser = self._analyser_for(feed)
        for piece in pieces:
            for frame in analyser.take(piece, now):
                self._shared.publisher.add(self.stay.id, self.epoch, frame)
            if analyser.absence_s:
                self._subscription.note_absence(analyser.absence_s)
            self._last_stamp = piece.last_stamp

    def tend(self, stay: Stay, analysis: Analysis, now: float) -> BedStatus:
        """Call a few times a second: follows the stay's record, and judges the bed."""
        self.stay = self._subscription.stay = stay
        self._follow(analysis, now)
        self._subscription.tend(now)
        if analyser := self._analyser:
            for gap in analyser.gaps.due(now):
                self._write(gap)
            if now >= self._next_save:
                self._next_save = now + _SAVE_S
                self.recorder.save(analyser.checkpoint())
            if now >= self._next_levels and now - analyser.analysed_at < _LEVELS_S:
                self._next_levels = now + _LEVELS_S
                self._publish_levels(analyser)
        if self._adaptation:
            self._adaptation.tend(self._shared.replica.ledger, stay)
        self._take_markers(now)
        active = None if self._standby else analyser
        disk_problem = self.recorder.problem or self._shared.replica.disk.problem
        self._signal_alarms.check(stay, self._subscription, active, disk_problem, now)
        return self._status(now)

    def close(self, still_ours: bool) -> None:
        self._subscription.close()
        if self._analyser and still_ours:
            self.recorder.save(self._analyser.checkpoint())

    def _follow(self, analysis: Analysis, now: float) -> None:
        standby = self.stay.standby is not None and wall_time() < self.stay.standby.until
        if standby != self._standby:
            self._standby = standby
            self._signal_alarms.begin_again(now)
            if self._analyser:
                self._analyser.interrupt()
        if analysis is not self._analysis and analysis != self._analysis:
            self._analysis = analysis
            if self._analyser and self._only_rules_differ(self._analyser):
                main = self._analyser.pipeline.rules[0]
                self._analyser.report(self._analyser.pipeline.set_rules(analysis.rules))
                if self._analyser.pipeline.rules[0] is not main:
                    self._signal_alarms.begin_again(now)

    def _only_rules_differ(self, analyser: Analyser) -> bool:
        running = analyser.pipeline.analysis
        return running.model_copy(update={"rules": self._analysis.rules}) == self._analysis

    def _analyser_for(self, feed: Feed) -> Analyser:
        old = self._analyser
        if old and old.stream is feed.stream and old.pipeline.analysis is self._analysis:
            return old
        if old and not old.stream.differences(feed.stream) and self._only_rules_differ(old):
            old.stream, old.pipeline.analysis = feed.stream, self._analysis
            return old
        checkpoint = old.checkpoint() if old else self._loaded.result()
        archive = self.recorder.begin(feed.stream, feed.units)
        ledger = self._shared.replica.ledger
        self._analyser = Analyser(
            self.stay, feed.stream, self._analysis, checkpoint, archive, ledger, self._write
        )
        self._signal_alarms.begin_again(time.monotonic())
        self._adaptation = Adaptation(
            self._analyser.pipeline, self.recorder.archive, self._shared.reanalysis
        )
        self._next_save = 0.0
        log.info("analysing", stay=self.stay.id, epoch=self.epoch, rate=feed.stream.rate)
        return self._analyser

    def _take_markers(self, now: float) -> None:
        if (binding := self._subscription.binding) is None:
            return
        analyser, speed = self._analyser, binding.stream.speed
        flowing = analyser is not None and now - analyser.analysed_at < 1
        for kind, text, stamp in self._markers.pull(self.stay.source, binding.stream, now):
            when = time.time()
            if analyser and flowing:
                ahead = math.nan if stamp is None else stamp - self._last_stamp
                # A sender may stamp its markers on another clock than its samples.
                when = analyser.signal_time + (ahead * speed if abs(ahead) < 60 else 0)
            event = Event(
                id=f"{self.stay.id}-{secrets.token_hex(5)}",
                stay=self.stay.id,
                at=wall_time(),
                by="marker stream",
                kind=kind,
                text=text,
                time=moment(when),
            )
            self._write(event)

    def _publish_levels(self, analyser: Analyser) -> None:
        rules = [
            {
                "name": watch.rule.name,
                "measure": watch.rule.measure,
                "direction": watch.rule.direction,
                "thresholds": watch.thresholds.round(6),
                "baseline": watch.baseline.round(6) if watch.rule.relative else None,
            }
            for watch in analyser.pipeline.rules
        ]
        message = {
            "type": "levels",
            "stay": self.stay.id,
            "rules": rules,
            "faults": analyser.leads.present,
        }
        frame = frames.Frame(frames.encode(message), b"")
        self._shared.publisher.add(self.stay.id, self.epoch, frame)

    def _status(self, now: float) -> BedStatus:
        subscription, analyser, feed = self._subscription, self._analyser, self._subscription.feed
        state, reason = self._signal_alarms.state(subscription, analyser, now)
        warnings = [*(feed.warnings if feed else ()), self._markers.warning]
        status = {
            "stay": self.stay.id,
            "epoch": self.epoch,
            "state": "standby" if self._standby else state,
            "reason": "" if self._standby else reason,
            "question": subscription.question,
            "unreliable": bool(feed and feed.rate_meter.wrong_rate),
        }
        if analyser and analyser.latest and self._adaptation:
            warnings += self._adaptation.warnings
            span = analyser.pipeline.baseline_span()
            pipeline, offset = analyser.pipeline, analyser.clock.offset
            warnings.append(analyser.amplitude_warning)
            if analyser.clock.error_s < -_CLOCK_WARNING_S:
                warnings.append(
                    f"This bed's times are {-analyser.clock.error_s:.0f} s ahead of the "
                    "computer's clock, which may have been set back. They stay in order."
                )
            newest = analyser.latest.values[LIKELIHOOD][:, -1]
            likelihood = float(np.fmax.reduce(newest)) if state == "monitoring" else math.nan
            status |= {
                "lag": max(0.0, now - analyser.analysed_at),
                "time": float(analyser.latest.times[-1]) + offset,
                "bad_channels": analyser.leads.lasting if feed else {},
                "baseline": span and (span[0] + offset, span[1] + offset),
                "lessons": self._adaptation.lessons,
                "mains_hz": analyser.mains_hz,
                "analysed_s": analyser.analysed_s,
                "burden_s": pipeline.burden.seconds(pipeline.now),
                "likelihood": None if math.isnan(likelihood) else likelihood,
            }
        return BedStatus.model_validate({**status, "warnings": list(filter(None, warnings))})

    def _write(self, record: Record) -> None:
        self._shared.replica.write(record, self.epoch)
