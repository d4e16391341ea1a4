"""Each bed as the pages see it: the worker's status, joined with the stay's records."""

from functools import lru_cache

from ictalwatch.contract.base import moment
from ictalwatch.contract.streams import Stream
from ictalwatch.ward.records import Binding, Record, Stay
from ictalwatch.ward.seizures import HOUR, SeizureList
from ictalwatch_bus.replica import Replica
from ictalwatch_service.ward.views import BedView, SeizureSummary, StandbyView
from ictalwatch_service.ward.watch import Watch

_BASELINE_IN_SEIZURE = (
    "The chosen baseline overlaps a seizure, so the next one may be missed. Choose a calm span."
)


class BedViews:
    def __init__(self, replica: Replica, watch: Watch) -> None:
        self._ledger, self._clock, self._watch = replica.ledger, replica.clock, watch
        # They change only with the records, and would be slow to work out at every tick.
        self._seizures: dict[str | None, SeizureList] = {}
        replica.listeners.append(self._on_record)

    def all(self) -> list[BedView]:
        stays = sorted(self._ledger.open_stays.values(), key=lambda stay: stay.bed)
        return [self.of(stay) for stay in stays]

    def of(self, stay: Stay) -> BedView:
        status, binding = self._watch.status(stay), self._ledger.get(Binding, stay.id)
        if stay.id not in self._seizures:
            self._seizures[stay.id] = SeizureList.of(self._ledger, stay.id)
        found = self._seizures[stay.id].extended(status.analysed)
        baseline = stay.baseline and (
            stay.baseline.start.timestamp(),
            stay.baseline.end.timestamp(),
        )
        warnings = [_BASELINE_IN_SEIZURE] if baseline and found.within(*baseline) else []
        standby = stay.standby if status.state == "standby" else None
        clock = 0.0 if status.replay else self._clock.utc()  # A pause stops a replay's time.
        changed = {
            "time": None if status.time is None else moment(status.time),
            "warnings": (*warnings, *status.warnings),
        }
        return BedView(
            **{**dict(status), **changed},
            id=stay.bed,
            channels=_eeg_names(binding.stream) if binding else [],
            patient=stay.patient,
            admitted=stay.admitted,
            stream=stay.source.stream,
            origin=binding.stream.origin if binding else None,
            speed=(status.replay or binding.stream).speed if binding else 1.0,
            standby=StandbyView(**dict(standby)) if standby else None,
            analysed_s=found.analysed_s(),
            seizures=_summary(found, max(clock, found.analysed_until)),
        )

    def _on_record(self, record: Record) -> None:
        self._seizures.pop(record.stay, None)


def _summary(found: SeizureList, now: float) -> SeizureSummary:
    return SeizureSummary(
        count=len(found.seizures),
        last_ended=max((one.ended for one in found.seizures if one.ended), default=None),
        running_since=min((one.onset for one in found.seizures if not one.ended), default=None),
        burden_s=found.burden_s(now - HOUR),
        unanalysed_s=found.unanalysed_s(now - HOUR),
    )


@lru_cache(maxsize=1024)
def _eeg_names(stream: Stream) -> list[str]:
    return [channel.name for channel in stream.channels if channel.kind == "eeg"]
