"""Seeded random signals and the shapes that they are made into."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]

FRAME_SECONDS = 4.0

Spectrum = Callable[[Samples], Samples]


@dataclass(frozen=True)
class Randomness:
    """One event's own source of randomness, so that adding an event changes no other."""

    rng: np.random.Generator
    rate: float

    @property
    def frame_length(self) -> int:
        return round(FRAME_SECONDS * self.rate)

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def each(self, low: float, high: float, rows: int) -> Samples:
        return self.rng.uniform(low, high, (rows, 1))

    def noise(self, spectrum: Spectrum, rows: int = 1) -> Iterator[Samples]:
        """Frames of Gaussian noise whose amplitude spectrum has this shape, without seams.

        The variance is 1 at 256 Hz. A lower rate loses what an amplifier's filter would remove.
        """
        length = self.frame_length
        hertz = np.linspace(0, self.rate / 2, length + 1)
        power = float(np.sum(spectrum(np.arange(1, 128 / hertz[1]) * hertz[1]) ** 2))
        weights = np.append(0, spectrum(hertz[1:])) * length / math.sqrt(power)
        # Halves of this window add up to constant power where grains overlap.
        window = np.sin(np.pi * (np.arange(2 * length) + 0.5) / (2 * length))

        def grain() -> Samples:
            bins = self.rng.standard_normal((rows, 2 * hertz.size)).view(np.complex128)
            return np.fft.irfft(bins * weights) * window

        current = grain()
        while True:
            previous, current = current, grain()
            yield previous[:, length:] + current[:, :length]


class Wander:
    """A smooth random function of time, of unit variance, that changes at about `hertz`."""

    _WAVES = 6

    def __init__(self, random: Randomness, hertz: float) -> None:
        octaves = np.linspace(-1.3, 0.9, self._WAVES)[:, None] + random.each(-0.2, 0.2, self._WAVES)
        self._speeds = 2 * np.pi * hertz * 2**octaves
        self._phases = random.each(0, 2 * np.pi, self._WAVES)
        self._size = math.sqrt(2 / self._WAVES)

    def __call__(self, time: Samples) -> Samples:
        waves: Samples = np.sin(self._speeds * time + self._phases).sum(axis=0)
        return self._size * waves

    def integral(self, time: Samples) -> Samples:
        waves: Samples = (np.cos(self._speeds * time + self._phases) / self._speeds).sum(axis=0)
        return -self._size * waves


class Recurring:
    """Something that happens about each `every` seconds, and shows for at most `lasts`."""

    def __init__(self, random: Randomness, every: float, lasts: float, jitter: float = 1.0) -> None:
        self._key = int(random.rng.integers(2**62))
        self._rate = random.rate
        self._every, self._lasts, self._jitter = every, lasts, jitter

    def during(self, time: Samples) -> Iterator[tuple[Samples, Randomness]]:
        """For each occurrence, the seconds since it began and the same own in every frame."""
        first = max(0, math.floor((time[0] - self._lasts) / self._every - self._jitter))
        for slot in range(first, math.floor(time[-1] / self._every) + 1):
            random = Randomness(np.random.default_rng([self._key, slot]), self._rate)
            onset = (slot + random.between(0, self._jitter)) * self._every
            if time[0] - self._lasts < onset <= time[-1]:
                yield time - onset, random


def band(low: float, high: float, order: int = 3) -> Spectrum:
    return lambda hz: ((1 + (low / hz) ** (2 * order)) * (1 + (hz / high) ** (2 * order))) ** -0.5


def ramp(time: Samples, seconds: float) -> Samples:
    """0 before time zero, rising smoothly to 1 at `seconds`."""
    share = np.clip(time / seconds, 0, 1)
    return share * share * (3 - 2 * share)


def plateau(time: Samples, duration: float, edge: float) -> Samples:
    edge = min(edge, duration / 2)
    return ramp(time, edge) * ramp(duration - time, edge)


def bump(time: Samples, centre: float, width: float) -> Samples:
    return np.exp(-0.5 * np.minimum(((time - centre) / width) ** 2, 200))


def transient(time: Samples, peak: float, sharpness: float = 2.0) -> Samples:
    """Rises from time zero to 1 at `peak`, and falls more slowly."""
    share = np.clip(time / peak, 0, 60)
    return (share * np.exp(1 - share)) ** sharpness


def cycle_bump(cycles: Samples, centre: float, rise: float, fall: float) -> Samples:
    """A lopsided peak once a cycle, with no mean. Its place and widths are shares of a cycle."""
    offset = (cycles - centre + 0.5) % 1 - 0.5
    peak: Samples = np.exp(-0.5 * (offset / np.where(offset < 0, rise, fall)) ** 2)
    return peak - math.sqrt(math.pi / 2) * (rise + fall)
