"""Technical alarms that several web servers judge at once, and may judge differently.

They see a fault come and go a moment apart, and one that has lost Redis sees faults that the
others do not. Left alone, they would raise and end the same alarm in turn for ever.
"""

from dataclasses import dataclass
from datetime import timedelta

from ictalwatch.ward.bed_state import REDIS
from ictalwatch.ward.records import Stay
from ictalwatch.ward.technical_alarms import Condition, Fault
from ictalwatch_bus.replica import Replica

_PATIENCE_S = 3.0
# For a fault that only the alarm's own server can see. That server may have died.
_DEFERENCE_S = 600.0
# One fault's end can pass through another cause for a moment, as when Redis comes back.
_SETTLE_S = 2.0
_INSISTING = " (insisting)"


@dataclass
class _Case:
    seen: str | None = None  # The alarm whose cause we have seen ourselves.
    differing_since: float | None = None


class ServerAlarms:
    def __init__(self, replica: Replica, name: str) -> None:
        """`name` must outlast a restart, so that a server knows its own alarms."""
        self._replica, self._name = replica, name
        self._cases: dict[tuple[str | None, str], _Case] = {}

    def set(
        self,
        condition: Condition,
        stay: Stay | None,
        fault: Fault | str | None,
        remind_after: timedelta = timedelta.max,
    ) -> None:
        """Call it repeatedly, with the fault or just its message, or with None if there is none."""
        replica, key = self._replica, (stay.id if stay else None, condition.rule)
        fault = Fault(fault) if isinstance(fault, str) else fault
        alarm = next(iter(condition.active(replica.ledger, key[0])), None)
        if alarm is None and fault is None:
            self._cases.pop(key, None)
            return
        case, by = self._cases.setdefault(key, _Case()), self._name
        if alarm is None:
            overruled = case.seen is not None
            patience, by = (_PATIENCE_S, by + _INSISTING) if overruled else (0.0, by)
        elif alarm.by.removesuffix(_INSISTING) == self._name:
            patience, by = (_SETTLE_S if fault and fault.cause != alarm.cause else 0.0), alarm.by
        elif fault is None and case.seen != alarm.id:
            # A server that has lost Redis would only raise it again, and call everyone twice.
            its_own = alarm.by.endswith(_INSISTING) or alarm.cause == REDIS
            patience = _DEFERENCE_S if its_own else _PATIENCE_S
        else:
            agreed = fault in (None, Fault(alarm.message, alarm.cause, alarm.channels))
            patience, by = (0.0 if agreed else _PATIENCE_S), alarm.by
            if fault and fault.cause != alarm.cause and REDIS in (fault.cause, alarm.cause):
                # One of the two servers has lost Redis, and the other knows better.
                patience = _DEFERENCE_S if fault.cause == REDIS else _PATIENCE_S
        if alarm and fault:
            case.seen = alarm.id
        elapsed = replica.clock.monotonic()
        case.differing_since = case.differing_since or elapsed
        if elapsed - case.differing_since >= patience:
            subject, now = stay or replica.keys.ward, replica.clock.now()
            for change in condition.changes(replica.ledger, subject, fault, now, by, remind_after):
                replica.write(change)
            raised = condition.active(replica.ledger, key[0])
            self._cases[key] = _Case(raised[0].id if raised else None)
