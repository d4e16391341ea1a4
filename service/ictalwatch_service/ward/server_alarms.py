"""Technical alarms that several web servers judge at once, and may judge differently.

They see a fault come and go a moment apart, and one that has lost Redis sees faults that the
others do not. Left alone, they would raise and end the same alarm in turn for ever.
"""

import time
from dataclasses import dataclass

from ictalwatch.ward.records import Stay
from ictalwatch_bus.replica import Replica
from ictalwatch_bus.technical import Condition

_PATIENCE_S = 3.0
# For an alarm that its server has raised again after being overruled. That server may have died.
_DEFERENCE_S = 600.0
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
        message: str | None,
        channels: tuple[str, ...] = (),
    ) -> None:
        key = stay.id if stay else None, condition.rule
        alarm = next(iter(condition.active(self._replica, key[0])), None)
        if alarm is None and message is None:
            self._cases.pop(key, None)
            return
        case, by = self._cases.setdefault(key, _Case()), self._name
        if alarm is None:
            overruled = case.seen is not None
            patience, by = (_PATIENCE_S, by + _INSISTING) if overruled else (0.0, by)
        elif alarm.by.removesuffix(_INSISTING) == self._name:
            patience, by = 0.0, alarm.by
        elif message is None and case.seen != alarm.id:
            patience = _DEFERENCE_S if alarm.by.endswith(_INSISTING) else _PATIENCE_S
        else:
            agreed = message is None or (alarm.message, alarm.channels) == (message, channels)
            patience, by = (0.0 if agreed else _PATIENCE_S), alarm.by
        if alarm and message:
            case.seen = alarm.id
        case.differing_since = case.differing_since or time.monotonic()
        if time.monotonic() - case.differing_since >= patience:
            condition.set(self._replica, stay, message, channels=channels, by=by)
            raised = condition.active(self._replica, key[0])
            self._cases[key] = _Case(raised[0].id if raised else None)
