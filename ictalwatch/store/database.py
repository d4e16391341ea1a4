"""The index of a ward's history, in SQLite. It holds nothing that the journals do not."""

import os
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

# Raise it whenever the tables, or what is put in them, change: the index is then built again.
VERSION = 2

_TABLES = f"""
CREATE TABLE IF NOT EXISTS sources (stay TEXT PRIMARY KEY, size INT, settled INT) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS stays (
  stay TEXT PRIMARY KEY, bed TEXT, time REAL, json TEXT,
  words TEXT, closed REAL, signal_until REAL
);
CREATE TABLE IF NOT EXISTS alarms (stay TEXT, bed TEXT, time REAL, json TEXT);
CREATE TABLE IF NOT EXISTS audit (stay TEXT, bed TEXT, time REAL, json TEXT);
CREATE TABLE IF NOT EXISTS ward_journals (name TEXT PRIMARY KEY, size INT) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS ward_lines (
  subject TEXT, line BLOB, PRIMARY KEY (subject, line)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS unsettled ON sources (stay) WHERE NOT settled;
CREATE INDEX IF NOT EXISTS stays_by_time ON stays (time, bed, words);
CREATE INDEX IF NOT EXISTS stays_by_closing ON stays (closed);
CREATE INDEX IF NOT EXISTS stays_by_signal ON stays (signal_until);
CREATE INDEX IF NOT EXISTS alarms_by_time ON alarms (time);
CREATE INDEX IF NOT EXISTS alarms_by_bed ON alarms (bed, time);
CREATE INDEX IF NOT EXISTS alarms_by_stay ON alarms (stay);
CREATE INDEX IF NOT EXISTS audit_by_time ON audit (time);
CREATE INDEX IF NOT EXISTS audit_by_stay ON audit (stay);
PRAGMA user_version = {VERSION};
"""
_WARD_LINES = "SELECT line FROM ward_lines WHERE subject = ?"


class Row(NamedTuple):
    """An item of a list, as the API gives it."""

    stay: str  # Or a subject of the ward's own records, which begins with a slash.
    bed: str | None
    time: float
    json: str


class StayRow(NamedTuple):
    row: Row
    words: str  # What a search looks in.
    closed: float | None  # Its discharge, or when its file was opened.
    signal_until: float | None  # None if there is no stored signal that may yet pass its time.


class Indexed(NamedTuple):
    """What one stay's journals gave, when they had `size` bytes."""

    stay: str
    size: int
    settled: bool
    summary: StayRow | None = None
    alarms: Sequence[Row] = ()
    audit: Sequence[Row] = ()


class Query(NamedTuple):
    bed: str | None = None
    before: float | None = None
    limit: int | None = None
    words: Sequence[str] = ()

    def admits(self, bed: str | None, time: float) -> bool:
        return self.bed in (None, bed) and (self.before is None or time < self.before)


