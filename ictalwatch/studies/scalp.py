"""Where channels lie: their places, their neighbours and their regions."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.spatial import Delaunay

from ictalwatch.contract.channels import describe_channels
from ictalwatch.contract.montage import POSITIONS
from ictalwatch.pipeline.stage import Floats

UNPLACED = "Unplaced"
REGIONS = (
    "Prefrontal",
    "Left frontal",
    "Frontal",
    "Right frontal",
    "Left temporal",
    "Left central",
    "Central",
    "Right central",
    "Right temporal",
    "Left parietal",
    "Parietal",
    "Right parietal",
    "Occipital",
    UNPLACED,
)


def places(channels: Sequence[str]) -> Floats:
    """(channel, x and y). A bipolar pair lies midway; a name that is no electrode is NaN."""
    points = np.full((len(channels), 2), np.nan)
    for row, channel in enumerate(describe_channels(channels)):
        if ends := [POSITIONS[name] for name in (channel.electrode, channel.reference) if name]:
            points[row] = np.mean(ends, axis=0)
    return points


def neighbours(channels: Sequence[str]) -> list[tuple[int, int]]:
    """Pairs of channels that a triangulation of their places joins."""
    points = places(channels)
    placed = np.flatnonzero(np.isfinite(points[:, 0]))
    # QJ nudges the points, so that electrodes in a row or on one circle still make triangles.
    corners = Delaunay(points[placed], qhull_options="QJ").simplices if len(placed) > 3 else None
    triangles = [placed] if corners is None else placed[corners]
    return sorted({pair for each in triangles for pair in combinations(sorted(each.tolist()), 2)})


def regions(channels: Sequence[str]) -> dict[str, list[int]]:
    """The thirteen regions of Colominas et al. that have channels, and those channels' rows."""
    named = [_region(x, y) for x, y in places(channels)]
    return {
        region: [row for row, name in enumerate(named) if name == region]
        for region in REGIONS
        if region in named
    }


def _region(x: float, y: float) -> str:
    if np.isnan(x):
        return UNPLACED
    if abs(y) >= 0.55 and abs(x) < 0.62:
        return "Prefrontal" if y > 0 else "Occipital"
    if abs(x) >= 0.62 and y < 0.3:
        lobe = "temporal"
    else:
        lobe = "frontal" if y >= 0.3 else "parietal" if y <= -0.3 else "central"
    return lobe.capitalize() if abs(x) < 0.15 else f"{'Left' if x < 0 else 'Right'} {lobe}"
