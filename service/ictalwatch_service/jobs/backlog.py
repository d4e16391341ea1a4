"""The opened files that are still to be analysed: an empty file for each, named after its stay.

It outlives a restart, and any web server may take work from it. The process that analyses a stay
holds a lock on its entry, which the system frees if that process dies. Removing the entry stops it.
"""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

FOLDER = "analyses"


class Backlog:
    def __init__(self, data_folder: Path) -> None:
        self._folder = data_folder / FOLDER

    def entry(self, stay: str) -> Path:
        return self._folder / stay

    def add(self, stay: str) -> None:
        self._folder.mkdir(mode=0o700, exist_ok=True)
        self.entry(stay).open("a").close()

    def remove(self, stay: str) -> None:
        self.entry(stay).unlink(missing_ok=True)

    def stays(self) -> dict[str, bool]:
        """Oldest first, each with whether a process is analysing it."""
        found = []
        for entry in self._folder.glob("*"):
            with suppress(FileNotFoundError), entry.open("rb") as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                    taken = False
                except BlockingIOError:
                    taken = True
                found.append((entry.stat().st_mtime_ns, entry.name, taken))
        return {stay: taken for _, stay, taken in sorted(found)}

    @contextmanager
    def taken(self, stay: str) -> Iterator[None]:
        """Waits for any other process that has it. Raises FileNotFoundError if it was removed."""
        with self.entry(stay).open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield
