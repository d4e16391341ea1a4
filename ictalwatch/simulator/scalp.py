"""The simulated head: its electrodes, how sources spread over them, and a stretch of signal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ictalwatch.contract.montage import LONGITUDINAL, POSITIONS
from ictalwatch.simulator.waveforms import Samples

ELECTRODES = tuple(dict.fromkeys(electrode for pair in LONGITUDINAL for electrode in pair))
PLACES = np.array([POSITIONS[electrode] for electrode in ELECTRODES])
RIGHTWARD, FORWARD = PLACES[:, :1], PLACES[:, 1:]


@dataclass
class Frame:
    """(electrode, sample) layers in microvolts, apart so that sleep can stop blinks, and so on."""

    cortex: Samples
    alpha: Samples
    eyes: Samples
    muscle: Samples
    added: Samples
    ecg: Samples

    def total(self) -> Samples:
        return self.cortex + self.alpha + self.eyes + self.muscle + self.added


# Draws on a frame, given each sample's seconds since the event began. Frames come in order.
Painter = Callable[[Frame, Samples], None]


def distance(centre: str, shift: Samples | float = 0.0) -> Samples:
    """A column: how far each electrode is from a point at, or shifted from, an electrode."""
    offsets = PLACES - POSITIONS[centre] - shift
    distances: Samples = np.hypot(offsets[:, :1], offsets[:, 1:])
    return distances


def field(centre: str, width: float, shift: Samples | float = 0.0) -> Samples:
    """A column: the share of a source that each electrode sees. The skull gives it long skirts."""
    return (1 + (distance(centre, shift) / width) ** 2 / 2) ** -2


def only(electrode: str) -> Samples:
    return np.array([[float(name == electrode)] for name in ELECTRODES])


def mixing(width: float) -> Samples:
    """Turns a source under each electrode into correlated channels of the same variance."""
    fields = np.hstack([field(electrode, width) for electrode in ELECTRODES])
    fields /= np.linalg.norm(fields, axis=1, keepdims=True)
    return fields
