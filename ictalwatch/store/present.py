"""What still matters in the journals of the whole ward, which grow with every sign-in for ever."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from ictalwatch.store import cache
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.journal import CHUNK_BYTES, Tail
from ictalwatch.ward.ledger import REMEMBERED, Ledger
from ictalwatch.ward.records import Record, Ward, parse

_WORTH_SAVING_BYTES = 100_000
_SESSION_END = re.compile(rb'\{"type":"token".*"expires":"([-0-9]{10})')


class _Saved(BaseModel):
    """All that is left of the first `read` bytes of each journal."""

    version: Literal[1] = 1
    read: dict[str, int] = {}
    # As they were written, so that nothing is lost of what this process does not know.
    lines: list[bytes] = []
    erased: set[str] = set()
    past_alarms: set[str] = set()


class Present:
    """The ward's own records, and no stay's. It is quick however old the ward is.

    A journal that cannot be read is left for whoever reads on from the `tails`.
    """

    def __init__(self, folder: DataFolder) -> None:
        self.ledger, self.tails = Ledger(), dict[Path, Tail]()
        self.settings: list[Record] = []  # Every version, which the audit needs.
        self._winners: dict[tuple[type[Record], str], bytes] = {}
        self._others: dict[bytes, None] = {}
        path, now = folder.of(None) / f"present{cache.SUFFIX}", datetime.now(UTC)
        saved = cache.load(path, _Saved)
        if not all(_size(folder.of(None) / name) >= size for name, size in saved.read.items()):
            saved = _Saved()  # A journal was taken away, and its records must go too.
        self.ledger.erased |= saved.erased
        self.ledger.past |= saved.erased
        self.ledger.past_alarms |= saved.past_alarms
        for line in saved.lines:
            self._take(line)
        with suppress(OSError):
            self.tails = {
                one: Tail(one, saved.read.get(one.name, 0)) for one in folder.journals(None)
            }
        for tail in self.tails.values():
            self._read(tail, now)
        self.ledger.forget_old(now)
        read = {one.name: tail.offset for one, tail in self.tails.items()}
        if sum(read.values()) - sum(saved.read.values()) >= _WORTH_SAVING_BYTES:
            held = (line for key, line in self._winners.items() if self.ledger.get(*key))
            ids = {"erased": self.ledger.erased, "past_alarms": self.ledger.past_alarms}
            cache.save(path, _Saved(read=read, lines=[*held, *self._others], **ids))

    def _read(self, tail: Tail, now: datetime) -> None:
        # Most lines renew a session that is long over. Its date tells that without parsing them.
        long_ago = (now - REMEMBERED - timedelta(days=1)).date().isoformat().encode()
        with suppress(OSError):
            while lines := tail.lines(CHUNK_BYTES):
                for line in lines:
                    if not ((ends := _SESSION_END.match(line)) and ends[1] < long_ago):
                        tail.damaged_lines += not self._take(line)

    def _take(self, line: bytes) -> bool:
        try:
            record = parse(line)
        except ValueError:
            return False
        if record is None or isinstance(record, Ward):
            self._others[line] = None
        if isinstance(record, Ward):
            self.settings.append(record)
            self.ledger.apply(record)
        elif record and self.ledger.apply(record):
            self._winners[type(record), record.id] = line
        return True


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return -1
