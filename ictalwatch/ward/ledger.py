"""The ward's present state: the winning version of every record, but for past stays'."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import Literal, Self, TypeVar, cast

from ictalwatch.contract.streams import Origin
from ictalwatch.ward.records import (
    Acknowledgement,
    Action,
    Alarm,
    Binding,
    Delivery,
    Erasure,
    Record,
    Stay,
    Token,
    Ward,
)

# For how long the ward's own records are held once they are over.
REMEMBERED = timedelta(days=2)

R = TypeVar("R", bound=Record)


class Ledger:
    def __init__(self, past: Iterable[str] = ()) -> None:
        # The discharged stays that are not held in memory. Their records are passed over.
        self.past = set(past)
        self.erased: set[str] = set()  # These are past too.
        # The same for the ward's own alarms, with their acknowledgements and messages.
        self.past_alarms: set[str] = set()
        self._by_type: dict[type[Record], dict[str, Record]] = defaultdict(dict)
        self._by_stay: dict[str | None, dict[type[Record], dict[str, Record]]] = {}
        self._active: dict[tuple[str | None, str], dict[str, Alarm]] = defaultdict(dict)
        self.open_stays: dict[str, Stay] = {}
        # Active, or clinical and not yet acknowledged.
        self.open_alarms: dict[str, Alarm] = {}

    @classmethod
    def of(cls, records: Iterable[Record]) -> Self:
        ledger = cls()
        for record in records:
            ledger.apply(record)
        return ledger

    def apply(self, record: Record) -> bool:
        """Whether the record was news."""
        known = self._by_type[type(record)].get(record.id)
        if record.stay in self.past or (known is not None and not _beats(record, known)):
            return False
        if record.stay is None and alarm_of(record) in self.past_alarms:
            return False
        self._by_type[type(record)][record.id] = record
        self._by_stay.setdefault(record.stay, {}).setdefault(type(record), {})[record.id] = record
        if isinstance(record, Erasure):
            self.erased.add(record.id)
            self.forget(record.id)
        if isinstance(record, Stay):
            _keep_if(record.discharged is None, self.open_stays, record)
        if isinstance(record, Alarm | Acknowledgement) and (alarm := self.get(Alarm, record.id)):
            unseen = alarm.kind == "clinical" and not self.get(Acknowledgement, alarm.id)
            is_open = (alarm.ended is None or unseen) and not alarm.from_file
            _keep_if(is_open, self.open_alarms, alarm)
            _keep_if(alarm.ended is None, self._active[alarm.stay, alarm.rule], alarm)
        return True

    def retract(self, record: Record, previous: Record | None) -> None:
        """Undo `apply(record)`, unless another version has come since."""
        if self._by_type[type(record)].get(record.id) is not record:
            return
        del self._by_type[type(record)][record.id]
        del self._by_stay[record.stay][type(record)][record.id]
        if isinstance(record, Alarm):
            self.open_alarms.pop(record.id, None)
            self._active[record.stay, record.rule].pop(record.id, None)
        if previous:
            self.apply(previous)

    def forget(self, stay: str) -> None:
        self.past.add(stay)
        self.open_stays.pop(stay, None)
        for kind, records in self._by_stay.pop(stay, {}).items():
            for record in records.values():
                self._by_type[kind].pop(record.id, None)
                if isinstance(record, Alarm):
                    self.open_alarms.pop(record.id, None)
                    self._active.pop((stay, record.rule), None)

    def forget_old(self, now: datetime) -> None:
        """Let go of the ward's own records that are long over. The history's index has them."""
        own, before = self._by_stay.get(None, {}), now - REMEMBERED
        records = [record for found in own.values() for record in found.values()]
        current = {alarm_of(one) for one in records if not _is_over(one, before)}
        self.past_alarms |= own.get(Alarm, {}).keys() - current
        for record in records:
            if (
                alarm in self.past_alarms
                if (alarm := alarm_of(record))
                else _is_over(record, before)
            ):
                del own[type(record)][record.id], self._by_type[type(record)][record.id]

    def recall(self, stay: str, records: Collection[Record]) -> bool:
        """Hold a past stay again, given all its records. It never comes back as an open one."""
        is_over = any(isinstance(one, Stay) and one.discharged for one in records)
        if stay not in self.past or not is_over or stay in self.erased:
            return False
        self.past.remove(stay)
        for record in records:
            self.apply(record)
        return True

    def copy(self) -> Self:
        """For a long reading on another thread. It can be asked by id, but not by stay."""
        twin = type(self)()
        twin._by_type.update((kind, found.copy()) for kind, found in self._by_type.items())
        twin.open_stays, twin.open_alarms = self.open_stays.copy(), self.open_alarms.copy()
        return twin

    @property
    def held(self) -> list[str]:
        """The stays that have records here."""
        return [stay for stay in self._by_stay if stay is not None]

    def holds(self, stay: str) -> bool:
        return stay in self._by_stay

    def unfinished(self, stay: str) -> list[Record]:
        """Its open alarms, and the messages that contacts are still owed."""
        alarms = [one for one in self.open_alarms.values() if one.stay == stay]
        owed = (one for one in self.of_stay(Delivery, stay) if one.state == "pending")
        return [*alarms, *(one for one in owed if one.channel != "screen")]

    def is_settled(self, stay: str) -> bool:
        found = self.get(Stay, stay)
        return bool(found and found.discharged) and not self.unfinished(stay)

    def get(self, kind: type[R], record_id: str) -> R | None:
        return cast("R | None", self._by_type[kind].get(record_id))

    def all(self, kind: type[R]) -> list[R]:
        return cast("list[R]", list(self._by_type[kind].values()))

    def of_stay(self, kind: type[R], stay: str | None) -> list[R]:
        return cast("list[R]", list(self._by_stay.get(stay, {}).get(kind, {}).values()))

    def active(self, stay: str | None, rule: str) -> list[Alarm]:
        return list(self._active.get((stay, rule), {}).values())

    def stay_in(self, bed: str) -> Stay | None:
        return next((stay for stay in self.open_stays.values() if stay.bed == bed), None)

    def origin_of(self, alarm: Alarm) -> Origin | Literal["file"] | None:
        """Whether an alarm is about a patient, a replay, a simulation, a drill or a file."""
        if alarm.from_file:
            return "file"
        if binding := self.get(Binding, alarm.stay or ""):
            return binding.stream.origin
        return "drill" if alarm.cause == "drill" else None

    @property
    def ward(self) -> Ward | None:
        return self.get(Ward, "ward")


def alarm_of(record: Record) -> str | None:
    if isinstance(record, Delivery):
        return record.alarm
    return record.id if isinstance(record, Alarm | Acknowledgement) else None


def _is_over(record: Record, before: datetime) -> bool:
    match record:
        case Token():
            return record.expires is not None and record.expires < before
        case Alarm(ended=None) | Alarm(kind="clinical") | Delivery(state="pending"):
            return False
        case Alarm() | Acknowledgement() | Delivery() | Action() | Erasure():
            return record.at < before
    return False


def _beats(record: Record, known: Record) -> bool:
    if record.rank != known.rank:
        return record.rank > known.rank
    # Any rule will do for a tie, as long as every process uses the same.
    return record.model_dump_json() > known.model_dump_json()


def _keep_if(condition: bool, index: dict[str, R], record: R) -> None:
    if condition:
        index[record.id] = record
    else:
        index.pop(record.id, None)
