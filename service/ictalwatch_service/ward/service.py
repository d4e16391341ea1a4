"""The service's view of the ward: keeps it current, alarms when it goes blind, tells the pages."""

import asyncio
import math
import secrets
import signal
import socket
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from ictalwatch.archive import Archive
from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.base import moment
from ictalwatch.contract.settings import Settings
from ictalwatch.ward import admissions
from ictalwatch.ward.records import (
    Acknowledgement,
    Action,
    Alarm,
    Binding,
    Event,
    Gap,
    Record,
    Review,
    Stay,
    Ward,
)
from ictalwatch.ward.seizures import stay_seizures
from ictalwatch.ward.status import BedStatus, WorkerStatus
from ictalwatch_bus.clock import now
from ictalwatch_bus.process import beat, log
from ictalwatch_bus.replica import Replica
from ictalwatch_bus.technical import Condition
from ictalwatch_service.jobs.queue import Jobs
from ictalwatch_service.launch.configuration import SettingsSource
from ictalwatch_service.launch.supervisor import Child
from ictalwatch_service.ward import views
from ictalwatch_service.ward.fanout import Fanout, Viewer
from ictalwatch_service.ward.server_alarms import ServerAlarms
from ictalwatch_service.ward.worker_reports import WorkerReports

NOT_MONITORING = Condition("not_monitoring", "NOT MONITORING", "high")
REDIS = Condition("redis", "Redis cannot be reached", "medium")
STORAGE = Condition("storage", "Cannot write to the data folder", "medium")
SETTINGS = Condition("settings", "Settings were not applied", "low")

_TICK_S = 0.2
_BEDS_S = 0.7
# A reply waits this long for the disk. After that the write goes on, and an alarm says so.
_DISK_WAIT_S = 0.5


