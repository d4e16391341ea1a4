"""The bipolar signals that the detector reads, whatever montage it is given."""

from collections.abc import Sequence
from itertools import pairwise
from math import dist

import numpy as np

from ictalwatch.contract.channels import Channel
from ictalwatch.contract.montage import POSITIONS
from ictalwatch.pipeline.conditioning.quality import is_near_eyes
from ictalwatch.pipeline.stage import Counts, Floats, Mask

_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fz Cz Pz", "Fp2 F4 C4 P4 O2", "Fp2 F8 T8 P8 O2")
# Fewer channels than this would lose too much by pairing, and are read as recorded.
_FEWEST_TO_PAIR = 4
# Distances are in head radii; neighbours of the 10-20 system lie 0.4 to 0.5 apart.
_USUAL_SPACING = 0.45
_MIRROR_TOLERANCE = 0.15
_NEIGHBOURS = 5
# A derivation further off, as on the other side of a sparse montage, need not show the seizure.
_FURTHEST_NEIGHBOUR = 1.0
_BEHIND = -0.35
NONE = -1

_Pair = tuple[int, int]


class Derivations:
    """Derivation d is channel `plus[d]` minus channel `minus[d]`, or as recorded if that is NONE.

    Subtracting cancels the reference, which differs between sites and can come loose.
    """

    def __init__(self, channels: Sequence[Channel]) -> None:
        pairs = _pair_up(channels)
        self.plus: Counts = np.array([plus for plus, _ in pairs])
        self.minus: Counts = np.array([minus for _, minus in pairs])
        # The second channel of each derivation, which is the first again if it has only one.
        self.other: Counts = np.where(self.minus == NONE, self.plus, self.minus)
        members = [[channels[row] for row in pair if row != NONE] for pair in pairs]
        self.names = ["-".join(channel.name for channel in pair) for pair in members]
        # The one or two electrodes of each. An unknown label stands for itself.
        self.contacts = [_contacts(pair) for pair in members]
        places = np.array([_place(names) for names in self.contacts])
        self.places: Floats = places  # (derivations, 2), as in `POSITIONS`; NaN if not known.
        self.across: Floats = places[:, 0].copy()
        self.near_eyes: Mask = np.array([any(map(is_near_eyes, pair)) for pair in members])
        self.behind: Mask = places[:, 1] < _BEHIND
        self.mirror = _mirrors(places)
        self.neighbours = _neighbours(places, self.contacts)

    def __len__(self) -> int:
        return len(self.plus)


def _pair_up(channels: Sequence[Channel]) -> list[_Pair]:
    placed: dict[str, int] = {}
    for row, channel in enumerate(channels):
        if channel.electrode and not channel.reference:
            placed.setdefault(channel.electrode, row)
    pairs = _on_scalp(placed) if len(placed) >= _FEWEST_TO_PAIR else []
    # Contacts along a depth electrode or a strip are listed in order.
    unplaced = [row for row, channel in enumerate(channels) if not channel.electrode]
    if len(unplaced) >= _FEWEST_TO_PAIR:
        pairs += pairwise(unplaced)
    paired = {row for pair in pairs for row in pair}
    alone = [row for row in range(len(channels)) if row not in paired]
    return pairs + [(row, NONE) for row in alone]


def _on_scalp(rows: dict[str, int]) -> list[_Pair]:
    """The longitudinal chains, closed up where electrodes are absent; then whatever is left."""
    pairs = [
        pair for chain in _CHAINS for pair in pairwise(one for one in chain.split() if one in rows)
    ]
    for name in rows:
        if not any(name in pair for pair in pairs):
            pairs.append((name, _partner(name, [other for other in rows if other != name])))
    return [(rows[plus], rows[minus]) for plus, minus in dict.fromkeys(pairs)]


def _partner(name: str, others: Sequence[str]) -> str:
    def misfit(other: str) -> float:
        crosses = POSITIONS[name][0] * POSITIONS[other][0] < 0
        return abs(dist(POSITIONS[name], POSITIONS[other]) - _USUAL_SPACING) + crosses

    return min(others, key=misfit)


def _contacts(pair: Sequence[Channel]) -> list[str]:
    return [name for one in pair for name in (one.electrode or one.name, one.reference) if name]


def _place(contacts: Sequence[str]) -> Floats:
    points = [POSITIONS.get(name, (np.nan, np.nan)) for name in contacts]
    middle: Floats = np.mean(points, axis=0)
    return middle


def _mirrors(places: Floats) -> Counts:
    """The derivation at the same place on the other side; itself where there is none."""
    apart = np.nan_to_num(np.linalg.norm(places[:, None] * [-1, 1] - places, axis=2), nan=np.inf)
    found = apart.min(axis=1) < _MIRROR_TOLERANCE
    return np.where(found, apart.argmin(axis=1), np.arange(len(places)))


def _neighbours(places: Floats, contacts: Sequence[Sequence[str]]) -> Counts:
    """[d, e] lists the neighbours of d that do not use its contact e, padded with NONE."""
    rows = np.arange(len(places))
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    by_order = np.abs(rows[:, None] - rows) * _USUAL_SPACING
    unplaced = np.isnan(places[:, 0])
    apart = np.where(unplaced[:, None] & unplaced, by_order, apart.round(4))
    neighbours = np.full((len(places), 2, _NEIGHBOURS), NONE)
    for row, own in enumerate(contacts):
        nearest = np.argsort(apart[row], kind="stable")
        order = [one for one in nearest if one != row and apart[row, one] <= _FURTHEST_NEIGHBOUR]
        for end, contact in enumerate((own[0], own[-1])):
            free = [other for other in order[:_NEIGHBOURS] if contact not in contacts[other]]
            neighbours[row, end, : len(free)] = free
    return neighbours
