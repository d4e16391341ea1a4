"""Puts the web server's parts of the ward together, and is what the routes are given."""

import asyncio
import math
import secrets
import signal
import socket
from contextlib import suppress
from datetime import datetime, timedelta

from ictalwatch.archive import Archive
from ictalwatch.archive.analysed import analysed_since
from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.base import moment
from ictalwatch.contract.settings import Settings
from ictalwatch.contract.spans import Interval
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import Action, Alarm, Analysed, Record, Stay
from ictalwatch.ward.seizures import SeizureList
from ictalwatch.ward.status import WorkerStatus
from ictalwatch_bus.clock import now
from ictalwatch_bus.process import beat
from ictalwatch_bus.replica import Replica
from ictalwatch_service.jobs.queue import Jobs
from ictalwatch_service.launch.configuration import SettingsSource
from ictalwatch_service.launch.supervisor import Child
from ictalwatch_service.ward.beds import BedViews
from ictalwatch_service.ward.broadcast import Broadcast
from ictalwatch_service.ward.fanout import Fanout
from ictalwatch_service.ward.file_stays import FileStays
from ictalwatch_service.ward.heavy_work import HeavyWork
from ictalwatch_service.ward.recall import Recall
from ictalwatch_service.ward.server_alarms import ServerAlarms
from ictalwatch_service.ward.settings_sync import SETTINGS, admit_listed, apply_settings
from ictalwatch_service.ward.watch import Watch
from ictalwatch_service.ward.worker_reports import WorkerReports, follow_reports

_TICK_S = 0.2
# A reply waits this long for the disk. After that the write goes on, and an alarm says so.
_DISK_WAIT_S = 0.5
_ADMISSION_WAIT_S = 1.0


class WardService:
    """Lives on the event loop, and is used from it alone."""

    def __init__(self, replica: Replica, source: SettingsSource, monitors: bool = True) -> None:
        """Without `monitors` it only shows stored stays and files, and expects no worker."""
        self.replica, self.ledger, self.monitors = replica, replica.ledger, monitors
        self._source = source
        self.server_alarms = ServerAlarms(replica, f"{socket.gethostname()}:{self.settings.port}")
        self.reports = WorkerReports(replica.clock)
        self.watch = Watch(replica, self.reports, self.server_alarms)
        self.fanout = Fanout(replica.redis, replica.keys)
        views = BedViews(replica, self.watch)
        self._broadcast = Broadcast(replica, self.fanout, views, monitors)
        self.bed, self.beds = views.of, views.all
        self.join, self.leave = self._broadcast.join, self._broadcast.leave
        self._settings_problem: str | None = None
        self._applying: asyncio.Task[str | None] | None = None
        self.free_bytes = math.nan
        self.jobs = Jobs(replica.folder.root / "jobs")
        self.recall, self.heavy = Recall(replica), HeavyWork()
        self.files = FileStays(replica, self.commit, self.recall)
        self.replays: dict[str, Child] = {}  # Of uploaded files, by stay.
        replica.listeners.append(self._on_record)

    @property
    def settings(self) -> Settings:
        return self._source.settings

    async def start(self) -> None:
        loop = asyncio.get_running_loop()

        def hear(report: WorkerStatus, at: float) -> None:
            with suppress(RuntimeError):  # The loop has closed: the process is ending.
                loop.call_soon_threadsafe(self.reports.hear, report, at)

        self.replica.start(lambda: loop.call_soon_threadsafe(self.replica.poll))
        follow_reports(self.replica.redis, self.replica.keys, hear)
        self.fanout.start()
        # Whether a listed bed was vacated may, once, take a look at every past stay.
        await asyncio.wait([self._apply_settings(reloaded=False)], timeout=_ADMISSION_WAIT_S)
        self.tick()

    async def keep_watch(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            self.tick()
            self.replica.forget_settled()
            beat()

    def tick(self) -> None:
        changed = self.watch.tick(timedelta(minutes=self.settings.notify.remind_minutes))
        self.server_alarms.set(SETTINGS, None, self._settings_problem)
        self._broadcast.show_beds(changed)

    def reload(self) -> asyncio.Task[str | None]:
        """Read the settings again. On a mistake the old ones stay, and the task gives it."""
        self._source.reload()
        return self._apply_settings(reloaded=self._source.problem is None)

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
        """Now, on the stay's own time axis, which a replay moves away from the clock."""
        if stay.discharged and self.ledger.get(OpenedFile, stay.id):
            return stay.discharged
        heard = self.reports.last_heard(stay.id)
        if heard and heard.replay and heard.time:
            return moment(heard.time)
        ends = [alarm.ended or alarm.raised for alarm in self.ledger.of_stay(Alarm, stay.id)]
        ends += [one.end for one in self.ledger.of_stay(Analysed, stay.id)]
        return max(now(), moment(heard.time) if heard and heard.time else max(ends, default=now()))

    async def unrecorded(self, stay: Stay) -> list[Interval]:
        """The analysed time that the journals do not have yet."""
        if self.ledger.get(OpenedFile, stay.id):
            return []
        if (heard := self.reports.last_heard(stay.id)) and heard.analysed:
            return [heard.analysed]
        since = max((one.span[1] for one in self.ledger.of_stay(Analysed, stay.id)), default=0.0)
        return await asyncio.to_thread(analysed_since, self.archive(stay), since)

    async def seizures(self, stay: Stay) -> SeizureList:
        unrecorded = await self.unrecorded(stay)
        return SeizureList.of(self.ledger, stay.id, unrecorded)

    async def prune(self, stay: Stay, before: float, keep: list[Interval]) -> None:
        """Delete stored signal, but not the knowledge of what was analysed. Raises OSError."""
        if stay.discharged and (unrecorded := await self.unrecorded(stay)):
            await self.commit(*(Analysed.of(stay.id, span, now()) for span in unrecorded))
        await asyncio.to_thread(self.archive(stay).prune, before, keep)

    def archive(self, stay: Stay) -> Archive:
        return self.files.archive(stay.id) or Archive(self.replica.folder.of(stay.id))

    def analysis_for(self, stay: Stay) -> Analysis:
        if file := self.ledger.get(OpenedFile, stay.id):
            return file.analysis
        return self.ledger.ward.analysis_for(stay) if self.ledger.ward else self.settings.analysis

    def readiness(self) -> dict[str, bool]:
        return {
            "redis": self.replica.link.problem is None,
            "workers": self.reports.live_workers > 0 or not self.monitors,
            "disk": self.replica.disk.problem is None,
        }

    def _apply_settings(self, reloaded: bool) -> asyncio.Task[str | None]:
        earlier = self._applying

        async def admit() -> str | None:
            if earlier:
                await earlier
            problems = await admit_listed(self.replica, self.settings) if self.monitors else []
            problems.insert(0, self._source.problem or "")
            self._settings_problem = " ".join(filter(None, problems)) or None
            return self._settings_problem

        if self.monitors:
            apply_settings(self.replica, self.settings, reloaded)
        self._applying = asyncio.create_task(admit())
        return self._applying

    def _on_record(self, record: Record) -> None:
        if isinstance(record, Stay) and record.discharged:
            self.reports.forget(record.id)
            if replay := self.replays.pop(record.id, None):
                replay.signal(signal.SIGTERM)
