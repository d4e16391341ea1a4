"""Adds the ward's own journals to the index: sign-ins, settings, and alarms that are no bed's.

They never end, so only their new lines are read. Each line is filed under its subject, such as one
alarm or one account, and only that subject's rows are made again. It waits for the disk.
"""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from ictalwatch.errors import UserError
from ictalwatch.store.database import Database, Row
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.journal import CHUNK_BYTES, Tail
from ictalwatch.ward.ledger import Ledger, alarm_of
from ictalwatch.ward.records import Alarm, BedUse, Record, Token, parse
from ictalwatch_service.history.rows import alarm_row, alarm_subject, audit_rows


def unread(database: Database, folder: DataFolder) -> list[tuple[Tail, int]]:
    """Each journal that has grown, and by how many bytes."""
    read, sizes = database.ward_journals(), {}
    for path in folder.journals(None):
        with suppress(OSError):
            sizes[path.name] = path.stat().st_size
    if any(sizes.get(name, 0) < size for name, size in read.items()):
        database.forget_ward()  # A journal was taken away.
        read = {}
    tails = (Tail(folder.of(None) / name, read.get(name, 0)) for name in sizes)
    return [(one, new) for one in tails if (new := sizes[one.path.name] - one.offset)]


def index(database: Database, folder: DataFolder) -> None:
    for tail, _ in unread(database, folder):
        while lines := _next_lines(tail):
            by_subject = defaultdict(list)
            for line in lines:
                with suppress(ValueError):
                    if (record := parse(line)) and (subject := _subject(record)):
                        by_subject[subject].append(line)
            database.add_to_ward(tail.path.name, tail.offset, by_subject, _rows)


def past_alarm(database: Database, alarm: str) -> Ledger:
    """With its acknowledgement and its messages."""
    return Ledger.of(_parsed(database.ward_lines(alarm_subject(alarm))))


def _next_lines(tail: Tail) -> list[bytes]:
    try:
        return tail.lines(CHUNK_BYTES)
    except (OSError, UserError):
        return []  # An alarm names the journal, and it is tried again.


def _subject(record: Record) -> str | None:
    """None for what no list shows."""
    renewal = isinstance(record, Token) and record.revision and not record.revoked
    if renewal or isinstance(record, BedUse):
        return None
    return alarm_subject(alarm) if (alarm := alarm_of(record)) else f"/{record.type} {record.id}"


def _rows(subject: str, lines: Iterable[bytes]) -> tuple[list[Row], list[Row]]:
    ledger = Ledger.of(records := _parsed(lines))
    alarms = [alarm_row(ledger, alarm) for alarm in ledger.all(Alarm)]
    return alarms, [row._replace(stay=subject) for row in audit_rows(records, None)]


def _parsed(lines: Iterable[bytes]) -> list[Record]:
    return list(filter(None, map(parse, lines)))