class Database:
    """Each call has a connection of its own, so any thread or process on one machine may call.

    All raise sqlite3.Error or OSError.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def prepare(self) -> None:
        """Make it, unless this release's is there."""
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if self.path.exists():
            with self._connected() as connection:
                version = connection.execute("PRAGMA user_version").fetchone()[0]
            if version == VERSION:
                return os.utime(self.path)
        self.delete()
        self.path.touch(0o600)
        with self._connected() as connection:
            connection.execute("PRAGMA journal_mode = WAL")
            connection.executescript(_TABLES)

    def check(self) -> None:
        if self._all("PRAGMA quick_check") != [("ok",)]:
            self.delete()

    def delete(self) -> None:
        for ending in ("", "-wal", "-shm"):
            self.path.with_name(self.path.name + ending).unlink(missing_ok=True)

    def replace(self, stays: Iterable[Indexed]) -> None:
        with self._connected() as connection:
            for one in stays:
                _remove(connection, one.stay)
                connection.execute("INSERT INTO sources VALUES (?, ?, ?)", one[:3])
                if one.summary:
                    values = (*one.summary.row, *one.summary[1:])
                    connection.execute("INSERT INTO stays VALUES (?, ?, ?, ?, ?, ?, ?)", values)
                _insert(connection, one.alarms, one.audit)

    def add_to_ward(
        self,
        journal: str,
        size: int,
        by_subject: Mapping[str, Iterable[bytes]],
        rows_of: Callable[[str, list[bytes]], tuple[Sequence[Row], Sequence[Row]]],
    ) -> None:
        """Lines up to a journal's byte `size`. `rows_of` gives a subject's alarms and audit."""
        with self._connected() as connection:
            connection.execute("REPLACE INTO ward_journals VALUES (?, ?)", (journal, size))
            for subject, lines in by_subject.items():
                new = [(subject, line) for line in lines]
                connection.executemany("REPLACE INTO ward_lines VALUES (?, ?)", new)
                every = [line for (line,) in connection.execute(_WARD_LINES, (subject,))]
                _remove(connection, subject)
                _insert(connection, *rows_of(subject, every))

    def ward_journals(self) -> dict[str, int]:
        return dict(self._all("SELECT name, size FROM ward_journals"))

    def ward_lines(self, subject: str) -> list[bytes]:
        return [line for (line,) in self._all(_WARD_LINES, subject)]

    def forget_ward(self) -> None:
        with self._connected() as connection:
            for table in ("ward_journals", "ward_lines"):
                connection.execute(f"DELETE FROM {table}")
            for table in ("alarms", "audit"):
                connection.execute(f"DELETE FROM {table} WHERE stay GLOB '/*'")

    def remove(self, stays: Iterable[str]) -> None:
        """Their bytes are overwritten too."""
        with self._connected() as connection:
            for stay in stays:
                _remove(connection, stay)
            connection.commit()
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def sizes(self, stays: Collection[str] | None = None) -> dict[str, int]:
        if stays is None:
            return dict(self._all("SELECT stay, size FROM sources"))
        with self._connected() as connection:
            sql = "SELECT stay, size FROM sources WHERE stay = ?"
            return dict(row for stay in stays for row in connection.execute(sql, (stay,)))

    def count(self) -> int:
        return int(self._all("SELECT count(*) FROM sources")[0][0])

    def unsettled(self) -> list[str]:
        return [stay for (stay,) in self._all("SELECT stay FROM sources WHERE NOT settled")]

    def closed_before(self, time: float) -> list[str]:
        return [stay for (stay,) in self._all("SELECT stay FROM stays WHERE closed < ?", time)]

    def with_signal(self, begun_before: float) -> list[tuple[str, float]]:
        """The discharged stays that may have signal to delete, and where their signal ends."""
        sql = "SELECT stay, signal_until FROM stays WHERE signal_until >= 0 AND +time < ?"
        return self._all(sql, begun_before)

    def note_pruned(self, stay: str) -> None:
        self._all("UPDATE stays SET signal_until = NULL WHERE stay = ?", stay)

    def rows(self, table: str, query: Query, newest_first: bool = True) -> Iterator[Row]:
        """Lazily, so the query's limit is the caller's to apply."""
        conditions: list[tuple[str, object]] = [("instr(words, ?)", one) for one in query.words]
        conditions += [("bed = ?", query.bed)] * (query.bed is not None)
        conditions += [("time < ?", query.before)] * (query.before is not None)
        where = " AND ".join(["1", *(text for text, _ in conditions)])
        order = "time DESC" if newest_first else "time"
        sql = f"SELECT stay, bed, time, json FROM {table} WHERE {where} ORDER BY {order}"
        with self._connected() as connection:
            yield from map(Row._make, connection.execute(sql, [value for _, value in conditions]))

    def _all(self, sql: str, *values: object) -> list[Any]:
        with self._connected() as connection:
            return connection.execute(sql, values).fetchall()

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        # mode=rw: a database that has been deleted is an error, and not a new and empty one.
        address = f"{self.path.absolute().as_uri()}?mode=rw"
        connection = sqlite3.connect(address, timeout=30, uri=True, check_same_thread=False)
        with closing(connection), connection:
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.execute("PRAGMA secure_delete = ON")
            yield connection


def is_damage(error: Exception) -> bool:
    """Whether building the database again would help, as it would not on a full disk."""
    name = getattr(error, "sqlite_errorname", "")
    return name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR"))


def _insert(connection: sqlite3.Connection, alarms: Iterable[Row], audit: Iterable[Row]) -> None:
    connection.executemany("INSERT INTO alarms VALUES (?, ?, ?, ?)", alarms)
    connection.executemany("INSERT INTO audit VALUES (?, ?, ?, ?)", audit)


def _remove(connection: sqlite3.Connection, stay: str) -> None:
    for table in ("sources", "stays", "alarms", "audit"):
        connection.execute(f"DELETE FROM {table} WHERE stay = ?", (stay,))
