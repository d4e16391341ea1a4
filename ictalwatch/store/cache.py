"""Files that spare a start the reading of old journals. A lost or damaged one is made again."""

import secrets
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

SUFFIX = ".cache"

M = TypeVar("M", bound=BaseModel)


def load(path: Path, model: type[M]) -> M:
    """An empty `model`, unless the file holds a whole one of this release's version."""
    try:
        return model.model_validate_json(path.read_bytes())
    except (OSError, ValueError):
        return model()


def save(path: Path, content: BaseModel) -> None:
    """Any process may, at any time. A disk that refuses it does no harm."""
    partial = path.with_suffix(f".{secrets.token_hex(4)}.partial")
    with suppress(OSError):
        try:
            partial.touch(0o600)
            partial.write_bytes(content.model_dump_json().encode())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
