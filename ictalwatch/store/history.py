"""Reads the journals of a whole data folder."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ictalwatch.errors import UserError
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.journal import Tail
from ictalwatch.store.past import past_stays
from ictalwatch.store.present import Present
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Record


def history(
    folder: DataFolder,
    stays: Sequence[str | None] | None = None,
    tails: dict[Path, Tail] | None = None,
) -> Iterator[Record]:
    """Every version of every record on disk, or of these stays', in no particular order.

    `tails` gets each journal's, from which to read on.
    """
    chosen = stays or [None, *folder.stay_ids()]
    return _records(folder, chosen, strict=bool(stays), tails={} if tails is None else tails)


def may_hold_accounts(path: Path) -> bool:
    """Without such a journal, a monitor could let everyone in."""
    return path.name == "ward" or (path.parent.name == "ward" and path.name.startswith("command-"))


def unreadable(path: Path, why: str | None) -> UserError:
    return UserError(
        f"Cannot read {path}: {why}. Run every part of the monitor as the user who owns the data "
        "folder, and give that user the file."
    )


def read_ledger(folder: DataFolder, past: set[str] | None = None) -> Ledger:
    """As a running process has it, without the stays that are long over.

    Finding those takes a while on an old ward, so an earlier ledger's may be given as `past`.
    """
    present = Present(folder)
    ledger = present.ledger
    ledger.past |= past_stays(folder) if past is None else past
    stays = [stay for stay in folder.stay_ids() if stay not in ledger.past]
    for record in _records(folder, [None, *stays], strict=False, tails=present.tails):
        ledger.apply(record)
    return ledger


def _records(
    folder: DataFolder, stays: Sequence[str | None], strict: bool, tails: dict[Path, Tail]
) -> Iterator[Record]:
    for stay in stays:
        for path in folder.journals(stay):
            try:
                yield from tails.setdefault(path, Tail(path)).read()
            except OSError as error:
                # The running monitor names the others in an alarm.
                if (strict and stay) or may_hold_accounts(path):
                    raise unreadable(path, error.strerror) from None
