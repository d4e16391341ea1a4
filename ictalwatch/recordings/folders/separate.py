"""The recordings in a folder, each on its own."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ictalwatch.errors import UserError
from ictalwatch.recordings.bids import recording_of
from ictalwatch.recordings.folders.finding import every_recording, files_in, is_bare
from ictalwatch.recordings.folders.folder import matching
from ictalwatch.recordings.options import Options


class Separate(NamedTuple):
    path: Path
    name: str  # Its path within the folder.
    options: Options
    companions: list[Path]  # Itself, and whatever else may be read with it.
    may_be_table: bool  # It is text or an array, beside recordings that could be nothing else.

    def stamps(self) -> list[tuple[str, int, int]]:
        """They change when any of its files does."""
        stamps = []
        for file in self.companions:
            with suppress(OSError):  # Reading it will say what is wrong.
                stamps.append((file.name, file.stat().st_size, file.stat().st_mtime_ns))
        return stamps


def separate_recordings(folder: Path, options: Options, results: Path) -> list[Separate]:
    """`select` is part of the files' paths, or else is passed on. `results` is not searched."""
    if not folder.is_dir():
        raise UserError(f"--each needs a folder of recordings, and {folder} is none.")
    inside, own = folder.resolve(), results.resolve()
    found = sorted(files_in(folder))
    if inside in own.parents:
        found = [file for file in found if folder / own.relative_to(inside) not in file.parents]
    files = every_recording(folder, found)
    if options.select and (chosen := matching(files, folder, options.select)):
        files, options = chosen, options._replace(select=None)
    companions = defaultdict(list)
    for file in found:
        companions[recording_of(file)].append(file)
    mixed = not all(map(is_bare, files))
    return [
        Separate(
            file,
            file.relative_to(folder).as_posix(),
            options,
            companions[recording_of(file)],
            mixed and is_bare(file) and file.suffix.lower() != ".set",
        )
        for file in files
    ]
