"""The names and headers of the archive's files.

A file holds one slot of time from one take, and its name says which, so a reader opens only what
it needs and pruning only ever deletes whole files. A take is what one writer wrote while its
times ran forwards and its layout stayed the same.
"""

import json
import math
import os
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ictalwatch.errors import UserError

VERSION = 1
_MAGIC = b"ICTALARC"
_OPENING = struct.Struct("<8sHI")
_NAME = re.compile(r"(-?\d+)_(\d+)_(\d+)\.bin")


class Shelf(NamedTuple):
    """A subfolder, and the seconds that each of its files spans."""

    name: str
    slot_s: int

    def slot_of(self, time: float) -> int:
        return math.floor(time / self.slot_s) * self.slot_s


EEG = Shelf("eeg", 120)
TRENDS = Shelf("trends", 600)


class Entry(NamedTuple):
    slot: int
    epoch: int
    take: int

    def path(self, folder: Path, shelf: Shelf) -> Path:
        return folder / shelf.name / f"{self.slot}_{self.epoch}_{self.take}.bin"


def entries(folder: Path, shelf: Shelf) -> list[Entry]:
    try:
        names = os.listdir(folder / shelf.name)  # noqa: PTH208 (thousands of Paths are slow)
    except FileNotFoundError:
        return []
    matches = filter(None, map(_NAME.fullmatch, names))
    return [Entry(int(match[1]), int(match[2]), int(match[3])) for match in matches]


def slots(
    folder: Path, shelf: Shelf, start: float = -math.inf, end: float = math.inf
) -> list[list[Entry]]:
    """The files that may hold this span: slots in order of time, each with its best file first."""
    by_slot = defaultdict(list)
    for entry in entries(folder, shelf):
        if start - shelf.slot_s < entry.slot < end:
            by_slot[entry.slot].append(entry)
    return [sorted(by_slot[slot], reverse=True) for slot in sorted(by_slot)]


def header(layout: dict[str, Any]) -> bytes:
    text = json.dumps(layout, separators=(",", ":")).encode()
    return _OPENING.pack(_MAGIC, VERSION, len(text)) + text


@contextmanager
def past_header(path: Path) -> Iterator[tuple[BinaryIO, bytes] | None]:
    """The open file and its layout's JSON. None if it was pruned, or cut within the header."""
    try:
        file = path.open("rb", buffering=0)
    except FileNotFoundError:
        yield None
        return
    with file:
        opening = file.read(_OPENING.size).ljust(_OPENING.size, b"\0")
        magic, version, length = _OPENING.unpack(opening)
        if magic == _MAGIC and version > VERSION:
            raise UserError(
                f"{path} has format {version}, and this release reads up to {VERSION}. "
                "Upgrade ictalwatch on this machine."
            )
        layout = file.read(length) if magic == _MAGIC else b""
        yield (file, layout) if len(layout) == length and layout.endswith(b"}") else None
