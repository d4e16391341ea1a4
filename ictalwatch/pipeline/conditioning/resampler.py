"""Brings any input rate to the analysis rate with a causal polyphase filter."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numba import njit

from ictalwatch.contract.analysis import RATE
from ictalwatch.pipeline.stage import Counts, Floats, Stage

# Samples of the slower of the two rates. The delay is half of this: 47 ms from 256 Hz up.
_SPAN = 24
_KAISER_BETA = 6.0
_MOST_PHASES = 512


class Resampler(Stage):
    """A missing sample blanks only the outputs that lie nearest to it."""

    TRANSIENT = ("_past", "_position")

    def __init__(self, channels: int, rate: float) -> None:
        # An exact ratio keeps the output independent of chunking, and free of drift.
        self._step = Fraction(rate).limit_denominator(10_000) / RATE
        self._taps = _design(self._step)
        self._channels = channels
        self.reset()

    def reset(self) -> None:
        self._past: Floats = np.empty((self._channels, 0))
        self._position: Counts = np.zeros(1, np.int64)

    def push(self, block: Floats) -> Floats:
        if self._step == 1 or block.shape[1] == 0:
            return block
        length = self._taps.shape[1]
        if self._past.shape[1] == 0:
            # Start settled, or the electrode's offset would ring.
            self._past = np.repeat(block[:, :1], length - 1, axis=1)
        joined = np.concatenate([self._past, block], axis=1)
        self._past = joined[:, 1 - length :].copy()
        out: Floats = _interpolate(
            joined, self._taps, self._position, self._step.numerator, self._step.denominator
        )
        return out


@lru_cache(maxsize=16)
def _design(step: Fraction) -> Floats:
    """A windowed sinc for each fractional position, oldest sample first."""
    stretch = max(float(step), 1.0)
    length = int(np.ceil(_SPAN * stretch))
    phases = min(step.denominator, _MOST_PHASES)
    lag = np.arange(phases)[:, None] / phases + np.arange(length)[::-1] - length / 2
    window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (2 * lag / length) ** 2, 0, 1)))
    taps = np.sinc(lag / stretch) * window
    # Unit gain in every phase, or a DC offset would come out as a ripple.
    return np.ascontiguousarray(taps / taps.sum(axis=1, keepdims=True))


@njit(cache=True, nogil=True)
def _interpolate(joined: Floats, taps: Floats, position: Counts, step: int, unit: int) -> Floats:
    """`position` is the next output's place after the first new sample, in 1/`unit` samples."""
    phases, length = taps.shape
    end = (joined.shape[1] - length + 1) * unit
    count = max(0, (end - position[0] + step - 1) // step)
    out = np.empty((joined.shape[0], count))
    for k in range(count):
        first, fraction = divmod(position[0] + k * step, unit)
        weights = taps[fraction * phases // unit]
        for channel in range(joined.shape[0]):
            samples = joined[channel, first : first + length]
            total = 0.0
            for j in range(length):
                total += weights[j] * (samples[j] - samples[-1])
            # Summing differences leaves a flat lead exactly flat.
            out[channel, k] = total + samples[-1]
            if np.isnan(total):
                out[channel, k] = _around_blanks(samples, weights)
    position[0] += count * step - end
    return out


@njit(cache=True, nogil=True)
def _around_blanks(samples: Floats, weights: Floats) -> float:
    """Each missing sample takes the value of its neighbour on the side of the filter's centre."""
    centre, total = weights.argmax(), 0.0
    for direction, end in ((-1, -1), (1, len(samples))):
        held = samples[centre]
        for j in range(centre + direction, end, direction):
            held = held if np.isnan(samples[j]) else samples[j]
            total += weights[j] * (held - samples[centre])
    return float(total + samples[centre])
