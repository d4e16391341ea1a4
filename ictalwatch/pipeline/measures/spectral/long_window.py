"""Measures of windows too long for the shared history, which update seldom and hold between."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numba import njit

from ictalwatch.contract.analysis import HOP
from ictalwatch.entropy._native import pointer
from ictalwatch.pipeline.conditioning import quality
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Parameters
from ictalwatch.pipeline.measures.held import Held
from ictalwatch.pipeline.stage import Flags, Floats, Mask

_SPOILS = np.array([fault.needs_attention for fault in quality.Fault])


class LongWindow(Measure[Parameters]):
    """Keeps `samples` of signal, and calls `update` after every `stride` hops of a segment.

    A hop with a faulty lead is kept as NaN: the rules look only at the newest hop's faults, and
    would take a window that a pop had spoilt for a change in the patient.
    """

    TRANSIENT: ClassVar[tuple[str, ...]] = ("_window", "_held")

    def __init__(self, layout: Layout, parameters: Parameters, samples: int, stride: int) -> None:
        super().__init__(layout, parameters)
        self._samples, self._stride, self._lead = samples, stride, 0
        self._names = [trace.name for trace in self.traces(parameters)]
        self._parts = Held(dict.fromkeys(self._names, (len(layout.eeg),)), self._names)

    @abstractmethod
    def source(self, hops: Hops) -> Floats: ...

    @abstractmethod
    def update(self, window: Floats, number: int) -> Floats:
        """(trace, channel) for the segment's `number`th window."""

    @property
    def past(self) -> int:
        return 0

    def stagger(self, share: float) -> None:
        self._lead = int(share * self._stride)

    def reset(self) -> None:
        self._window: Floats = np.full((len(self.layout.eeg), self._samples), np.nan)
        self._held: Floats = np.full((len(self._names), len(self.layout.eeg)), np.nan)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        count, kept = len(hops.times), self._samples - self._stride * HOP
        block, start = self.source(hops), 0
        runs, lengths = [self._held], [count]
        while start < count:
            number, phase = divmod(self._lead + hops.first + start, self._stride)
            stop = min(count, start + self._stride - phase)
            at = kept + phase * HOP
            _store(block, hops.faults, _SPOILS, start, stop, self._window, at)
            if phase + stop - start == self._stride:
                self._held = self.update(self._window, number)
                _move_to_front(self._window, kept)
                # The hop that completes a window has its value.
                runs.append(self._held)
                lengths.append(count - stop + 1)
                lengths[-2] -= lengths[-1]
            start = stop
        return self._parts.spread(runs, lengths)[0]


@njit(cache=True, nogil=True)
def _store(
    block: Floats, faults: Flags, spoils: Mask, start: int, stop: int, to: Floats, at: int
) -> None:
    for channel in range(len(block)):
        for hop in range(start, stop):
            spoilt = spoils[faults[channel, hop]]
            source = pointer(block, channel * block.shape[1] + hop * HOP)
            target = pointer(to, channel * to.shape[1] + at + (hop - start) * HOP)
            for i in range(HOP):
                target[i] = np.nan if spoilt else source[i]


@njit(cache=True, nogil=True)
def _move_to_front(window: Floats, count: int) -> None:
    # NumPy would copy overlapping slices twice.
    for row in window:
        newest = row[len(row) - count :]
        for i in range(count):
            row[i] = newest[i]