class WardService:
    """Lives on the event loop, and is used from it alone."""

    def __init__(self, replica: Replica, source: SettingsSource) -> None:
        self.replica, self.ledger = replica, replica.ledger
        self._source = source
        self.server_alarms = ServerAlarms(replica, f"{socket.gethostname()}:{self.settings.port}")
        self.reports = WorkerReports()
        self.fanout = Fanout(replica.redis, replica.keys)
        self._statuses: dict[str, BedStatus] = {}
        self._digests: dict[str, tuple[list[str], views.SeizureSummary]] = {}
        self._settings_problem: str | None = None
        self._next_beds = 0.0
        self.last_tick = time.monotonic()
        self.free_bytes = math.nan
        self.jobs = Jobs(replica.folder.root / "jobs")
        self.replays: dict[str, Child] = {}  # Of uploaded files, by stay.
        replica.listeners.append(self._on_record)

    @property
    def settings(self) -> Settings:
        return self._source.settings

    def start(self) -> None:
        loop = asyncio.get_running_loop()

        def hear(report: WorkerStatus, at: float) -> None:
            with suppress(RuntimeError):  # The loop has closed: the process is ending.
                loop.call_soon_threadsafe(self.reports.hear, report, at)

        self.replica.start(lambda: loop.call_soon_threadsafe(self.replica.poll))
        self.reports.follow(self.replica.redis, self.replica.keys, hear)
        self.fanout.start()
        self._apply_settings()
        self.tick()

    async def keep_watch(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            self.tick()
            beat()

    def reload(self) -> str | None:
        """Read the settings again. On a mistake the old ones stay, and the mistake is given."""
        self._source.reload()
        self._apply_settings()
        return self._settings_problem

    async def commit(self, *records: Record) -> None:
        """Everyone is told at once; the caller's reply waits for the journal."""
        written = [self.replica.write(record) for record in records]
        self.tick()
        if written and not self.replica.disk.problem:
            await asyncio.wait([asyncio.wrap_future(written[-1])], timeout=_DISK_WAIT_S)

    async def note(self, user: str, action: str, detail: str = "", stay: str | None = None) -> None:
        """Put on the audit something that changes no other record."""
        done = Action(
            id=secrets.token_hex(8), stay=stay, at=now(), by=user, action=action, detail=detail
        )
        await self.commit(done)

    def signal_now(self, stay: Stay) -> datetime:
        """Now, on the stay's own time axis, which a fast replay puts ahead of the clock."""
        heard = self.reports.last_heard(stay.id)
        ends = (alarm.ended or alarm.raised for alarm in self.ledger.of_stay(Alarm, stay.id))
        return max(now(), moment(heard.time) if heard and heard.time else max(ends, default=now()))

    def archive(self, stay: Stay) -> Archive:
        return Archive(self.replica.folder.of(stay.id))

    def analysis_for(self, stay: Stay) -> Analysis:
        return self.ledger.ward.analysis_for(stay) if self.ledger.ward else self.settings.analysis

    def readiness(self) -> dict[str, bool]:
        return {
            "redis": self.replica.link.problem is None,
            "workers": self.reports.live_workers > 0,
            "disk": self.replica.disk.problem is None,
        }

    def beds(self) -> list[views.BedView]:
        stays = sorted(self.ledger.open_stays.values(), key=lambda stay: stay.bed)
        return [self.bed(stay) for stay in stays]

    def bed(self, stay: Stay) -> views.BedView:
        status = self._statuses.get(stay.id) or self.reports.status(stay, None)
        status = status.aged(time.monotonic() - self.last_tick)
        if stay.id not in self._digests:
            self._digests[stay.id] = self._digest(stay)
        return views.bed_view(self.ledger, stay, status, *self._digests[stay.id])

    def join(self, viewer: Viewer) -> None:
        """The open alarms and the subscription are taken in one step, so none can fall between."""
        self.fanout.viewers.add(viewer)
        viewer.show_beds(self._beds_message())
        for alarm in self.ledger.open_alarms.values():
            viewer.tell(self._alarm_message(alarm))
        viewer.tell('{"type":"ready"}')
        self._tune([viewer])

    def leave(self, viewer: Viewer) -> None:
        self.fanout.viewers.discard(viewer)
        self.fanout.tune(viewer, None)

    def tick(self) -> None:
        self.last_tick = time.monotonic()
        redis_problem = self.replica.link.problem
        for stay in list(self.ledger.open_stays.values()):
            self._renew(stay)
        before, self._statuses = self._statuses, {}
        for stay in list(self.ledger.open_stays.values()):
            self._statuses[stay.id] = status = self.reports.status(stay, redis_problem)
            if stay.id not in before or before[stay.id].state != status.state:
                self._next_beds = 0.0
            # A bed that is starting again is not yet monitored, so its alarm stays.
            if status.state != "starting":
                blind = status.state == "not_monitoring"
                self.server_alarms.set(NOT_MONITORING, stay, status.reason if blind else None)
        self._check_ward(redis_problem)
        if self.last_tick >= self._next_beds and self.fanout.viewers:
            self._next_beds = self.last_tick + _BEDS_S
            message = self._beds_message()
            for viewer in self.fanout.viewers:
                viewer.show_beds(message)

    def _renew(self, stay: Stay) -> None:
        if stay.standby and now() >= stay.standby.until:
            self.replica.write(stay.revised(now(), standby=None))
        heard, binding = self.reports.last_heard(stay.id), self.ledger.get(Binding, stay.id)
        is_drill = binding is not None and binding.stream.origin == "drill"
        if is_drill and heard and heard.state == "not_monitoring":
            # The drill was interrupted, and its bed must not go on calling people.
            self._write(admissions.discharge(self.ledger, stay, now(), admissions.SYSTEM))
        elif heard and heard.question and heard.question.kind == "new_replay":
            kept = {"configured": stay.configured, "temporary": stay.temporary, "rules": stay.rules}
            ward_id, system = self.replica.keys.ward, admissions.SYSTEM
            self._write(admissions.discharge(self.ledger, stay, now(), system))
            fresh = admissions.admit(
                self.ledger, ward_id, stay.bed, stay.source, now(), system, **kept
            )
            self.replica.write(fresh)

    def _check_ward(self, redis_problem: str | None) -> None:
        for alarm in list(self.ledger.open_alarms.values()):
            stay = self.ledger.get(Stay, alarm.stay or "")
            if stay and stay.discharged and not alarm.ended:
                self.replica.write(alarm.end(now()))  # Raised just as the patient was discharged.
        redis = "Beds that were being analysed still are, and their alarms arrive by the disk."
        self.server_alarms.set(REDIS, None, redis if redis_problem else None)
        disk_problem = self.replica.disk.problem
        disk = f"{disk_problem}. Monitoring goes on, but a restart now would lose recent changes."
        self.server_alarms.set(STORAGE, None, disk if disk_problem else None)
        self.server_alarms.set(SETTINGS, None, self._settings_problem)

    def _apply_settings(self) -> None:
        special = (bed for bed in self.settings.beds if bed.rules or bed.measures)
        beds = {bed.id: self.settings.analysis_of(bed) for bed in special}
        wanted = {"analysis": self.settings.analysis, "beds": beds}
        current = self.ledger.ward
        if current is None or any(getattr(current, name) != wanted[name] for name in wanted):
            self.replica.write((current or Ward(at=now())).revised(now(), "settings", **wanted))
        problems = [self._source.problem] if self._source.problem else []
        for bed in self.settings.beds:
            if admissions.was_vacated(self.ledger, bed.id, bed.source):
                log.info("the page has taken this bed over from the settings", bed=bed.id)
                continue
            try:
                ward_id = self.replica.keys.ward
                self._write(admissions.ensure(self.ledger, ward_id, bed.id, bed.source, now()))
            except admissions.Conflict as conflict:
                problems.append(str(conflict))
        self._settings_problem = " ".join(problems) or None

    def _write(self, records: Iterable[Record]) -> None:
        for record in records:
            self.replica.write(record)

    def _digest(self, stay: Stay) -> tuple[list[str], views.SeizureSummary]:
        """What changes only with the records, and would be slow to work out at every tick."""
        binding = self.ledger.get(Binding, stay.id)
        channels = binding.stream.channels if binding else ()
        found = stay_seizures(
            self.ledger.of_stay(Alarm, stay.id), self.ledger.of_stay(Review, stay.id)
        )
        summary = views.SeizureSummary(
            count=len(found),
            last_ended=max((one.ended for one in found if one.ended), default=None),
            running_since=min((one.onset for one in found if not one.ended), default=None),
            burden_s=0,
        )
        return [channel.name for channel in channels if channel.kind == "eeg"], summary

    def _on_record(self, record: Record) -> None:
        self._digests.pop(record.stay or "", None)
        if isinstance(record, Stay):
            self._next_beds = 0.0
            self._tune(self.fanout.viewers)
            if record.discharged:
                self.reports.forget(record.id)
                if replay := self.replays.pop(record.id, None):
                    replay.signal(signal.SIGTERM)
                # Those that stay open must now say that they belong to an earlier patient.
                for alarm in self.ledger.open_alarms.values():
                    if alarm.stay == record.id:
                        self._tell_all(self._alarm_message(alarm))
        about_alarm = isinstance(record, Alarm | Acknowledgement | Review)
        if about_alarm and (changed := self.ledger.get(Alarm, record.id)):
            self._tell_all(self._alarm_message(changed))
        if isinstance(record, Stay | Binding | Event | Gap | Review):
            message = f'{{"type":"changed","stay":"{record.stay}","what":"{record.type}"}}'
            for viewer in self.fanout.viewers:
                if viewer.channel == record.stay:
                    viewer.tell(message)

    def _tell_all(self, message: str) -> None:
        for viewer in self.fanout.viewers:
            viewer.tell(message)

    def _tune(self, viewers: Iterable[Viewer]) -> None:
        stays = {stay.bed: stay.id for stay in self.ledger.open_stays.values()}
        for viewer in viewers:
            self.fanout.tune(viewer, viewer.preview or stays.get(viewer.bed or ""))

    def _beds_message(self) -> str:
        beds = ",".join(bed.model_dump_json() for bed in self.beds())
        return f'{{"type":"beds","now":"{now().isoformat()}","beds":[{beds}]}}'

    def _alarm_message(self, alarm: Alarm) -> str:
        view = views.alarm_view(self.ledger, alarm)
        return f'{{"type":"alarm","alarm":{view.model_dump_json()}}}'
