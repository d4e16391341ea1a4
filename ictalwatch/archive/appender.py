"""Appends to one shelf's files, and holds what could not be written yet."""

import os
from collections import deque
from pathlib import Path
from typing import NamedTuple

from ictalwatch.archive.files import Entry, Shelf, entries


class Item(NamedTuple):
    """Whole blocks or rows for one slot. `rewinds` if they begin before the last item ended."""

    slot: int
    header: bytes
    content: bytes
    seconds: float
    rewinds: bool


class Appender:
    """Keeps no file open, so that a shared folder shows each write to other machines."""

    def __init__(self, folder: Path, shelf: Shelf, epoch: int, backlog_bytes: int) -> None:
        self._folder, self._shelf, self._epoch = folder, shelf, epoch
        self._backlog_bytes = backlog_bytes
        self.backlog: deque[Item] = deque()
        self.dropped_s = 0.0
        self._take: int | None = None
        self._path: Path | None = None
        self._slot, self._header = 0, b""
        self._length = 0
        self._torn = False

    def write(self) -> None:
        try:
            while self.backlog:
                self._append(self.backlog[0])
                self.backlog.popleft()
        except OSError:
            self.drop_down_to(self._backlog_bytes)
            raise

    def drop_down_to(self, limit: int) -> None:
        size = sum(len(item.content) for item in self.backlog)
        while size > limit:
            item = self.backlog.popleft()
            size -= len(item.content)
            self.dropped_s += item.seconds
            if item.rewinds:
                self._take = self._path = None

    def _append(self, item: Item) -> None:
        if item.rewinds or item.header != self._header:
            self._take = self._path = None
            self._header = item.header
            self.backlog[0] = item._replace(rewinds=False)  # A retry stays in the new take.
        if self._path is None or item.slot != self._slot:
            self._path = self._create(item.slot)
        try:
            descriptor = os.open(self._path, os.O_WRONLY)
        except FileNotFoundError:  # Pruned while we were away.
            self._path = self._create(item.slot)
            descriptor = os.open(self._path, os.O_WRONLY)
        content = item.content if self._length else item.header + item.content
        try:
            if self._torn:
                os.ftruncate(descriptor, self._length)
            self._torn = True
            written = 0
            while written < len(content):
                written += os.pwrite(descriptor, content[written:], self._length + written)
        finally:
            os.close(descriptor)
        self._length += written
        self._torn = False

    def _create(self, slot: int) -> Path:
        (self._folder / self._shelf.name).mkdir(parents=True, exist_ok=True)
        while True:
            if self._take is None:
                present = entries(self._folder, self._shelf)
                takes = (entry.take for entry in present if entry.epoch == self._epoch)
                self._take = max(takes, default=-1) + 1
            path = Entry(slot, self._epoch, self._take).path(self._folder, self._shelf)
            try:
                path.touch(exist_ok=False)
            except FileExistsError:
                self._take = None
            else:
                self._slot, self._length, self._torn = slot, 0, False
                return path
