"""The worker process: one thread analyses every bed that it owns, and never waits for I/O."""

import gc
import math
import sys
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from ictalwatch.contract.analysis import Analysis
from ictalwatch.errors import UserError
from ictalwatch.pipeline import model_files
from ictalwatch.plugins.runner import analyse_beds_here
from ictalwatch.ward.records import Record, Stay, Ward
from ictalwatch.ward.status import BedStatus, WorkerStatus
from ictalwatch_bus.process import background, beat, log
from ictalwatch_bus.replica import Replica
from ictalwatch_workers.acquisition.discovery import Directory
from ictalwatch_workers.acquisition.previews import Previews
from ictalwatch_workers.audience import Audience
from ictalwatch_workers.bed.monitor import Bed, Shared
from ictalwatch_workers.bed.recorder import Recorder
from ictalwatch_workers.bed.warm_up import warm_up
from ictalwatch_workers.leases import Leases
from ictalwatch_workers.publisher import Publisher
from ictalwatch_workers.sending.results import ResultOutlet
from ictalwatch_workers.turns import Turns

# Shorter turns cost more: each begins on cold caches, and ends with a trip to Redis.
_TURN_S = 0.015
# With more beds, those that nobody is looking at are analysed a detector's step or two at a time.
# That saves over half of their cost, and delays none of the detector's alarms.
_CROWD = 20
_TEND_S, _CROWDED_TEND_S = 0.25, 0.8
_STREAM_LIST_S = 1.0
_FLUSH_S = 0.8
# After a pause this long, a lease may have run out and a bed have a new owner.
_PAUSE_S = 2.0
_RETRY_FAILED_S = 2.0
_FAILED = "The analysis failed and is starting again. The log has the details."


