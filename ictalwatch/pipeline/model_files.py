"""Reads each model file once, so that moving or deleting it cannot stop a running bed."""

import errno
from pathlib import Path

_kept: dict[Path, bytes] = {}


def content(path: Path, largest: int) -> bytes:
    """The file's bytes as they were when first read. Raises OSError."""
    file = path.expanduser().absolute()
    if file not in _kept:
        if not file.is_file() or file.stat().st_size > largest:
            raise OSError(errno.ENOENT, "there is no such model file")
        _kept[file] = file.read_bytes()
    return _kept[file]


def forget() -> None:
    """Read again each file that can still be read, as when the settings are reloaded."""
    for file in list(_kept):
        if file.is_file():
            del _kept[file]
