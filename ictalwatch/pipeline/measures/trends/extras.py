"""What the trends put in `Result.extras`, for the archive and the pages to read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ictalwatch.contract.channels import Channel
from ictalwatch.pipeline.stage import Floats

SIDES = ("left", "right", "all")


@dataclass(frozen=True)
class SpectrumScale:
    """A spectrum's axis, and how it fits a byte: value = top × (byte / 254) ^ power."""

    frequencies: tuple[float, ...]
    unit: str
    top: float
    power: float


# Each is (side, frequency, hop) under its own name.
SPECTRA = {
    "spectrogram": SpectrumScale(tuple(step / 2 for step in range(41)), "µV/√Hz", 500.0, 4.0),
    "rhythmicity_spectrogram": SpectrumScale(tuple(step / 2 for step in range(2, 51)), "", 1, 1),
}


def sides_key(trace: str) -> str:
    """Where a trace's (side, hop) series is, if it is not just the mean of its channels."""
    return f"{trace}_sides"


def membership(channels: Sequence[Channel]) -> Floats:
    """(side, channel): 1 where the channel belongs to the side."""
    return np.array([[side in ("all", one.side) for one in channels] for side in SIDES], float)
