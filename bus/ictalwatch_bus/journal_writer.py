"""Writes records for a command that is no part of the running monitor, straight to the journal."""

import os
import secrets
from collections.abc import Iterable

from ictalwatch.errors import UserError
from ictalwatch.store import journal
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.history import history, read_ledger
from ictalwatch.ward.records import Record
from ictalwatch_bus.clock import now


class JournalWriter:
    def __init__(self, folder: DataFolder, past: set[str] | None = None) -> None:
        if folder.stays.stat().st_uid != os.geteuid() == 0:
            raise UserError(
                f"{folder.root} belongs to another user, who could not read what root writes "
                "there. Run this as the user who runs the monitor, with `sudo -u`."
            )
        self.folder, self.ledger = folder, read_ledger(folder, past)
        self._writer = f"command-{now():%Y%m%dT%H%M%S}-{secrets.token_hex(3)}"

    def recall(self, stay: str) -> None:
        if stay in self.ledger.past:
            self.ledger.recall(stay, list(history(self.folder, [stay])))

    def write(self, records: Iterable[Record]) -> None:
        for record in records:
            try:
                journal.append(self.folder.journal(record.stay, self._writer), [record])
            except OSError as error:
                raise UserError(
                    f"Cannot write to {self.folder.root}: {error.strerror}. Make room there, or "
                    "use another --data-dir."
                ) from None
            self.ledger.apply(record)
