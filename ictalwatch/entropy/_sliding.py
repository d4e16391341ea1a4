"""Cuts a stream of blocks into overlapping windows."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ictalwatch.entropy._inputs import Floats, real_signal, whole_number

# Longer blocks are taken in pieces, which bounds the buffer and keeps it in the processor's cache.
_PIECE = 1024


class Sliding(ABC):
    """Measures of the newest `window` samples of every channel, once every `hop` samples.

    A result depends on its window's samples alone, to the last bit. One thread may use an object
    at a time; separate objects run in parallel.
    """

    def __init__(self, names: tuple[str, ...], channels: int, window: int, hop: int) -> None:
        self._names = names
        self._channels = whole_number("channels", channels, 1)
        self._window = window
        self._hop = whole_number("hop", hop, 1)
        self._buffer = self._make_buffer(window + _PIECE)
        self._filled = 0
        self._next_window = 0  # Lies beyond `_filled` while a long hop skips samples.
        self._hops_done = 0

    @property
    def channels(self) -> int:
        return self._channels

    @property
    def window(self) -> int:
        """The number of samples that one result needs."""
        return self._window

    @property
    def hop(self) -> int:
        """The number of samples from one result to the next."""
        return self._hop

    def reset(self) -> None:
        """Forgets every sample. Call it at a gap, so that no window spans one."""
        self._filled = self._next_window = self._hops_done = 0

    def push(self, block: ArrayLike) -> dict[str, Floats]:
        """Takes (channels, samples) and gives each measure as (channels, new hops)."""
        samples = real_signal("block", block)
        shape = samples.shape
        if len(shape) != 2 or shape[0] != self._channels:
            raise ValueError(f"block must have the shape ({self._channels}, samples), not {shape}.")
        count = shape[1]
        if count > _PIECE:
            pieces = [self.push(samples[:, at : at + _PIECE]) for at in range(0, count, _PIECE)]
            return {name: np.hstack([piece[name] for piece in pieces]) for name in self._names}

        if self._filled + count > self._window + _PIECE:
            self._drop_used_samples()
        filled = self._filled + count
        self._write(samples, self._filled, filled)
        self._filled = filled

        spare = filled - self._next_window - self._window
        hops = spare // self._hop + 1 if spare >= 0 else 0
        results = np.empty((len(self._names), self._channels, hops))
        if hops:
            self._measure(self._next_window, self._hops_done, results)
            self._next_window += hops * self._hop
            self._hops_done += hops
        return dict(zip(self._names, results))  # noqa: B905 (strict=True is measurably slower)

    def _make_buffer(self, capacity: int) -> Floats:
        return np.zeros((self._channels, capacity))

    def _write(self, samples: Floats, start: int, stop: int) -> None:
        self._buffer[:, start:stop] = samples

    def _drop_used_samples(self) -> None:
        used = min(self._next_window, self._filled)
        self._buffer[:, : self._filled - used] = self._buffer[:, used : self._filled]
        self._filled -= used
        self._next_window -= used

    @abstractmethod
    def _measure(self, start: int, hops_done: int, results: Floats) -> None:
        """Fills (measure, channel, hop) `results` for the windows from `_buffer[:, start]` on.

        When `hops_done` is 0, any state carried from earlier windows is void.
        """
