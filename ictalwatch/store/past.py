"""Tells the stays that are over from those that a process must read, without reading them all."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from ictalwatch.store.folder import DataFolder
from ictalwatch.ward.records import Stay, parse

# In a user's text these quotes would be escaped.
_DISCHARGED = b'"discharged":"'
# The last discharges may have left an alarm unanswered. The index finds any such among the rest.
_LAST_DISCHARGES = 30


def past_stays(folder: DataFolder) -> set[str]:
    stays = folder.stay_ids()
    unmarked = [stay for stay in stays if not folder.is_settled(stay)]
    over = sorted((stay.at, stay.id) for stay in discharged(folder, unmarked))
    return set(stays).difference(unmarked).union(stay for _, stay in over[:-_LAST_DISCHARGES])


def discharged(folder: DataFolder, stays: Iterable[str]) -> Iterator[Stay]:
    """As they were at discharge. One that cannot be read is left out, and so counts as open."""
    for stay in stays:
        with suppress(OSError, ValueError):
            # Workers discharge nobody, and theirs are the long journals.
            journals = (one for one in folder.journals(stay) if not one.name.startswith("epoch-"))
            lines = filter(None, (_discharge_in(path.read_bytes()) for path in journals))
            if isinstance(record := parse(next(lines, b"")), Stay) and record.discharged:
                yield record


def _discharge_in(journal: bytes) -> bytes | None:
    if (at := journal.rfind(_DISCHARGED)) < 0 or (end := journal.find(b"\n", at)) < 0:
        return None
    return journal[journal.rfind(b"\n", 0, at) + 1 : end]
