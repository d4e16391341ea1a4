"""The real acquisition, pipeline, bed state and paging policy, wired up on a made-up clock."""

from datetime import timedelta
from types import SimpleNamespace

import numpy as np

from ictalwatch.contract.notification import Notification
from ictalwatch.contract.streams import Setup, Source
from ictalwatch.store.folder import DataFolder
from ictalwatch.ward import admissions
from ictalwatch.ward.paging import Paging
from ictalwatch.ward.records import Acknowledgement, Ward
from ictalwatch.ward.status import BedStatus, WorkerStatus
from ictalwatch.ward.technical_alarms import UNDELIVERED
from ictalwatch_service.ward.beds import BedViews
from ictalwatch_service.ward.server_alarms import ServerAlarms
from ictalwatch_service.ward.watch import Watch
from ictalwatch_service.ward.worker_reports import WorkerReports
from ictalwatch_workers.bed.monitor import Bed, Shared
from tests.simulation.parts import Amplifier, AtOnce, Copy, MadeUpClock

TURN_S, ESCALATION_S, REMIND_S = 0.25, 30, 40
_HOOK = {"webhook": "http://127.0.0.1/", "secret": "s" * 16}
SETTINGS = Notification(
    contacts=[{"name": "nurse", **_HOOK}, {"name": "doctor", **_HOOK}],
    escalation=[{"contacts": ["nurse"]}, {"after_s": ESCALATION_S, "contacts": ["doctor"]}],
)


class SimulatedWard:
    """One bed is analysed. The others only report, so that they go blind when the ward does."""

    def __init__(self, folder):
        self.clock, self._journal, self._folder = MadeUpClock(), [], DataFolder(folder)
        self.amplifier = Amplifier(self.clock)
        self.redis_down_since, self.worker_down, self.server_frozen = None, False, False
        self.by_steps = False
        self.page_s, self.failing = 2.0, set()
        self.pages = []  # When each was started, and the page.
        self._flying, self._epoch, self.bed = [], 0, None
        self.server = Copy(self._folder, self.clock, self._journal)
        self.server.write(Ward(at=self.clock.now()))
        self.stay_id, *self._others = (self._admit(bed) for bed in ["cart", *"ABCDEF"])
        self.start_server()

    @property
    def ledger(self):
        return self.server.ledger

    @property
    def stay(self):
        return self.ledger.open_stays[self.stay_id]

    @property
    def likelihood(self):
        """The detector's own. A bed that is not monitored shows none."""
        analyser = self.bed and self.bed._analyser
        fresh = analyser and self.clock.monotonic() - analyser.analysed_at < 2
        return np.fmax.reduce(analyser.latest.values["likelihood"][:, -1]) if fresh else 0

    def _admit(self, bed):
        records = admissions.admit(
            self.ledger, "ward", bed, Source(stream=bed), self.clock.now(), ""
        )
        self.server.write_all(records)
        return records[0].id

    def start_server(self):
        self.server = server = Copy(self._folder, self.clock, self._journal)
        server.poll(by_disk=False)
        self.reports, self._alarms = WorkerReports(self.clock), ServerAlarms(server, "web")
        self._watch = Watch(server, self.reports, self._alarms)
        self.views = BedViews(server, self._watch)
        self._paging, self._flying = Paging(server.ledger, self.clock.monotonic()), []
        server.listeners.append(lambda record: self._paging.note(record, self.clock.monotonic()))

    def change(self, **changes):
        self.server.write(self.stay.revised(self.clock.now(), "nurse", **changes))

    def set_up(self, **setup):
        self.change(source=self.stay.source.with_setup(Setup(**setup)))

    def acknowledge(self):
        for alarm in list(self.ledger.open_alarms.values()):
            self.server.write(Acknowledgement(id=alarm.id, stay=alarm.stay, at=self.clock.now()))

    @property
    def view(self):
        return self.views.of(self.stay)

    def all(self, kind):
        return self.ledger.of_stay(kind, self.stay_id)

    def run(self, seconds):
        """Gives the states that the bed went through."""
        states = []
        for _ in range(int(seconds / TURN_S)):
            self.turn()
            states += [self.view.state] if [self.view.state] != states[-1:] else []
        return states

    def turn(self):
        self.clock.time += TURN_S
        self.amplifier.run()
        report = self._run_worker()
        if not self.server_frozen:
            if report and self.redis_down_since is None:
                self.reports.hear(report, self.clock.monotonic())
            self._run_server()

    def _poll(self, copy):
        down = self.redis_down_since is not None
        copy.link.problem = (
            "down" if down and self.clock.time - self.redis_down_since > 2.5 else None
        )
        copy.poll(by_disk=down)

    def _run_worker(self):
        if self.worker_down:
            self.bed = None
            return None
        if self.bed is None:
            self._worker, self._epoch = (
                Copy(self._folder, self.clock, self._journal),
                self._epoch + 1,
            )
            self._worker.poll(by_disk=False)
        self._poll(self._worker)
        ledger, now = self._worker.ledger, self.clock.monotonic()
        stay = ledger.open_stays[self.stay_id]
        if self.bed is None:
            publisher = SimpleNamespace(add=lambda *_: None)
            shared = Shared(self._worker, self.amplifier, publisher, AtOnce(), AtOnce())
            self.bed = Bed(stay, ledger.ward.analysis_for(stay), self._epoch, shared)
        self.bed.by_steps = self.by_steps
        self.bed.step(now)
        status = self.bed.tend(stay, ledger.ward.analysis_for(stay), now)
        if self.clock.time % 1 == 0:
            self.bed.recorder.flush()
        others = (BedStatus(stay=one, epoch=1, state="monitoring") for one in self._others)
        return WorkerStatus(worker="worker", beds=(status, *others))

    def _run_server(self):
        server, paging, now, elapsed = (
            self.server,
            self._paging,
            self.clock.now(),
            self.clock.monotonic(),
        )
        self._poll(server)
        self._watch.tick(timedelta(seconds=REMIND_S))
        while self._flying and self._flying[0][0] <= elapsed:
            page = self._flying.pop(0)[1]
            failure = "it cannot be reached" if page.contact.name in self.failing else None
            server.write_all(paging.finish(page, failure, now, elapsed))
        paging.note_ages(now, elapsed)
        server.write_all(paging.plan(SETTINGS, now, elapsed))
        for page in paging.start(SETTINGS, now, elapsed):
            self._flying.append((elapsed + self.page_s, page))
            self.pages.append((self.clock.time, page))
        self._alarms.set(UNDELIVERED, None, paging.fault())
