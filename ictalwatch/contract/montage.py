"""Where the 10-10 electrodes sit, and the standard bipolar montages."""

import math
from collections.abc import Mapping
from itertools import pairwise
from types import MappingProxyType

Pair = tuple[str, str]
_Point = tuple[float, float]


def _pairs(*chains: str) -> tuple[Pair, ...]:
    return tuple(pair for chain in chains for pair in pairwise(chain.split()))


LONGITUDINAL = _pairs(
    "Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fz Cz Pz", "Fp2 F4 C4 P4 O2", "Fp2 F8 T8 P8 O2"
)
TRANSVERSE = _pairs(
    "F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8", "P7 O1 O2 P8"
)
# Twice the usual distance, for a newborn's nine electrodes.
NEONATAL = _pairs("Fp1 T7 O1", "Fp1 C3 O1", "Fp2 C4 O2", "Fp2 T8 O2", "T7 C3 Cz C4 T8")

# The ring through Fpz, T7 and Oz lies four of the five 10% steps from Cz to the nasion.
_RING = 0.8
# Rows from front to back: the name near the midline, and the name over the temporal lobe.
_ROWS = (("AF", "AF"), ("F", "F"), ("FC", "FT"), ("C", "T"), ("CP", "TP"), ("P", "P"), ("PO", "PO"))


def mirror(electrode: str) -> str:
    """The electrode at the same place on the other side; a midline one is its own mirror."""
    row = electrode.rstrip("0123456789")
    if row == electrode:
        return electrode
    number = int(electrode[len(row) :])
    return f"{row}{number + 1 if number % 2 else number - 1}"


def _right_of_nose(degrees: float, radius: float) -> _Point:
    return radius * math.sin(math.radians(degrees)), radius * math.cos(math.radians(degrees))


def _along_arc(midline_y: float, end: _Point, share: float) -> _Point:
    """A point on the circle that crosses the midline squarely and runs through `end`."""
    rise = end[1] - midline_y
    if abs(rise) < 1e-9:
        return end[0] * share, midline_y
    radius = (end[0] ** 2 + rise**2) / (2 * rise)
    angle = math.asin(end[0] / radius) * share
    return radius * math.sin(angle), midline_y + radius * (1 - math.cos(angle))


def _positions() -> dict[str, _Point]:
    places = {
        "Nz": (0.0, 1.0),
        "Fpz": (0.0, _RING),
        "Oz": (0.0, -_RING),
        "Iz": (0.0, -1.0),
        "Fp2": _right_of_nose(18, _RING),
        "O2": _right_of_nose(162, _RING),
        "O10": _right_of_nose(162, 1.0),
        "I2": _right_of_nose(162, 1.0),
        "T2": _right_of_nose(68, 1.0),
        "A2": _right_of_nose(92, 1.1),
        "M2": _right_of_nose(112, 1.1),
    }
    for index, (inner, outer) in enumerate(_ROWS):
        midline_y, degrees = (3 - index) * _RING / 4, 36 + 18 * index
        end = _right_of_nose(degrees, _RING)
        places[f"{inner}z"] = (0.0, midline_y)
        for step in (1, 2, 3):
            places[f"{inner}{2 * step}"] = _along_arc(midline_y, end, step / 4)
        places[f"{outer}8"] = end
        places[f"{outer}10"] = _right_of_nose(degrees, 1.0)
    places |= {mirror(name): (-x, y) for name, (x, y) in places.items() if x}
    return {name: (round(x, 6), round(y, 6)) for name, (x, y) in places.items()}


# Seen from above with the nose at (0, 1) and the right ear at (1, 0). Distance from Cz is
# distance along the scalp, so the ears and mastoids lie just outside the unit circle.
POSITIONS: Mapping[str, _Point] = MappingProxyType(_positions())
