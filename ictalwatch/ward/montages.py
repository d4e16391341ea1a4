"""Montages that readers have made. They change what is drawn, and never what is analysed."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import Field

from ictalwatch.contract.base import Model, Name
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.records import Record

MOST_ROWS = 256
MOST_OF_ONE_OWNER = 100


class Derivation(Model):
    """`signal` less `reference`: another signal, "Avg", "A1+A2", or None for as it was recorded."""

    signal: Name
    reference: Name | None = None
    gain: float = Field(1.0, ge=1 / 16, le=16)

    def __str__(self) -> str:
        label = f"{self.signal}-{self.reference}" if self.reference else self.signal
        return label if self.gain == 1 else f"{label} ×{self.gain:g}"


Derivations = Annotated[tuple[Derivation, ...], Field(min_length=1, max_length=MOST_ROWS)]


class Montage(Record):
    """Only its `owner` sees it, unless it is `shared`."""

    type: Literal["montage"] = "montage"
    name: Name
    rows: Derivations
    owner: str
    shared: bool = False
    removed: bool = False


def visible_to(user: str, montages: Iterable[Montage]) -> list[Montage]:
    found = (one for one in montages if not one.removed and (one.shared or one.owner == user))
    return sorted(found, key=lambda one: (one.name.casefold(), one.id))


def check_room(montage: Montage, montages: Iterable[Montage]) -> None:
    """Refuses a name that its owner could not tell from another in the menu."""
    others = [one for one in visible_to(montage.owner, montages) if one.id != montage.id]
    for other in others:
        rivals = other.owner == montage.owner or montage.shared
        if rivals and other.name.casefold().split() == montage.name.casefold().split():
            raise Conflict(f"There is a montage called “{other.name}”. Choose another name.")
    if sum(other.owner == montage.owner for other in others) >= MOST_OF_ONE_OWNER:
        raise Conflict(f"One person can keep {MOST_OF_ONE_OWNER} montages. Delete one first.")
