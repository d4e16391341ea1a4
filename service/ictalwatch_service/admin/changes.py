"""What differs between two versions of a record, a value at a time."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

Path = tuple[str, ...]


class Change(BaseModel):
    """`path` leads to the value; a rule is found by its name. None is "was not set"."""

    path: Path
    was: Any
    now: Any


def changes(was: dict[str, Any], now: dict[str, Any]) -> list[Change]:
    old, new = dict(_values((), was)), dict(_values((), now))
    paths = [path for path in old | new if old.get(path) != new.get(path)]
    return [Change(path=path, was=old.get(path), now=new.get(path)) for path in paths]


def _values(path: Path, value: Any) -> Iterator[tuple[Path, Any]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _values((*path, name), inner)
    elif path[-1] == "rules" and value:
        yield (*path[:-1], "main_alarm"), value[0]["name"]
        for rule in value:
            yield from _values((*path, rule["name"]), {**rule, "name": None})
    elif value not in (None, "", []):
        yield path, value
