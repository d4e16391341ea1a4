"""One stay's pipeline on one kind of signal: samples in; frames, records and the archive out."""

import math

import numpy as np

from ictalwatch.archive import ArchiveWriter
from ictalwatch.contract import frames, spans
from ictalwatch.contract.analysis import HOP_S, RATE
from ictalwatch.contract.streams import Stream
from ictalwatch.contract.units import amplitude_warning
from ictalwatch.pipeline import Episode, Pipeline, Result, snapshot
from ictalwatch.pipeline.conditioning.mains import mains_frequency
from ictalwatch.ward.records import Stay
from ictalwatch.ward.seizures import SeizureList
from ictalwatch_bus.process import log
from ictalwatch_workers.acquisition.clocks import STEP_FORWARD_S, SignalClock
from ictalwatch_workers.acquisition.feed import Piece
from ictalwatch_workers.acquisition.scale import for_a_bed
from ictalwatch_workers.bed import alarm_records
from ictalwatch_workers.bed.analysed import AnalysedLog
from ictalwatch_workers.bed.checkpoint import Checkpoint
from ictalwatch_workers.bed.continuity import Continuity
from ictalwatch_workers.bed.gaps import SET_UP, GapLog, cause
from ictalwatch_workers.bed.journal import BedJournal
from ictalwatch_workers.bed.leads import LeadWatch
from ictalwatch_workers.bed.measure_messages import MeasureMessages

_AMPLITUDE_CHECK_S = 60.0
_PROBE_SAMPLES = 2 * RATE


