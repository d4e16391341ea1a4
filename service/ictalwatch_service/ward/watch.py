"""Judges every bed several times a second, and alarms when the ward or a bed goes blind."""

import math
from datetime import timedelta

from ictalwatch.ward import admissions, bed_state
from ictalwatch.ward.bed_state import Report, Verdict
from ictalwatch.ward.records import SYSTEM, BedFault, Binding, Stay
from ictalwatch.ward.status import SILENCE_S, BedStatus
from ictalwatch.ward.technical_alarms import NOT_MONITORING, Condition, Fault
from ictalwatch_bus.replica import Replica
from ictalwatch_service.ward.server_alarms import ServerAlarms
from ictalwatch_service.ward.worker_reports import WorkerReports

REDIS = Condition("redis", "Redis cannot be reached", "medium")
STORAGE = Condition("storage", "Cannot write to the data folder", "medium")
UNREADABLE = Condition("unreadable", "A journal cannot be read", "medium")

_STALL_S = 1.5
_NAMED_FILES = 3
_REDIS_DOWN = Fault(
    "Beds that were being analysed still are, and their alarms arrive by the disk.", bed_state.REDIS
)


class Watch:
    def __init__(self, replica: Replica, reports: WorkerReports, alarms: ServerAlarms) -> None:
        self._replica, self._ledger, self._reports, self._alarms = (
            replica,
            replica.ledger,
            reports,
            alarms,
        )
        self._statuses: dict[str, BedStatus] = {}
        self.last_tick = replica.clock.monotonic()
        self._deaf_until = -math.inf
        self._judged = True

    @property
    def is_deaf(self) -> bool:
        """After a stall of its own, this server must hear the news before it says anything."""
        elapsed = self._replica.clock.monotonic()
        return elapsed < self._deaf_until or (self._judged and elapsed - self.last_tick > _STALL_S)

    def tick(self, remind_after: timedelta) -> bool:
        """Says whether any bed's state has changed."""
        elapsed = self._replica.clock.monotonic()
        # Only after a judgement, or a server that kept stalling would never alarm.
        if elapsed - self.last_tick > _STALL_S and self._judged:
            self._deaf_until = elapsed + SILENCE_S
        self.last_tick, self._judged = elapsed, elapsed >= self._deaf_until
        for stay in list(self._ledger.open_stays.values()):
            self._renew(stay)
        before = {stay: status.state for stay, status in self._statuses.items()}
        self._statuses = {stay.id: self._judge(stay) for stay in self._ledger.open_stays.values()}
        for stay_id, status in self._statuses.items():
            # A bed that is starting again is not yet monitored, so its alarm stays.
            if status.state != "starting":
                intended = Verdict(status.state, status.cause).is_intended
                blind = status.state == "not_monitoring" and not intended
                fault = Fault(status.reason, status.cause) if blind else None
                self._alarms.set(
                    NOT_MONITORING, self._ledger.open_stays[stay_id], fault, remind_after
                )
        self._end_alarms_of_the_discharged()
        if self._judged:
            self._check_ward()
        return before != {stay: status.state for stay, status in self._statuses.items()}

    def status(self, stay: Stay) -> BedStatus:
        age = self._replica.clock.monotonic() - self.last_tick
        status = self._statuses.get(stay.id)
        return status.aged(age) if status and age <= _STALL_S else self._judge(stay)

    def _judge(self, stay: Stay) -> BedStatus:
        clock = self._replica.clock
        heard, age = self._reports.heard(stay.id)
        status = heard.aged(age) if heard else BedStatus(stay=stay.id, epoch=0, state="starting")
        said = Verdict(heard.state, heard.cause, heard.reason) if heard else None
        fault = self._ledger.get(BedFault, stay.id)
        standby = stay.standby if stay.standby and clock.now() < stay.standby.until else None
        report = Report(
            verdict=said,
            age=age,
            lag=status.lag or 0.0,
            standby=standby.reason if standby else None,
            expected=self._reports.is_expected(stay.id),
            deaf=self.is_deaf,
            redis_down=self._replica.link.problem is not None,
            fault_on_disk=Verdict("not_monitoring", fault.cause, fault.reason)
            if fault and fault.cause
            else None,
        )
        if (verdict := bed_state.by_report(report)) is said:
            return status
        outdated = {} if report.fresh else {"question": None, "replay": None}
        return status.model_copy(update={**verdict._asdict(), "likelihood": None, **outdated})

    def _renew(self, stay: Stay) -> None:
        replica, ledger, now = self._replica, self._ledger, self._replica.clock.now()
        if stay.standby and now >= stay.standby.until:
            replica.write(stay := stay.revised(now, standby=None))
        heard, binding = self._reports.last_heard(stay.id), ledger.get(Binding, stay.id)
        if heard is None or binding is None:
            return
        asked = heard.question and heard.question.kind
        # An interrupted drill's bed must not go on calling people.
        if binding.stream.origin == "drill" and heard.state == "not_monitoring":
            replica.write_all(admissions.discharge(ledger, stay, now, SYSTEM, heard.analysed))
        # A named patient is replaced only when a person confirms it.
        elif asked == "new_replay" and not admissions.is_named(stay):
            ward_id = replica.keys.ward
            replica.write_all(admissions.renew(ledger, ward_id, stay, now, SYSTEM, heard.analysed))

    def _end_alarms_of_the_discharged(self) -> None:
        """Those that were raised just as the patient left."""
        running = {one.stay for one in self._ledger.open_alarms.values() if not one.ended}
        for stay_id in running - self._ledger.open_stays.keys():
            if stay := self._ledger.get(Stay, stay_id or ""):
                now = self._replica.clock.now()
                self._replica.write_all(admissions.end_alarms(self._ledger, stay, now))

    def _check_ward(self) -> None:
        link, disk = self._replica.link, self._replica.disk
        self._alarms.set(REDIS, None, _REDIS_DOWN if link.problem else None)
        unwritten = (
            f"{disk.problem}. Monitoring goes on, but a restart now would lose recent changes."
        )
        self._alarms.set(STORAGE, None, unwritten if disk.problem else None)
        root = self._replica.folder.root
        files = [
            f"{path.relative_to(root)} ({why})" for path, why in sorted(disk.unreadable.items())
        ]
        more = f" and {len(files) - _NAMED_FILES} more" if len(files) > _NAMED_FILES else ""
        unread = (
            f"In the data folder, {', '.join(files[:_NAMED_FILES])}{more} cannot be read, so its "
            "records are missing. The other journals are read. Give the file to the user who runs "
            "the monitor, or move it out of the folder."
        )
        self._alarms.set(UNREADABLE, None, unread if files else None)
