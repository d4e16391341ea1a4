"""A preallocated ring of samples that liblsl writes into directly."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Ring:
    """Rows are samples, in the stream's own dtype: liblsl fills any other with garbage."""

    def __init__(self, capacity: int, channels: int, dtype: DTypeLike) -> None:
        self._samples = np.zeros((capacity, channels), dtype)
        self._stamps = np.zeros(capacity)
        self._written = self._taken = 0

    def __len__(self) -> int:
        return self._written - self._taken

    def room(self) -> NDArray[Any]:
        """The free rows up to the ring's end. Fill some, then `commit` their timestamps."""
        if self._written == self._taken:
            # The same rows stay in cache, and pylsl makes a new class for each size of buffer.
            self._written = self._taken = 0
        start = self._written % len(self._stamps)
        return self._samples[start : start + len(self._stamps) - len(self)]

    def commit(self, stamps: NDArray[np.float64]) -> None:
        start = self._written % len(self._stamps)
        self._stamps[start : start + len(stamps)] = stamps
        self._written += len(stamps)

    def stamps(self) -> NDArray[np.float64]:
        """The timestamps of the waiting samples, oldest first."""
        return self._oldest(self._stamps, len(self))

    def peek(self) -> NDArray[Any]:
        return self._oldest(self._samples, len(self))

    def take(self, count: int) -> NDArray[Any]:
        """Remove the oldest samples. The result may be a view, valid until the next write."""
        samples = self._oldest(self._samples, count)
        self._taken += count
        return samples

    def _oldest(self, ring: NDArray[Any], count: int) -> NDArray[Any]:
        start = self._taken % len(ring)
        if (wrapped := start + count - len(ring)) > 0:
            return np.concatenate([ring[start:], ring[:wrapped]])
        return ring[start : start + count]