class Worker:
    def __init__(self, replica: Replica, directory: Directory, loopback_only: bool) -> None:
        self._replica, self._loopback_only = replica, loopback_only
        redis, keys = replica.redis, replica.keys
        self._shared = shared = Shared(
            replica,
            directory,
            Publisher(redis, keys),
            connector=ThreadPoolExecutor(8, "connector"),
            reanalysis=ThreadPoolExecutor(1, "reanalysis"),
        )
        self._leases = Leases(redis, keys, replica.folder, replica.name)
        self._previews = Previews(
            redis, keys, replica.name, directory, shared.connector, shared.publisher
        )
        self._audience = Audience(redis, keys)
        self._beds: dict[str, Bed] = {}
        self._turns = Turns()
        self._outlets: dict[str, ResultOutlet] = {}
        self._statuses: dict[str, BedStatus] = {}
        self._analyses: dict[str, Analysis] = {}
        self._tended: dict[str, float] = {}
        self._failed: dict[str, float] = {}
        self._retired: deque[Recorder] = deque()
        self._next_report = self._next_stream_list = 0.0
        self._last_turn = time.monotonic()
        replica.listeners.append(self._on_record)

    def run(self, stop: threading.Event) -> None:
        self._replica.start()
        self._leases.start()
        analyse_beds_here()
        ward = self._replica.ledger.ward
        with suppress(UserError):  # Each bed says it, where someone will see it.
            warm_up(ward.analysis if ward else Analysis())
        gc.freeze()  # A full collection over numba's objects would stall every bed.
        sys.setswitchinterval(0.002)  # The publisher must not wait long for the analysis to yield.
        stopped = threading.Event()
        recording = background("recorder", lambda: self._record_until(stopped))
        self._last_turn = time.monotonic()
        log.info("ready")
        while not stop.is_set():
            began = time.monotonic()
            behind = self._turn()
            time.sleep(0.001 if behind else max(0.001, began + self._turn_s - time.monotonic()))
        for stay in list(self._beds):
            self._drop(stay, still_ours=True)
        stopped.set()
        recording.join(2)
        self._replica.close()
        self._leases.stop()

    @property
    def _slower(self) -> int:
        """With very many beds, turns and reports come half as often."""
        return 2 if len(self._beds) > 2 * _CROWD else 1

    @property
    def _turn_s(self) -> float:
        return _TURN_S * self._slower

    def _turn(self) -> bool:
        """Says whether any bed has more signal waiting."""
        self._replica.poll()
        self._previews.step(time.monotonic())
        self._report_if_due()
        self._after_any_pause()
        first, later = self._turns.next(self._beds, time.monotonic())
        self._run_each(first)
        # One trip to Redis a turn: the results of the later beds go with the next.
        self._shared.publisher.flush()
        self._run_each(later)
        return any(bed.has_backlog for bed in (*first, *later))

    def _run_each(self, beds: list[Bed]) -> None:
        flushed = time.monotonic()
        for bed in beds:
            if self._beds.get(bed.stay.id) is bed:
                self._run(bed)
                # Results go out together, unless the turn is long.
                if time.monotonic() - flushed > self._turn_s:
                    flushed = time.monotonic()
                    self._shared.publisher.flush()
                self._report_if_due()
                self._after_any_pause()

    def _run(self, bed: Bed) -> None:
        stay_id, now, crowded = bed.stay.id, time.monotonic(), self._audience.needed
        watched = stay_id in self._audience.watched or self._outlets[stay_id].is_wanted
        bed.by_steps = crowded and not watched
        try:
            bed.step(now)
            stay = self._replica.ledger.open_stays.get(stay_id)
            age_s = now - self._tended.get(stay_id, -math.inf)
            due = age_s >= (_CROWDED_TEND_S if crowded else _TEND_S) and not bed.gathering
            if (last := self._statuses.get(stay_id)) and last.has_lapsed(age_s):
                # Say why at once, or the web server would put the silence down to the worker.
                due, self._next_report = True, now
            if stay and due:
                self._tended[stay_id] = now
                status = bed.tend(stay, self._analysis_for(stay), now)
                self._statuses[stay_id] = self._tend_outlet(stay, status)
        except Exception as error:
            # One bed's fault must not stop the others. It starts again from its saved state.
            log.exception("the analysis failed", stay=stay_id)
            self._drop(stay_id, still_ours=False)
            self._failed[stay_id] = now
            self._statuses[stay_id] = BedStatus(
                stay=stay_id,
                epoch=bed.epoch,
                state="not_monitoring",
                cause="failure",
                reason=str(error) if isinstance(error, UserError) else _FAILED,
            )

    def _tend_outlet(self, stay: Stay, status: BedStatus) -> BedStatus:
        outlet, ward = self._outlets[stay.id], self._replica.ledger.ward
        outlet.tend(ward.published_by(stay) if ward else (), status.state == "monitoring")
        if outlet.warning is None:
            return status
        return status.model_copy(update={"warnings": (*status.warnings, outlet.warning)})

    def _after_any_pause(self) -> None:
        """A worker that was frozen must learn what it has lost before it says another word."""
        woke = time.monotonic()
        if woke - self._last_turn > _PAUSE_S:
            while self._leases.fences_checked < woke and time.monotonic() < woke + _PAUSE_S:
                time.sleep(_TURN_S)
            self._statuses.clear()
            self._match_leases()
        self._last_turn = time.monotonic()

    def _report_if_due(self) -> None:
        now = time.monotonic()
        if now < self._next_report:
            return
        self._next_report = now + _TEND_S * self._slower
        beat()
        self._match_leases()
        self._audience.needed = len(self._beds) > _CROWD
        streams = None
        if now >= self._next_stream_list:
            self._next_stream_list = now + _STREAM_LIST_S
            self._replica.forget_settled()
            streams = tuple(self._shared.directory.streams.values())
        beds = [one.aged(now - self._tended.get(stay, now)) for stay, one in self._statuses.items()]
        report = WorkerStatus(
            worker=self._replica.name,
            beds=tuple(beds),
            streams=streams,
            loopback_only=self._loopback_only,
        )
        self._shared.publisher.report(report)

    def _match_leases(self) -> None:
        ledger, now = self._replica.ledger, time.monotonic()
        # Without the ward's settings, a bed would be analysed with the wrong rules.
        stays = ledger.open_stays if ledger.ward else {}
        self._leases.want(stays, [stay for stay, bed in self._beds.items() if bed.movable])
        owned = {stay: epoch for stay, epoch in self._leases.owned.items() if stay in stays}
        for stay, bed in list(self._beds.items()):
            if owned.get(stay) != bed.epoch:
                self._drop(stay, still_ours=stay not in stays)
        self._statuses = {stay: one for stay, one in self._statuses.items() if stay in owned}
        self._failed = {s: at for s, at in self._failed.items() if now - at < _RETRY_FAILED_S}
        for stay in owned.keys() - self._beds.keys() - self._failed.keys():
            analysis = self._analysis_for(stays[stay])
            self._beds[stay] = Bed(stays[stay], analysis, owned[stay], self._shared)
            self._outlets[stay] = ResultOutlet(stays[stay], self._shared.connector)
            self._beds[stay].on_results = self._outlets[stay].take

    def _drop(self, stay: str, still_ours: bool) -> None:
        bed = self._beds.pop(stay)
        self._outlets.pop(stay).close()
        self._tended.pop(stay, None)
        try:
            bed.close(still_ours)
        except Exception:
            log.exception("a bed's last state was not saved", stay=stay)
        self._retired.append(bed.recorder)

    def _analysis_for(self, stay: Stay) -> Analysis:
        if stay.id not in self._analyses and (ward := self._replica.ledger.ward):
            self._analyses[stay.id] = ward.analysis_for(stay)
        return self._analyses[stay.id]

    def _on_record(self, record: Record) -> None:
        if isinstance(record, Stay | Ward):
            self._analyses.clear()
        if isinstance(record, Ward):
            self._shared.connector.submit(model_files.forget)

    def _record_until(self, stopped: threading.Event) -> None:
        while True:
            beds, began = list(self._beds.values()), time.monotonic()
            # Spread over the period: all at once, they would hold up the analysis.
            for place, bed in enumerate(beds):
                stopped.wait(began + _FLUSH_S * place / len(beds) - time.monotonic())
                bed.recorder.flush()
            last = stopped.wait(began + _FLUSH_S - time.monotonic())
            while self._retired:
                self._retired.popleft().flush(last=True)
            if last:
                return
