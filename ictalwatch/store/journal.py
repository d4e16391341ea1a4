"""Append-only files of records, a JSON object a line, that open after being cut at any byte."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from ictalwatch.errors import UserError
from ictalwatch.ward.records import Record, parse

VERSION = 1
# A journal that may be years long is read about this much at a time.
CHUNK_BYTES = 1 << 20
_FORMAT = "ictalwatch journal"
_HEADER = json.dumps({"format": _FORMAT, "version": VERSION}).encode()


def append(path: Path, records: Sequence[Record]) -> None:
    """Returns once the records are on the disk. Only one process may write to `path`."""
    path.parent.mkdir(mode=0o700, exist_ok=True)
    path.touch(mode=0o600)
    with path.open("a+b") as file:
        new = file.tell() <= len(_HEADER)
        lines = [_HEADER] * new + [record.model_dump_json().encode() for record in records]
        if file.tell():
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":
                lines.insert(0, b"")  # A failed write left half a line.
        file.write(b"\n".join(lines) + b"\n")
        file.flush()
        os.fsync(file.fileno())
    if new:
        _sync_folder(path.parent)
        _sync_folder(path.parent.parent)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Tail:
    """Reads what has been added to a journal since the last call."""

    def __init__(self, path: Path, offset: int = 0) -> None:
        self.path, self.offset = path, offset
        self.damaged_lines = 0

    def read(self) -> list[Record]:
        records = []
        for line in self.lines():
            try:
                if record := parse(line):
                    records.append(record)
            except ValueError:
                self.damaged_lines += 1
        return records

    def lines(self, about_bytes: int = -1) -> list[bytes]:
        """The next whole lines but the header, unparsed."""
        if self.path.stat().st_size <= self.offset:
            return []
        with self.path.open("rb") as file:
            file.seek(self.offset)
            whole = [line for line in file.readlines(about_bytes) if line.endswith(b"\n")]
        lines = []
        for line in whole:
            if line.startswith(b'{"format"'):
                self._check_header(line)
            elif line != b"\n":
                lines.append(line)
        self.offset += sum(map(len, whole))
        return lines

    def _check_header(self, line: bytes) -> None:
        try:
            version = json.loads(line)["version"]
        except ValueError:
            self.damaged_lines += 1
            return
        if version > VERSION:
            raise UserError(
                f"{self.path} was written by a later release of ictalwatch (journal version "
                f"{version}). Upgrade this installation, or use another --data-dir."
            )
