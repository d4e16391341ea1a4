"""Builds the index from the journals, a whole stay at a time. It waits for the disk."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache

from ictalwatch.archive import Archive
from ictalwatch.errors import UserError
from ictalwatch.store.database import Database, Indexed, StayRow
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.history import history
from ictalwatch.store.present import Present
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.opened_files import OpenedFile
from ictalwatch.ward.records import Alarm, Record, Stay
from ictalwatch.ward.search import searchable
from ictalwatch_bus.process import log
from ictalwatch_service.history.rows import alarm_row, audit_rows, listed_at, stay_row

_AT_ONCE, _MOST_LOOKED_AT = 20, 8000
# Until a stay has been left alone this long, a message about it may still fall due.
_QUIET = timedelta(minutes=10)
# The size of journals that could not be read, so that they are tried again.
_UNREAD = -1


def outdated(database: Database, folder: DataFolder, among: Collection[str]) -> list[str]:
    """Those whose journals have grown, or have gone."""
    known = database.sizes(among)
    return [stay for stay in among if known.get(stay) != _size(folder, stay)]


def sweep(
    database: Database, folder: DataFolder, held: Iterable[str], turn: int
) -> tuple[list[str], list[str]]:
    """The stays that are outdated, and the indexed ones that were looked at.

    Every stay that has come or gone is found, and every `held` one that has changed. Of the rest,
    each `turn` looks at the next few thousand.
    """
    known, there = database.sizes(), set(folder.stay_ids())
    indexed = sorted(there.intersection(known))
    looked_at = indexed[turn % (parts := len(indexed) // _MOST_LOOKED_AT + 1) :: parts]
    among = there.intersection(known, {*looked_at, *held})
    grown = [stay for stay in among if known[stay] != _size(folder, stay)]
    return [*there.symmetric_difference(known), *grown], looked_at


def all_outdated(database: Database, folder: DataFolder) -> list[str]:
    """The last to change come first."""
    known = database.sizes()
    stays = {*folder.stay_ids(), *known}
    found = [stay for stay in stays if known.get(stay) != _size(folder, stay)]
    return sorted(found, key=lambda stay: _changed(folder, stay), reverse=True)


def index(database: Database, folder: DataFolder, stays: Sequence[str], now: datetime) -> None:
    @cache
    def settings() -> list[Record]:
        return Present(folder).settings

    def read(stay: str, size: int) -> Indexed:
        try:
            records = list(history(folder, [stay]))
            # The ward's settings say what the rules were before a patient had their own.
            own_rules = any(isinstance(one, Stay) and one.rules for one in records)
            return _indexed(folder, stay, size, records, settings() if own_rules else [], now)
        except (OSError, UserError) as error:
            log.warning("cannot index a stay", stay=stay, cause=str(error))
            return Indexed(stay, _UNREAD, settled=True)

    for first in range(0, len(stays), _AT_ONCE):
        sizes = {stay: _size(folder, stay) for stay in stays[first : first + _AT_ONCE]}
        database.replace([read(stay, size) for stay, size in sizes.items() if size is not None])
        if gone := [stay for stay, size in sizes.items() if size is None]:
            database.remove(gone)


def mark_settled(database: Database, folder: DataFolder, past: Iterable[str]) -> None:
    unsettled = set(database.unsettled())
    for stay in past:
        if stay not in unsettled and not folder.is_settled(stay):
            folder.mark_settled(stay, True)


def _indexed(
    folder: DataFolder,
    key: str,
    size: int,
    records: Sequence[Record],
    settings: Sequence[Record],
    now: datetime,
) -> Indexed:
    audit = audit_rows([*records, *settings], key)
    ledger = Ledger.of(records)
    # What has no discharged stay is in every process's memory, and is listed from there.
    if (stay := ledger.get(Stay, key)) is None or stay.discharged is None:
        return Indexed(key, size, True, audit=audit)
    settled = ledger.is_settled(key)
    folder.mark_settled(key, settled and now - max(one.at for one in records) > _QUIET)
    if ledger.get(OpenedFile, key):
        closed, signal_until = listed_at(ledger, stay), None
    else:
        stored = Archive(folder.of(key)).span()
        closed, signal_until = stay.discharged.timestamp(), stored[1] if stored else None
    summary = StayRow(stay_row(ledger, stay, {}), searchable(stay), closed, signal_until)
    alarms = [alarm_row(ledger, alarm) for alarm in ledger.all(Alarm)]
    return Indexed(key, size, settled, summary, alarms, audit)


def _size(folder: DataFolder, stay: str) -> int | None:
    try:
        return folder.journal_bytes(stay)
    except FileNotFoundError:
        return None
    except OSError:
        return _UNREAD


def _changed(folder: DataFolder, stay: str) -> float:
    with suppress(OSError):
        return folder.of(stay).stat().st_mtime
    return 0.0
