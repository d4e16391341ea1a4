"""A bed's way to the ward's records, as the owner of one epoch of one stay."""

from collections.abc import Iterable

from ictalwatch.ward.records import Record
from ictalwatch_bus.replica import Replica


class BedJournal:
    def __init__(self, replica: Replica, epoch: int) -> None:
        self._replica, self._epoch = replica, epoch
        self.ledger, self.clock = replica.ledger, replica.clock

    def write(self, records: Iterable[Record]) -> None:
        for record in records:
            self._replica.write(record, self._epoch)
