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
        if samples.ndim != 2 or len(samples) != self._channels:
            raise ValueError(
                f"block must have the shape ({self._channels}, samples), not {samples.shape}."
            )
        if samples.shape[1] <= _PIECE:
            results = self._advance(samples)
        else:
            starts = range(0, samples.shape[1], _PIECE)
            pieces = [self._advance(samples[:, start : start + _PIECE]) for start in starts]
            results = np.concatenate(pieces, axis=2)
        return dict(zip(self._names, results))  # noqa: B905 (strict=True slows a push by a tenth)

    def _make_buffer(self, capacity: int) -> Floats:
        return np.zeros((self._channels, capacity))

    def _advance(self, samples: Floats) -> Floats:
        count = samples.shape[1]
        if self._filled + count > self._window + _PIECE:
            self._drop_used_samples()
        self._buffer[:, self._filled : self._filled + count] = samples
        self._filled += count

        spare = self._filled - self._next_window - self._window
        hops = spare // self._hop + 1 if spare >= 0 else 0
        results = np.empty((len(self._names), self._channels, hops))
        if hops:
            self._measure(self._next_window, self._hops_done, results)
            self._next_window += hops * self._hop
            self._hops_done += hops
        return results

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
