"""Causal recursive filters that ride out missing samples.

The sections are designed here because importing scipy.signal would add seconds to every start.
"""

import numpy as np

from ictalwatch.contract.analysis import RATE, Filters
from ictalwatch.pipeline.conditioning.sections import bridge_and_filter
from ictalwatch.pipeline.stage import Counts, Floats, Stage

_NOTCH_WIDTH_HZ = 4.0
# After a longer dropout the electrode's offset may have moved, so the filter starts afresh.
_LONGEST_BRIDGE = RATE // 2


def butterworth(order: int, cutoff_hz: float, high_pass: bool, rate: float = RATE) -> Floats:
    """Second-order sections (b0, b1, b2, a1, a2) of an even-order Butterworth filter."""
    warped = np.tan(np.pi * cutoff_hz / rate)
    sections = []
    for pair in range(order // 2):
        damping = 2 * np.sin(np.pi * (2 * pair + 1) / (2 * order)) * warped
        zeros = (1, -2, 1) if high_pass else (warped**2, 2 * warped**2, warped**2)
        poles = (2 * (warped**2 - 1), 1 - damping + warped**2)
        sections.append(np.array([*zeros, *poles]) / (1 + damping + warped**2))
    return np.array(sections)


def notch(frequency_hz: float, rate: float = RATE) -> Floats:
    gain = 1 / (1 + np.tan(np.pi * _NOTCH_WIDTH_HZ / rate))
    middle = -2 * gain * np.cos(2 * np.pi * frequency_hz / rate)
    return np.array([[gain, middle, gain, middle, 2 * gain - 1]])


def analysis_band(settings: Filters) -> Floats:
    return np.vstack(
        [
            butterworth(2, settings.high_pass_hz, high_pass=True),
            butterworth(4, settings.low_pass_hz, high_pass=False),
            *(notch(frequency) for frequency in settings.notch_hz),
        ]
    )


class BandPass(Stage):
    """Runs `sections`, which must block DC. The output is always finite.

    A missing sample repeats the last one, so that a lost packet does not make the filter ring.
    """

    TRANSIENT = ("_delays", "_offset", "_held", "_missing")

    def __init__(self, channels: int, sections: Floats) -> None:
        self._channels = channels
        self._sections = np.ascontiguousarray(sections)
        self.reset()

    def reset(self) -> None:
        self._delays: Floats = np.zeros((self._channels, len(self._sections), 2))
        self._offset: Floats = np.zeros(self._channels)
        self._held: Floats = np.zeros(self._channels)
        self._missing: Counts = np.full(self._channels, _LONGEST_BRIDGE + 1)

    def push(self, block: Floats) -> Floats:
        state = self._delays, self._offset, self._held, self._missing
        return bridge_and_filter(
            np.ascontiguousarray(block), self._sections, _LONGEST_BRIDGE, *state
        )
