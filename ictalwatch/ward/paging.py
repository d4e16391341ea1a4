"""Who is told what, and when. This is the only place that decides it.

The promises: a new danger always pages, whatever was acknowledged before; and no other message
can hold up the first word of a clinical alarm.

`now` is the wall clock, and `elapsed` a clock in seconds that never leaps.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from typing import NamedTuple

from ictalwatch.contract.base import PRIORITY_RANK
from ictalwatch.contract.notification import Contact, Notification
from ictalwatch.ward.bed_state import WARD_WIDE
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Acknowledgement, Alarm, Delivery, Phase, Record, Review
from ictalwatch.ward.technical_alarms import DRILL, UNDELIVERED, Fault

# A cause that strikes the whole ward reaches its beds a moment apart.
GATHER_S = 1.5
_MOST_AT_ONCE = 32
_LONGEST_PAUSE_S = 60.0
_GIVE_UP_S, _GIVE_UP_DRILL_S = 24 * 3600.0, 600.0


def message_id(alarm: str, contact: str, phase: Phase) -> str:
    return _digest(alarm, contact, phase)


def new_deliveries(
    ledger: Ledger, alarm: Alarm, age_s: float, settings: Notification, now: datetime
) -> Iterator[Delivery]:
    """Only a person's acknowledgement stops the escalation, or a technical fault's going away."""
    is_drill = ledger.origin_of(alarm) == "drill"
    seen, review = ledger.get(Acknowledgement, alarm.id), ledger.get(Review, alarm.id)
    urgent = PRIORITY_RANK[alarm.priority] <= PRIORITY_RANK[settings.lowest_priority]
    waiting = alarm.id in ledger.open_alarms and not seen and (urgent or is_drill)
    news: dict[Phase, object] = {
        "acknowledged": seen,
        "ended": alarm.ended,
        "false": review and review.verdict == "artefact",
    }
    for contact in settings.contacts:
        first = ledger.get(Delivery, message_id(alarm.id, contact.name, "raised"))
        phases: list[Phase] = []
        if first is None:
            # A drill tries every channel at once. And a channel is not told that it is down.
            due = is_drill or age_s >= settings.delay_of(contact)
            own_fault = alarm.rule == UNDELIVERED.rule and contact.name in alarm.channels
            phases = ["raised"] if waiting and due and not own_fault else []
        elif first.state == "delivered":
            phases = [phase for phase, happened in news.items() if happened]
        for phase in phases:
            if ledger.get(Delivery, message_id(alarm.id, contact.name, phase)) is None:
                yield _delivery(alarm, contact, phase, now)


class Page(NamedTuple):
    """One message to one contact, about one alarm or several. It settles its `deliveries`."""

    id: str
    contact: Contact
    phase: Phase
    alarms: Sequence[Alarm]
    deliveries: Sequence[Delivery]

    @property
    def is_urgent(self) -> bool:
        return self.phase == "raised" and self.alarms[0].kind == "clinical"


@dataclass
class _Owed:
    delivery: Delivery
    since: float
    attempts: int = 0
    next_try: float = 0.0
    failure: str | None = None


class Paging:
    """Tell it of each record that changes the ledger, and write the records that it gives."""

    def __init__(self, ledger: Ledger, elapsed: float) -> None:
        self._ledger = ledger
        self._owed: dict[str, _Owed] = {}
        self._changed: set[str] = set()
        self._waiting_since: dict[str, float] = {}
        self._under_way: dict[str, Page] = {}
        for delivery in ledger.all(Delivery):
            self.note(delivery, elapsed)

    @property
    def owed(self) -> int:
        return len(self._owed)

    def note(self, record: Record, elapsed: float) -> None:
        if isinstance(record, Delivery) and record.channel != "screen":
            self._changed.add(record.alarm)
            if record.state == "pending":
                self._owed.setdefault(record.id, _Owed(record, elapsed))
            else:
                self._owed.pop(record.id, None)
        elif isinstance(record, Alarm | Acknowledgement | Review):
            self._changed.add(record.id)

    def note_ages(self, now: datetime, elapsed: float) -> None:
        """The wall clock bridges a restart; from then on a leap of it changes nothing."""
        known, self._waiting_since = self._waiting_since, {}
        for alarm in self._ledger.open_alarms.values():
            age = max(0.0, (now - alarm.waiting_since).total_seconds())
            self._waiting_since[alarm.id] = known.get(alarm.id, elapsed - age)

    def plan(self, settings: Notification, now: datetime, elapsed: float) -> list[Delivery]:
        """The messages that have fallen due, and those that are given up."""
        ledger = self._ledger
        planned: list[Delivery] = []
        changed, self._changed = self._changed, set()
        unseen = (one for one in self._waiting_since if not ledger.get(Acknowledgement, one))
        for alarm_id in sorted(changed.union(unseen)) if settings.contacts else ():
            if alarm := ledger.get(Alarm, alarm_id):
                age = elapsed - self._waiting_since.get(alarm_id, elapsed)
                planned += new_deliveries(ledger, alarm, age, settings, now)
        names = {contact.name for contact in settings.contacts}
        for owed in self._owed.values():
            longest = _GIVE_UP_DRILL_S if self._is_drill(owed) else _GIVE_UP_S
            if owed.delivery.contact not in names or elapsed - owed.since > longest:
                planned.append(owed.delivery.revised(now, state="abandoned"))
        return planned

    def start(self, settings: Notification, now: datetime, elapsed: float) -> list[Page]:
        """The pages to send now. Call `finish` for each."""
        started = []
        for contact in settings.contacts:
            busy = [page for page in self._under_way.values() if page.contact.name == contact.name]
            for page in self._waiting_pages(contact, busy, now, elapsed):
                # Clinical alarms go out side by side. Everything else waits for a free line.
                if (
                    sum(one.is_urgent for one in busy) < _MOST_AT_ONCE
                    if page.is_urgent
                    else not busy
                ):
                    self._under_way[page.id] = page
                    busy.append(page)
                    started.append(page)
        return started

    def finish(
        self, page: Page, failure: str | None, now: datetime, elapsed: float
    ) -> list[Delivery]:
        del self._under_way[page.id]
        if failure is None:
            return [one.revised(now, state="delivered") for one in page.deliveries]
        for owed in filter(None, (self._owed.get(one.id) for one in page.deliveries)):
            owed.next_try = elapsed + min(2 ** min(owed.attempts, 9), _LONGEST_PAUSE_S)
            owed.attempts, owed.failure = owed.attempts + 1, failure
        return []

    @property
    def is_untried(self) -> bool:
        """As after a restart, when nothing is known of the contacts until they have been tried."""
        return bool(self._owed) and not any(owed.attempts for owed in self._owed.values())

    def fault(self) -> Fault | None:
        """The contacts that cannot be reached."""
        failing = [owed for owed in self._owed.values() if owed.failure]
        if not (causes := {owed.delivery.contact: owed.failure for owed in failing}):
            return None
        listing = "; ".join(f"{name}: {causes[name]}" for name in sorted(causes))
        return Fault(
            f"{listing}. It is being tried again; tell them another way.",
            DRILL if all(map(self._is_drill, failing)) else "",
            tuple(sorted(causes)),
        )

    def _is_drill(self, owed: _Owed) -> bool:
        alarm = self._ledger.get(Alarm, owed.delivery.alarm)
        return alarm is not None and self._ledger.origin_of(alarm) == "drill"

    def _waiting_pages(
        self, contact: Contact, busy: Sequence[Page], now: datetime, elapsed: float
    ) -> Iterator[Page]:
        """The most pressing first. A fresh alarm never waits behind one that keeps failing."""
        sending = {one.id for page in busy for one in page.deliveries}
        groups: dict[Hashable, list[tuple[_Owed, Alarm]]] = defaultdict(list)
        for owed in self._owed.values():
            delivery, alarm = owed.delivery, self._ledger.get(Alarm, owed.delivery.alarm)
            if alarm and delivery.contact == contact.name and delivery.id not in sending:
                groups[self._group_of(delivery, alarm, contact)].append((owed, alarm))
        for group in sorted(groups.values(), key=lambda group: min(map(_urgency, group))):
            gathering = all(alarm.cause in WARD_WIDE for _, alarm in group) and all(
                elapsed - owed.since < GATHER_S for owed, _ in group
            )
            if not gathering and any(elapsed >= owed.next_try for owed, _ in group):
                yield _page(contact, sorted(group, key=_urgency), now)

    def _group_of(self, delivery: Delivery, alarm: Alarm, contact: Contact) -> Hashable:
        # A hospital's gateway routes by bed, and follows each alarm from its start to its end.
        if alarm.kind == "clinical" or contact.hl7:
            return delivery.id
        is_drill = self._ledger.origin_of(alarm) == "drill"
        if alarm.ended:
            return "over", is_drill
        return (alarm.cause, delivery.phase, is_drill) if alarm.cause in WARD_WIDE else delivery.id


def _urgency(member: tuple[_Owed, Alarm]) -> tuple[object, ...]:
    owed, alarm = member
    is_news = owed.delivery.phase != "raised" or (alarm.kind == "technical" and bool(alarm.ended))
    rank = PRIORITY_RANK[alarm.priority]
    return owed.attempts, is_news, alarm.kind != "clinical", rank, owed.since, owed.delivery.id


def _page(contact: Contact, group: Sequence[tuple[_Owed, Alarm]], now: datetime) -> Page:
    deliveries = [owed.delivery for owed, _ in group]
    alarms = list({alarm.id: alarm for _, alarm in group}.values())
    if len(deliveries) == 1:
        return Page(deliveries[0].id, contact, deliveries[0].phase, alarms, deliveries)
    page_id = _digest(*sorted(one.id for one in deliveries))
    if not alarms[0].ended:
        return Page(page_id, contact, deliveries[0].phase, alarms, deliveries)
    # It says that they are over, so no later message needs to.
    ends = (_delivery(alarm, contact, "ended", now) for alarm in alarms)
    settled = {one.id: one for one in (*ends, *deliveries)}
    return Page(page_id, contact, "ended", alarms, list(settled.values()))


def _delivery(alarm: Alarm, contact: Contact, phase: Phase, now: datetime) -> Delivery:
    return Delivery(
        id=message_id(alarm.id, contact.name, phase),
        stay=alarm.stay,
        at=now,
        alarm=alarm.id,
        contact=contact.name,
        channel=contact.channel,
        phase=phase,
    )


def _digest(*parts: str) -> str:
    # Twenty characters: what the oldest HL7 receivers allow.
    return sha256("\n".join(parts).encode()).hexdigest()[:20]
