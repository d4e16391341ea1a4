"""The data folder as one tar file. Its files only grow, so a running monitor can be backed up."""

import io
import json
import os
import shutil
import tarfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from ictalwatch.errors import UserError
from ictalwatch.store import cache
from ictalwatch.store.folder import DataFolder

VERSION = 1
_MANIFEST = "ictalwatch-backup.json"
# A cache could be newer than the journals that were copied before it.
_UNSAVED = (".partial", cache.SUFFIX)


def back_up(folder: DataFolder, target: Path, with_signal: bool) -> int:
    """Gives the count of files. The target appears only once it is whole."""
    if target.exists():
        raise UserError(f"{target} exists already. Give another name, or delete it first.")
    if target.absolute().is_relative_to(folder.root):
        raise UserError("The backup would lie inside the data folder. Put it on another disk.")
    partial, count = target.with_name(f"{target.name}.partial"), 0
    try:
        with partial.open("wb") as file, tarfile.open(fileobj=file, mode="w") as archive:
            manifest = json.dumps({"version": VERSION}).encode()
            entry = tarfile.TarInfo(_MANIFEST)
            entry.size = len(manifest)
            archive.addfile(entry, io.BytesIO(manifest))
            for path in _files(folder, with_signal):
                count += _add(archive, path, str(path.relative_to(folder.root)))
            archive.close()
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise UserError(f"Cannot write {target}: {error.strerror or error}.") from None
    finally:
        partial.unlink(missing_ok=True)
    return count


def restore(source: Path, root: Path) -> int:
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise UserError(f"{root} is not empty, and nothing is overwritten. Give a new --data-dir.")
    count = 0
    try:
        with tarfile.open(source) as archive:
            _check_manifest(archive, source)
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            for member in archive:
                parts = PurePosixPath(member.name).parts
                content = archive.extractfile(member) if member.isfile() else None
                if content and parts[0] in ("ward", "stays") and ".." not in parts:
                    path = root.joinpath(*parts)
                    path.parent.mkdir(parents=True, exist_ok=True)
                    with path.open("wb") as file:
                        shutil.copyfileobj(content, file)
                    count += 1
    except (OSError, tarfile.TarError, EOFError) as error:
        # Half a ward would look like a whole one.
        for part in ("ward", "stays"):
            shutil.rmtree(root / part, ignore_errors=True)
        cause = error.strerror if isinstance(error, OSError) else "it is damaged or no backup"
        raise UserError(f"Cannot restore {source}: {cause}. Nothing was restored.") from None
    return count


def _files(folder: DataFolder, with_signal: bool) -> Iterator[Path]:
    for top in (folder.of(None), *map(folder.of, folder.stay_ids())):
        for path in sorted(top.rglob("*") if with_signal else top.glob("*")):
            if path.is_file() and path.suffix not in _UNSAVED and path.name != "running.json":
                yield path


def _add(archive: tarfile.TarFile, path: Path, name: str) -> bool:
    try:
        file = path.open("rb")
    except FileNotFoundError:
        return False  # It has just passed its time.
    with file:
        archive.addfile(archive.gettarinfo(arcname=name, fileobj=file), file)
    return True


def _check_manifest(archive: tarfile.TarFile, source: Path) -> None:
    first = archive.next()
    content = archive.extractfile(first) if first and first.name == _MANIFEST else None
    try:
        version = json.loads(content.read(4096) if content else b"")["version"]
    except (ValueError, KeyError):
        raise UserError(f"{source} was not made by `ictalwatch backup`.") from None
    if version > VERSION:
        raise UserError(f"{source} is from a later release. Upgrade this installation first.")
