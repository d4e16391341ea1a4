"""Uploaded recordings. Each lies in a job's folder, with a note of every stay that uses it."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

FILE = "file"
# An upload is listed only once it is whole.
ARRIVING = "file.partial"

Use = Literal["reviews", "replays"]


class Upload(NamedTuple):
    folder: Path
    name: str
    size: int
    uploaded: float
    reviews: list[str]
    replays: list[str]


def file_in(folder: Path) -> Path | None:
    return next((folder / FILE).glob("*"), None)


def note_use(folder: Path, use: Use, stay: str) -> None:
    (folder / use).mkdir(exist_ok=True)
    (folder / use / stay).touch()


def stays_of(folder: Path, use: Use) -> list[str]:
    return sorted(path.name for path in (folder / use).glob("*"))


def used_by(jobs: Path, stay: str) -> Path | None:
    """The folder of the upload that this stay reviews or replayed."""
    return next((path.parent.parent for path in jobs.glob(f"*/re*s/{stay}")), None)


def listed(jobs: Path) -> Iterator[Upload]:
    for file in jobs.glob(f"*/{FILE}/*"):
        folder = file.parent.parent
        with suppress(FileNotFoundError):  # Deleted just now.
            facts = file.stat()
            uses = stays_of(folder, "reviews"), stays_of(folder, "replays")
            yield Upload(folder, file.name, facts.st_size, facts.st_mtime, *uses)
