"""The detector's baseline: what each derivation looks like when nothing is happening."""

import numpy as np
from numba import njit

from ictalwatch.pipeline.detector.descriptors import OCTAVE
from ictalwatch.pipeline.detector.steps import STEP_S
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Singles, Stage

READY = round(5 / STEP_S)
_MEMORY = round(90 / STEP_S)
# A step is learnt only after this wait, so that a seizure's quiet beginning is not. The wait is
# short at first, because a new patient needs a baseline soon.
_SHORTEST_WAIT, _LONGEST_WAIT = round(5 / STEP_S), round(30 / STEP_S)
_QUEUE = _LONGEST_WAIT + 1
_LARGEST_PULL, _LARGEST_DEVIATION = 1.5, 2.5
# On the wide side: a saved baseline that has no spread starts from this, and must not alarm.
_UNKNOWN_SPREAD = 0.7
# Places in the counters.
_WRITTEN, _TAKEN = range(2)


class Baseline(Stage):
    """A running mean and mean deviation with a memory of 90 s. No one step can pull them far."""

    LASTING = ("level", "spread", "learnt", "pinned", "_span")
    TRANSIENT = ("_waiting", "_clean", "_times", "_counters")

    def __init__(self, derivations: int) -> None:
        self.level = np.zeros((derivations, OCTAVE), np.float32)
        self.spread = np.full_like(self.level, _UNKNOWN_SPREAD)
        self.learnt: Counts = np.zeros(derivations, np.int64)
        self.pinned: Mask = np.zeros(1, np.bool_)
        self._span: Floats = np.full(2, np.nan)
        self.reset()

    def reset(self) -> None:
        self._waiting = np.zeros((_QUEUE, *self.level.shape), np.float32)
        self._clean: Mask = np.zeros((_QUEUE, len(self.level)), np.bool_)
        self._times: Floats = np.zeros(_QUEUE)
        self._counters: Counts = np.zeros(2, np.int64)

    @property
    def span(self) -> tuple[float, float] | None:
        """The times between which nine tenths of the baseline's weight lies."""
        if self.learnt.max() < READY:
            return None
        return float(self._span[0]), float(self._span[1])

    def offer(self, descriptors: Floats, clean: Mask, time: float, suspect: bool) -> None:
        """A `suspect` step is not learnt, and neither is any that is still waiting."""
        if suspect or self.pinned[0]:
            self._counters[_TAKEN] = self._counters[_WRITTEN]
            return
        slot = self._counters[_WRITTEN] % _QUEUE
        self._waiting[slot] = descriptors[:, :OCTAVE]
        self._clean[slot], self._times[slot] = clean, time
        self._counters[_WRITTEN] += 1
        wait = min(max(int(self.learnt.max()) // 2, _SHORTEST_WAIT), _LONGEST_WAIT)
        if self._counters[_WRITTEN] - self._counters[_TAKEN] > wait:
            self._take_oldest()

    def pin(self, teacher: "Baseline | None") -> None:
        """Hold what `teacher` has seen. A teacher that has seen too little pins nothing."""
        self.pinned[0] = False
        if teacher is None:
            return
        # A person has vouched for the span, so its last seconds need not wait.
        taught = Baseline(len(self.level))
        taught.load(teacher.save(transient=True))
        while taught._counters[_TAKEN] < taught._counters[_WRITTEN]:
            taught._take_oldest()
        if taught.span:
            self.load(taught.save(transient=False))
            self.pinned[0] = True

    def _take_oldest(self) -> None:
        slot = self._counters[_TAKEN] % _QUEUE
        self._counters[_TAKEN] += 1
        if not _learn(self._waiting[slot], self._clean[slot], self.level, self.spread, self.learnt):
            return
        time, (start, end) = self._times[slot], self._span
        if np.isnan(start):
            start = time - STEP_S
        elif (surplus := self.learnt.max() - 2.3 * _MEMORY) > 0:
            # The start closes in on the newest steps as the oldest fade, across a gap too.
            behind = end - start - 2.3 * _MEMORY * STEP_S
            start += STEP_S + max(behind, 0) / _MEMORY * min(surplus, 1)
        self._span[:] = start, time


@njit(cache=True, nogil=True)
def _learn(
    descriptors: Singles, clean: Mask, level: Singles, spread: Singles, learnt: Counts
) -> bool:
    changed = False
    for row in range(len(level)):
        if not clean[row]:
            continue
        changed = True
        learnt[row] += 1
        limit = np.inf if learnt[row] <= READY else _LARGEST_PULL
        share = 1 / min(learnt[row], _MEMORY)
        # The first step has nothing to deviate from.
        spread_share = 1 / min(learnt[row] - 1, _MEMORY) if learnt[row] > 1 else 0.0
        for column in range(level.shape[1]):
            pull = descriptors[row, column] - level[row, column]
            deviation = min(abs(pull), _LARGEST_DEVIATION)
            spread[row, column] += spread_share * (deviation - spread[row, column])
            level[row, column] += share * min(max(pull, -limit), limit)
    return changed
