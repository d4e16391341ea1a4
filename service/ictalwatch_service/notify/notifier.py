"""Sends what `ward.paging` calls for, each message at least once."""

import asyncio
import time
from concurrent.futures import Future

from ictalwatch.contract.notification import Contact, Notification
from ictalwatch.ward.paging import Page, Paging
from ictalwatch.ward.records import Record
from ictalwatch.ward.technical_alarms import UNDELIVERED
from ictalwatch_bus.clock import now
from ictalwatch_bus.connection import FAILURES
from ictalwatch_bus.process import background, log
from ictalwatch_service.launch.listener import public_address
from ictalwatch_service.notify.message import DeliveryFailed, Message, message_of
from ictalwatch_service.ward.service import WardService

_LOOK_S = 0.25
_LEASE_MS = 3000
_HUNG_S = 2.0


class Notifier:
    """One web server sends at a time. Without Redis to agree on which, each does.

    Each also tries a contact whom that server cannot reach, as the fault may be on its link alone.
    """

    def __init__(self, ward: WardService) -> None:
        self._ward = ward
        self._paging = Paging(ward.ledger, time.monotonic())
        self._sending: set[asyncio.Task[None]] = set()
        self._leading_until = 0.0
        self._turned = time.monotonic()
        self._wake = asyncio.Event()
        ward.replica.listeners.append(self._on_record)

    @property
    def owed(self) -> int:
        return self._paging.owed

    async def keep_sending(self) -> None:
        background("notifier's lease", self._hold_lease)
        loop = asyncio.get_running_loop()
        while True:
            timer = loop.call_later(_LOOK_S, self._wake.set)
            await self._wake.wait()
            timer.cancel()
            self._wake.clear()
            self._turned = time.monotonic()
            self._paging.note_ages(now(), self._turned)
            if self._turned < self._leading_until:
                self._turn()
            elif alarms := UNDELIVERED.active(self._ward.ledger, None):
                settings = self._ward.settings.notify
                failing = tuple(one for one in settings.contacts if one.name in alarms[0].channels)
                self._start(settings.model_copy(update={"contacts": failing}))

    def _turn(self) -> None:
        ward, settings = self._ward, self._ward.settings.notify
        for delivery in self._paging.plan(settings, now(), self._turned):
            if delivery.state == "abandoned":
                log.error("gave up a message", contact=delivery.contact, id=delivery.id)
            ward.replica.write(delivery)
        self._start(settings)
        if not self._paging.is_untried:
            ward.server_alarms.set(UNDELIVERED, None, self._paging.fault())

    def _start(self, settings: Notification) -> None:
        for page in self._paging.start(settings, now(), time.monotonic()):
            self._sending.add(task := asyncio.create_task(self._send(page)))
            task.add_done_callback(self._sending.discard)

    def _hold_lease(self) -> None:
        replica = self._ward.replica
        key = replica.keys.lease("notifier")
        while True:
            # An event loop that hangs sends nothing, so its lease must pass to another server.
            if time.monotonic() - self._turned < _HUNG_S:
                try:
                    holder = replica.redis.set(key, replica.name, nx=True, get=True, px=_LEASE_MS)
                    if leading := holder in (None, replica.name.encode()):
                        replica.redis.pexpire(key, _LEASE_MS)
                except FAILURES:
                    leading = True
                self._leading_until = time.monotonic() + _LEASE_MS / 1000 if leading else 0.0
            time.sleep(2 * _LOOK_S)

    def _on_record(self, record: Record) -> None:
        self._paging.note(record, time.monotonic())
        self._wake.set()

    async def _send(self, page: Page) -> None:
        ward, settings = self._ward, self._ward.settings
        message = message_of(ward.ledger, page, settings.notify, public_address(settings), now())
        outcome: Future[str | None] = Future()
        outcome.set_running_or_notify_cancel()
        # A thread of its own, so that a channel that hangs holds up neither the others nor Ctrl-C.
        background(
            "delivery", lambda: outcome.set_result(_attempt(message, page.contact, settings.notify))
        )
        if cause := await asyncio.wrap_future(outcome):
            log.warning("a delivery failed", contact=page.contact.name, id=page.id, cause=cause)
        ward.replica.write_all(self._paging.finish(page, cause, now(), time.monotonic()))
        self._wake.set()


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