class Analyser:
    def __init__(
        self,
        stay: Stay,
        stream: Stream,
        pipeline: Pipeline,
        checkpoint: Checkpoint | None,
        archive: ArchiveWriter,
        analysed: AnalysedLog,
        journal: BedJournal,
    ) -> None:
        self.stream, self.pipeline, self._stay = stream, pipeline, stay
        self._archive, self._analysed, self._journal = archive, analysed, journal
        self.clock = SignalClock(checkpoint.offset if checkpoint else journal.clock.utc())
        self.continuity = Continuity()
        self.last_stamp = math.nan
        self.leads = LeadWatch([channel.name for channel in self.pipeline.layout.eeg])
        self.gaps = GapLog(stay.id, journal.clock)
        self.latest: Result | None = None
        self.results: list[Result] = []  # Of the last piece.
        self.amplitude_warning: str | None = None
        self.mains_hz: float | None = None
        self.absence_s = 0.0  # For how long there was no signal before the last piece.
        # On the monotonic clock: when the newest sample arrived that was analysed, and the
        # newest at which the main alarm could fire.
        self.analysed_at = self.armed_at = -math.inf
        self._names = [channel.name for channel in stream.channels]
        self._messages = MeasureMessages(stay.bed, stay.id)
        self._is_eeg = np.array([channel.kind == "eeg" for channel in stream.channels])
        self._probe: list[np.ndarray] = []
        self._next_probe = 0.0
        self._has_past = checkpoint is not None
        self._interrupted = True
        self._set_up_anew = bool(checkpoint and checkpoint.is_outdated_by(stream.setup))
        if checkpoint:
            self._restore(checkpoint)
        # The journal is written at once and the state only now and then, so the journal is right.
        running = alarm_records.open_episodes(journal.ledger, stay, self.clock.offset)
        self.report(pipeline.adopt(running, seen_until=pipeline.now))

    @property
    def signal_time(self) -> float:
        return self.pipeline.now + self.clock.offset

    def checkpoint(self) -> Checkpoint:
        state = snapshot.save(self.pipeline, windows=False)
        return Checkpoint(self.clock.offset, self.signal_time, state, self.stream.setup)

    def replace_pipeline(self, pipeline: Pipeline) -> list[str]:
        """Go on with other settings. Gives the traces that go on; the others start afresh."""
        old, self.pipeline = self.pipeline, pipeline
        snapshot.restore(pipeline, snapshot.save(old))
        return [
            trace
            for trace, table in pipeline.tables.items()
            if table in old.measures
            and pipeline.measures[table].parameters == old.measures[table].parameters
            and pipeline.analysis.filters == old.analysis.filters
        ]

    def count_seizures(self, found: SeizureList) -> None:
        """Have the alarms for long seizures count the stay's reviewed list."""
        offset, ledger = self.clock.offset, self._journal.ledger
        found = found.extended(self._analysed.latest)
        running = {alarm.id for one in found.seizures if not one.ended for alarm in one.alarms}
        overruled = {
            alarm.rule
            for alarm in ledger.open_alarms.values()
            if alarm.stay == self._stay.id and not alarm.ended and alarm.id not in running
        }
        self.pipeline.burden.correct(
            [(start - offset, end - offset) for start, end in map(found.span_of, found.seizures)],
            [(start - offset, end - offset) for start, end in found.analysed],
            overruled,
            self.pipeline.now,
        )

    def interrupt(self) -> None:
        """Samples are being left out, so the next ones start a segment."""
        self._interrupted = True
        self.continuity.restart()

    def take(self, piece: Piece, now: float) -> list[frames.Frame]:
        jump = math.nan if self._interrupted else piece.jump
        self._interrupted, self.absence_s = False, 0.0
        arrived, self.last_stamp = self._journal.clock.utc() - piece.age_s, piece.last_stamp
        if jump is not None:
            self._start_segment(piece, jump, arrived)
        self._archive.add_signal(self.signal_time, piece.samples, jump is not None)
        self.results = results = self.pipeline.push(piece.samples)
        if self.stream.origin != "replay":
            before = self.signal_time
            self.clock.observe(self.pipeline.now, arrived)
            if self.signal_time - before > STEP_FORWARD_S:
                self.gaps.add(before, self.signal_time, "times were stepped forward to the clock")
        return [self._finish(result, now - piece.age_s) for result in results]

    def report(self, changes: list[Episode]) -> None:
        journal, offset = self._journal, self.clock.offset
        for episode in changes:
            now = journal.clock.now()
            journal.write(
                alarm_records.alarm_changes(journal.ledger, self._stay, episode, offset, now)
            )

    def _restore(self, checkpoint: Checkpoint) -> None:
        try:
            if not self._set_up_anew:  # Baselines in another unit or montage would mislead.
                snapshot.restore(self.pipeline, checkpoint.pipeline)
        except snapshot.UnusableSnapshot as error:
            log.warning("the baseline is learnt afresh", stay=self._stay.id, cause=str(error))
        self.pipeline.start_segment(checkpoint.signal_end - checkpoint.offset)

    def _start_segment(self, piece: Piece, jump: float, arrived: float) -> None:
        ended = self.signal_time
        began = arrived - piece.samples.shape[1] / self.stream.rate / self.stream.speed
        if self.stream.origin == "replay" and jump >= 0:
            began = ended + jump  # Its timestamps are exact, and its clock is the file's.
        elif not self._has_past:
            self.clock.offset = began - self.pipeline.now
        self.pipeline.start_segment(began - self.clock.offset)
        self.clock.restart()
        self._probe.clear()
        self._next_probe = 0.0 if self.amplitude_warning else self._next_probe
        if self._has_past:
            lasted_s = self.signal_time - ended
            only_set_up, self._set_up_anew = self._set_up_anew and lasted_s < 1, False
            self.gaps.add(ended, self.signal_time, SET_UP if only_set_up else cause(lasted_s, jump))
            if self.stream.origin != "replay":
                self.absence_s = self.signal_time - ended
        self._has_past = True

    def _finish(self, result: Result, arrived: float) -> frames.Frame:
        offset, stay = self.clock.offset, self._stay
        times = result.times + offset
        self._analysed.add(spans.of_hops(times, result.armed), self._journal.clock.monotonic())
        self.report(result.episodes)
        for finding in result.findings:
            now = self._journal.clock.now()
            self._journal.write([alarm_records.finding_event(stay, finding, offset, now)])
        self.continuity.push(result, self.pipeline.rules[0].rule)
        self._archive.add_result(result, offset)
        self.leads.push(result.faults)
        self._check_amplitude(result)
        self.latest, self.analysed_at = result, arrived
        if np.count_nonzero(result.armed):
            self.armed_at = arrived
        start = float(times[0]) - HOP_S
        return frames.Frame(
            self._messages.lines(times, result.values),
            frames.wave_message(stay.id, self._names, start, RATE, not result.first, result.signal),
        )

    def _check_amplitude(self, result: Result) -> None:
        if result.times[-1] < self._next_probe:
            return
        self._probe.append(result.signal[self._is_eeg])
        if sum(part.shape[1] for part in self._probe) >= _PROBE_SAMPLES:
            probe = np.hstack(self._probe)[:, :_PROBE_SAMPLES]
            self.mains_hz = mains_frequency(probe, RATE) or self.mains_hz
            warning = amplitude_warning(probe)
            self.amplitude_warning = warning and for_a_bed(warning)
            self._probe.clear()
            self._next_probe = result.times[-1] + _AMPLITUDE_CHECK_S
