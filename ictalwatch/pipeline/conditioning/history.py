"""The newest samples of a signal, with enough of its past for the longest window."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictalwatch.pipeline.stage import Floats, Stage, State


class History(Stage):
    """Before the segment's start everything is NaN, so no window can span a gap."""

    def __init__(self, channels: int, past: int) -> None:
        self._past = past
        self._buffer = np.empty((channels, 2 * past))
        self.reset()

    def reset(self) -> None:
        self._buffer[:, : self._past] = np.nan
        self._start = self._end = self._past
        self.new: Floats = self._buffer[:, :0]  # The last block.

    def append(self, block: Floats) -> None:
        count = block.shape[1]
        if self._end + count > self._buffer.shape[1]:
            kept = self._buffer[:, self._end - self._past : self._end]
            if self._past + count > self._buffer.shape[1]:
                self._buffer = np.empty((len(kept), self._past + count))
            self._buffer[:, : self._past] = kept
            self._end = self._past
        self._start, self._end = self._end, self._end + count
        self._buffer[:, self._start : self._end] = self.new = block

    def with_past(self, samples: int) -> Floats:
        """A view of the last block and the `samples` before it, valid until the next block."""
        buffer, start = self.in_place(samples)
        return buffer[:, start : self._end]

    def in_place(self, samples: int) -> tuple[Floats, int]:
        """For a kernel, `with_past` as a contiguous array and the column at which it begins."""
        if samples > self._past:
            raise ValueError(f"{samples} past samples were asked for, but {self._past} are kept")
        return self._buffer, self._start - samples

    def save(self, transient: bool) -> State:
        past = self._buffer[:, self._end - self._past : self._end]
        return {"past": past.copy()} if transient else {}

    def load(self, state: Mapping[str, NDArray[Any]]) -> None:
        if "past" in state:
            self.append(state["past"])
