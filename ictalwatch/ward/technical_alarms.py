"""Technical alarms, which last exactly as long as their cause, as the records they call for."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from typing import NamedTuple

from ictalwatch.contract.base import Priority
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import SYSTEM, Acknowledgement, Alarm, Stay

# A fault that comes back within this time, and that nobody has answered, is still the same fault.
_RECURRENCE = timedelta(minutes=2)


class Fault(NamedTuple):
    """A further channel or another cause is news, and alarms again. A new message does not."""

    message: str
    cause: str = ""
    channels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Condition:
    rule: str
    title: str
    priority: Priority

    def active(self, ledger: Ledger, stay: str | None) -> list[Alarm]:
        # A user's rule may have the same name.
        return [one for one in ledger.active(stay, self.rule) if one.kind == "technical"]

    def changes(
        self,
        ledger: Ledger,
        subject: Stay | str,
        fault: Fault | None,
        now: datetime,
        by: str = SYSTEM,
        remind_after: timedelta = timedelta.max,
    ) -> list[Alarm]:
        """Raise the alarm, bring it up to date or, with no fault, end it. Ask repeatedly.

        `subject` is a stay, or the ward's id. An acknowledged alarm sounds again as a new one once
        `remind_after` has passed.
        """
        active = self.active(ledger, subject.id if isinstance(subject, Stay) else None)
        if fault is None:
            return [alarm.end(now) for alarm in active]
        changes, goes_on = [], False
        for alarm in active:
            seen = ledger.get(Acknowledgement, alarm.id)
            if is_news(fault, alarm) or (seen and now - seen.at >= remind_after):
                changes.append(alarm.end(now))
                continue
            goes_on = True
            if Fault(alarm.message, alarm.cause, alarm.channels) != fault:
                changes.append(alarm.revised(now, by, **fault._asdict()))
        return changes if goes_on else [*changes, self._raised(ledger, subject, fault, now, by)]

    def _raised(
        self, ledger: Ledger, subject: Stay | str, fault: Fault, now: datetime, by: str
    ) -> Alarm:
        stay = subject if isinstance(subject, Stay) else None
        unanswered: list[Alarm] = []
        # Counted, not random: two processes that see the same fault raise one alarm.
        for number in count(1):
            alarm_id = f"{stay.id if stay else subject}-{self.rule}-{number}"
            if alarm_id in ledger.past_alarms:
                continue
            if (known := ledger.get(Alarm, alarm_id)) is None:
                break
            if ledger.get(Acknowledgement, alarm_id):
                unanswered.clear()
            elif not known.ended or (
                known.cause == fault.cause and now - known.ended < _RECURRENCE
            ):
                unanswered.append(known)
        unanswered_since = min((one.waiting_since for one in unanswered), default=None)
        return Alarm(
            id=alarm_id,
            stay=stay.id if stay else None,
            bed=stay.bed if stay else None,
            at=now,
            by=by,
            kind="technical",
            rule=self.rule,
            title=self.title,
            priority=self.priority,
            onset=now,
            raised=now,
            sounded=now,
            unanswered_since=unanswered_since,
            **fault._asdict(),
        )


def is_news(fault: Fault, alarm: Alarm) -> bool:
    return fault.cause != alarm.cause or not set(fault.channels) <= set(alarm.channels)


NOT_MONITORING = Condition("not_monitoring", "NOT MONITORING", "high")
UNDELIVERED = Condition("delivery", "An alarm could not be delivered", "medium")
# The cause of an UNDELIVERED alarm that concerns nothing but a drill.
DRILL = "drill"
