"""Where things lie in the data folder, and who may write a stay's files."""

import json
import os
import re
import secrets
from contextlib import suppress
from pathlib import Path

from ictalwatch.errors import UserError

VERSION = 1
JOURNAL_SUFFIX = ".jsonl"
_SETTLED = "settled"
_CLAIM = re.compile(r"epoch-([0-9]+)\.claim")


class DataFolder:
    """Several processes and machines share one. Each writes only files of its own."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.stays = root / "stays"
        self._ward = root / "ward"
        try:
            self.ward_id = self._open()
        except OSError as error:
            raise UserError(
                f"The data folder {root} cannot be used: {error.strerror}. Give --data-dir a "
                "folder that you can write to."
            ) from None

    def _open(self) -> str:
        self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not any(self.root.iterdir()):
            self.root.chmod(0o700)  # A folder that holds other things is not ours to close.
        self.stays.mkdir(mode=0o700, exist_ok=True)
        self._ward.mkdir(mode=0o700, exist_ok=True)
        marker = self._ward / "ward.json"
        if not marker.exists():
            content = json.dumps({"version": VERSION, "id": secrets.token_hex(4)}).encode()
            _create_whole(marker, content)
        try:
            found = json.loads(marker.read_bytes())
            version, ward_id = int(found["version"]), str(found["id"])
        except (ValueError, KeyError, TypeError):
            raise UserError(f"{marker} is damaged. Delete it, and a new one is made.") from None
        if version > VERSION:
            raise UserError(
                f"{self.root} was written by a later release of ictalwatch. Upgrade this "
                "installation, or use another --data-dir."
            )
        return ward_id

    def of(self, stay: str | None) -> Path:
        """The folder of a stay, or of what concerns the whole ward."""
        return self._ward if stay is None else self.stays / stay

    def journal(self, stay: str | None, writer: str) -> Path:
        return self.of(stay) / f"{writer}{JOURNAL_SUFFIX}"

    def journals(self, stay: str | None) -> list[Path]:
        """Raises OSError for a folder that cannot be listed, which `glob` would call empty."""
        folder = self.of(stay)
        try:
            return [folder / name for name in _names_in(folder) if name.endswith(JOURNAL_SUFFIX)]
        except FileNotFoundError:
            return []

    def stay_ids(self) -> list[str]:
        return [entry.name for entry in os.scandir(self.stays) if entry.is_dir()]

    def is_settled(self, stay: str) -> bool:
        """Whether it is marked as discharged, with no alarm open and no message owed."""
        return os.access(f"{self.stays}/{stay}/{_SETTLED}", os.F_OK)

    def mark_settled(self, stay: str, settled: bool) -> None:
        """The mark only saves time at a start, so a disk that refuses it does no harm."""
        mark = self.of(stay) / _SETTLED
        with suppress(OSError):
            if settled:
                mark.touch(0o600)
            else:
                mark.unlink()

    def journal_bytes(self, stay: str | None) -> int:
        """Journals only grow, so this changes whenever they do. Raises OSError."""
        with os.scandir(self.of(stay)) as entries:
            return sum(one.stat().st_size for one in entries if one.name.endswith(JOURNAL_SUFFIX))

    def highest_epoch(self, stay: str) -> int:
        try:
            names = _names_in(f"{self.stays}/{stay}")
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            return 0
        return max((int(found[1]) for found in map(_CLAIM.fullmatch, names) if found), default=0)

    def claim(self, stay: str, at_least: int = 1) -> int:
        """Become the stay's owner by creating the next epoch's file, which only one can do."""
        self.of(stay).mkdir(mode=0o700, exist_ok=True)
        epoch = max(self.highest_epoch(stay) + 1, at_least)
        while True:
            try:
                (self.of(stay) / f"{epoch_name(epoch)}.claim").touch(exist_ok=False)
                return epoch
            except FileExistsError:
                epoch += 1

    def save_state(self, stay: str, epoch: int, state: bytes) -> None:
        path = self.of(stay) / f"{epoch_name(epoch)}.state"
        partial = path.with_suffix(".partial")
        partial.write_bytes(state)
        partial.replace(path)
        # One older state stays, in case a power cut leaves the newest empty.
        for old in sorted(self.of(stay).glob("epoch-*.state"))[:-2]:
            old.unlink(missing_ok=True)

    def saved_states(self, stay: str) -> list[bytes]:
        """The highest epoch's first."""
        paths = sorted(self.of(stay).glob("epoch-*.state"), reverse=True)
        return [path.read_bytes() for path in paths]

    def forget_states(self, stay: str) -> None:
        for path in self.of(stay).glob("epoch-*"):
            if path.suffix in (".state", ".partial"):
                path.unlink(missing_ok=True)


def epoch_name(epoch: int) -> str:
    return f"epoch-{epoch:06d}"


def _names_in(folder: Path | str) -> list[str]:
    """Every bed's folder is listed several times a second, and pathlib is far slower at that."""
    return os.listdir(folder)  # noqa: PTH208


def _create_whole(path: Path, content: bytes) -> None:
    """Of several processes that start together one wins, and none sees half a file."""
    partial = path.with_suffix(f".{secrets.token_hex(4)}")
    try:
        partial.touch(0o600)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.link(partial, path)
    except FileExistsError:
        pass
    except OSError:
        # FAT and some network file systems have no links.
        if not path.exists():
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
