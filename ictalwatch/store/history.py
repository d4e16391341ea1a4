"""Reads the journals of a whole data folder."""

from collections.abc import Iterator, Sequence

from ictalwatch.store.folder import DataFolder
from ictalwatch.store.journal import Tail
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Record


def history(folder: DataFolder, stays: Sequence[str] | None = None) -> Iterator[Record]:
    """Every version of every record on disk, or of these stays', in no particular order."""
    folders: Sequence[str | None] = stays or [None, *folder.stay_ids()]
    for stay in folders:
        for path in folder.journals(stay):
            yield from Tail(path).read()


def read_ledger(folder: DataFolder) -> Ledger:
    return Ledger.of(history(folder))
