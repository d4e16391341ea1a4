"""Delivers each message at least once. What is owed and what was sent are both on record."""

import asyncio
import time
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from ictalwatch.contract.base import PRIORITY_RANK
from ictalwatch.contract.notification import Contact, Notification
from ictalwatch.ward.records import Acknowledgement, Alarm, Delivery, Record, Review, Stay
from ictalwatch_bus.clock import now
from ictalwatch_bus.connection import FAILURES
from ictalwatch_bus.process import background, log
from ictalwatch_bus.technical import Condition
from ictalwatch_service.launch.listener import public_address
from ictalwatch_service.notify.escalation import message_id, new_deliveries
from ictalwatch_service.notify.message import DeliveryFailed, Message
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.ward.views import alarm_view

UNDELIVERED = Condition("delivery", "An alarm could not be delivered", "medium")

_LOOK_S = 0.25
_LEASE_MS = 3000
_LONGEST_PAUSE_S = 60.0
_GIVE_UP_S = 24 * 3600


@dataclass
class _Owed:
    delivery: Delivery
    since: float
    attempts: int = 0
    next_try: float = 0.0


class Notifier:
    """One web server sends at a time. Without Redis to agree on which, each does."""

    def __init__(self, ward: WardService) -> None:
        self._ward, self._ledger = ward, ward.ledger
        self._owed: dict[str, _Owed] = {}
        self._changed: set[str] = set()
        self._raised_at: dict[str, float] = {}
        self._sending: dict[str, asyncio.Task[None]] = {}
        self._failing: dict[str, str] = {}
        self._leading = False
        self._wake = asyncio.Event()
        for delivery in self._ledger.all(Delivery):
            self._on_record(delivery)
        ward.replica.listeners.append(self._on_record)

    @property
    def owed(self) -> int:
        return len(self._owed)

    async def keep_sending(self) -> None:
        background("notifier's lease", self._hold_lease)
        loop = asyncio.get_running_loop()
        while True:
            timer = loop.call_later(_LOOK_S, self._wake.set)
            await self._wake.wait()
            timer.cancel()
            self._wake.clear()
            self._note_ages()
            if self._leading:
                self._plan()
                self._send_due()
                self._report_failures()

    def _hold_lease(self) -> None:
        replica = self._ward.replica
        key = replica.keys.lease("notifier")
        while True:
            try:
                holder = replica.redis.set(key, replica.name, nx=True, get=True, px=_LEASE_MS)
                self._leading = holder in (None, replica.name.encode())
                if self._leading:
                    replica.redis.pexpire(key, _LEASE_MS)
            except FAILURES:
                self._leading = True
            time.sleep(2 * _LOOK_S)

    def _on_record(self, record: Record) -> None:
        if isinstance(record, Delivery) and record.channel != "screen":
            self._changed.add(record.alarm)
            if record.state == "pending":
                self._owed.setdefault(record.id, _Owed(record, time.monotonic()))
            else:
                self._owed.pop(record.id, None)
        elif isinstance(record, Alarm | Acknowledgement | Review):
            self._changed.add(record.id)
        self._wake.set()

    def _note_ages(self) -> None:
        """The wall clock bridges a restart; from then on a leap of it changes nothing."""
        known, self._raised_at = self._raised_at, {}
        for alarm in self._ledger.open_alarms.values():
            age = max(0.0, (now() - (alarm.sounded or alarm.at)).total_seconds())
            self._raised_at[alarm.id] = known.get(alarm.id, time.monotonic() - age)

    def _plan(self) -> None:
        settings = self._ward.settings.notify
        changed, self._changed = self._changed, set()
        unseen = (one for one in self._raised_at if not self._ledger.get(Acknowledgement, one))
        for alarm_id in changed.union(unseen) if settings.contacts else ():
            if alarm := self._ledger.get(Alarm, alarm_id):
                age = time.monotonic() - self._raised_at.get(alarm_id, 0.0)
                view = alarm_view(self._ledger, alarm)
                for delivery in list(new_deliveries(self._ledger, view, age, settings, now())):
                    self._ward.replica.write(delivery)

    def _send_due(self) -> None:
        contacts = {contact.name: contact for contact in self._ward.settings.notify.contacts}
        self._sending = {name: task for name, task in self._sending.items() if not task.done()}
        for owed in sorted(self._owed.values(), key=self._urgency):
            contact = contacts.get(owed.delivery.contact)
            alarm = self._ledger.get(Alarm, owed.delivery.alarm)
            if contact is None or time.monotonic() - owed.since > _GIVE_UP_S:
                log.error("gave up a message", contact=owed.delivery.contact, id=owed.delivery.id)
                self._ward.replica.write(owed.delivery.revised(now(), state="abandoned"))
            elif alarm and contact.name not in self._sending and time.monotonic() >= owed.next_try:
                self._sending[contact.name] = asyncio.create_task(self._send(owed, alarm, contact))

    def _urgency(self, owed: _Owed) -> tuple[Any, ...]:
        """A fresh alarm never waits behind old news, or behind a message that keeps failing."""
        alarm = self._ledger.get(Alarm, owed.delivery.alarm)
        priority = PRIORITY_RANK[alarm.priority] if alarm else 0
        return owed.attempts, owed.delivery.phase != "raised", priority, owed.since

    async def _send(self, owed: _Owed, alarm: Alarm, contact: Contact) -> None:
        delivery, settings = owed.delivery, self._ward.settings
        allowed = contact.include_patient
        stay = self._ledger.get(Stay, alarm.stay or "")
        named = settings.notify.include_patient if allowed is None else allowed
        message = Message(
            delivery.id,
            message_id(alarm.id, contact.name, "raised"),
            delivery.phase,
            alarm_view(self._ledger, alarm),
            stay.patient if stay and named else None,
            public_address(settings),
            now(),
        )
        outcome: Future[str | None] = Future()
        outcome.set_running_or_notify_cancel()
        # A thread of its own, so that a channel that hangs holds up neither the others nor Ctrl-C.
        background(
            "delivery", lambda: outcome.set_result(_attempt(message, contact, settings.notify))
        )
        if cause := await asyncio.wrap_future(outcome):
            owed.attempts += 1
            owed.next_try = time.monotonic() + min(2 ** min(owed.attempts - 1, 9), _LONGEST_PAUSE_S)
            self._failing[delivery.id] = cause
            log.warning("a delivery failed", contact=contact.name, id=delivery.id, cause=cause)
        else:
            self._ward.replica.write(delivery.revised(now(), state="delivered"))
        self._wake.set()

    def _report_failures(self) -> None:
        self._failing = {one: cause for one, cause in self._failing.items() if one in self._owed}
        causes = {self._owed[one].delivery.contact: cause for one, cause in self._failing.items()}
        if not causes and any(not owed.attempts for owed in self._owed.values()):
            return  # After a restart, nothing is known until what is owed has been tried.
        names = tuple(sorted(causes))
        listing = "; ".join(f"{name}: {causes[name]}" for name in names)
        message = f"{listing}. It is being tried again; tell them another way." if names else None
        self._ward.server_alarms.set(UNDELIVERED, None, message, channels=names)


def _attempt(message: Message, contact: Contact, settings: Notification) -> str | None:
    """Why it failed, or None."""
    from ictalwatch_service.notify import channels

    try:
        channels.send(message, contact, settings)
    except DeliveryFailed as failure:
        return str(failure)
    except Exception as error:  # Whatever a channel's library raises must become an alarm.
        return f"sending failed with {type(error).__name__}"
    return None
