"""What each derivation's features are like when nothing is happening."""

import numpy as np
from numba import njit

from ictalwatch.entropy._native import pointer
from ictalwatch.pipeline.detector.scorer import Judgement
from ictalwatch.pipeline.detector.steps import STEP_S
from ictalwatch.pipeline.stage import Counts, Flags, Floats, Mask, Singles, Stage

# In steps. A learnt step's weight fades by 1/e over this many more.
MEMORY = 160
# A step is learnt only after a wait, so that a seizure's quiet beginning is not. The wait is
# short at first, because a new patient needs a baseline soon.
SHORTEST_WAIT, LONGEST_WAIT = 8, 48
# Changes from the baseline count in full from this weight, and it is mature at this one.
READY, MATURE = 7.0, 20.0
CHANGE_SCALE = 1.5  # Brings changes to about the features' own spread.
_KEPT = float(np.exp(-1 / MEMORY))
_QUEUE = LONGEST_WAIT + 1
_SUSPECT = Judgement.SUSPECT.value
# Nine tenths of the weight lies in this many of the newest steps.
_MOST_WEIGHT = 2.3 * MEMORY
# Places in the counters: steps of this segment that were queued, taken out again and judged.
_WRITTEN, _TAKEN, _JUDGED = range(3)


class Baseline(Stage):
    """A step's judgement is first used SHORTEST_WAIT steps later.

    So that many steps can be scored in one call, and give what they would one by one.
    """

    LASTING = ("_means", "_weights", "_seen", "_pinned", "_span")
    TRANSIENT = ("_queue", "_usable", "_times", "_suspect", "_counters")

    def __init__(self, derivations: int, features: int) -> None:
        self._means: Singles = np.zeros((derivations, features), np.float32)
        self._weights: Floats = np.zeros(derivations)
        self._seen: Counts = np.zeros(2, np.int64)  # Steps pushed, and steps learnt.
        self._pinned: Mask = np.zeros(1, np.bool_)
        self._span: Floats = np.full(2, np.nan)
        self._queue: Singles = np.zeros((_QUEUE, derivations, features), np.float32)
        self.reset()

    def reset(self) -> None:
        self._usable: Mask = np.zeros(self._queue.shape[:2], np.bool_)
        self._times: Floats = np.zeros(_QUEUE)
        self._suspect: Mask = np.zeros(_QUEUE, np.bool_)
        self._counters: Counts = np.zeros(3, np.int64)

    @property
    def span(self) -> tuple[float, float] | None:
        """The times between which nine tenths of the baseline's weight lies."""
        ready = self._weights.max() >= READY
        return (float(self._span[0]), float(self._span[1])) if ready else None

    def push(self, features: Singles, usable: Mask, times: Floats) -> tuple[Singles, Singles]:
        """Each of (derivations, steps, features) less its baseline, and that one's maturity."""
        changes: tuple[Singles, Singles] = _push(
            features,
            usable,
            times,
            bool(self._pinned[0]),
            (self._queue, self._usable, self._times, self._suspect, self._counters),
            (self._means, self._weights, self._seen, self._span),
        )
        return changes

    def judge(self, judgements: Flags) -> None:
        _judge(judgements, self._suspect, self._counters)

    def pin(self, teacher: "Baseline | None") -> None:
        """Hold what `teacher` has seen. A teacher that has seen too little pins nothing."""
        self._pinned[0] = False
        if teacher is None:
            return
        taught = Baseline(*self._means.shape)
        taught.load(teacher.save(transient=True))
        learnt = taught._means, taught._weights, taught._seen, taught._span
        # A person has vouched for the span, so its last seconds need not wait.
        for step in range(taught._counters[_TAKEN], taught._counters[_WRITTEN]):
            slot = step % _QUEUE
            if not taught._suspect[slot]:
                _learn(taught._queue[slot], taught._usable[slot], taught._times[slot], learnt)
        if taught.span:
            self.load(taught.save(transient=False))
            self._pinned[0] = True


_Waiting = tuple[Singles, Mask, Floats, Mask, Counts]
_Learnt = tuple[Singles, Floats, Counts, Floats]


@njit(cache=True, nogil=True)
def _judge(judgements: Flags, suspect: Mask, counters: Counts) -> None:
    for judgement in judgements:
        suspect[counters[_JUDGED] % _QUEUE] = judgement & _SUSPECT
        counters[_JUDGED] += 1


@njit(cache=True, nogil=True)
def _push(
    features: Singles, usable: Mask, times: Floats, pinned: bool, waiting: _Waiting, learnt: _Learnt
) -> tuple[Singles, Singles]:
    queue, was_usable, queued_at, suspect, counters = waiting
    means, weights, seen, _ = learnt
    changes, maturity = np.empty_like(features), np.empty(usable.shape, np.float32)
    for step in range(len(times)):
        now = counters[_WRITTEN]
        judged = now - SHORTEST_WAIT
        # A suspect step is not learnt, and neither is any that was still waiting.
        if pinned or (judged >= 0 and suspect[judged % _QUEUE]):
            counters[_TAKEN] = max(counters[_TAKEN], judged + 1)
        while counters[_TAKEN] < now - min(max(seen[0] // 2, SHORTEST_WAIT), LONGEST_WAIT):
            slot = counters[_TAKEN] % _QUEUE
            _learn(queue[slot], was_usable[slot], queued_at[slot], learnt)
            counters[_TAKEN] += 1
        queued_at[now % _QUEUE] = times[step]
        for row in range(len(means)):
            was_usable[now % _QUEUE, row] = usable[row, step]
            maturity[row, step] = min(weights[row] / MATURE, 1)
            share = np.float32(CHANGE_SCALE * min(weights[row] / READY, 1))
            at, width = row * len(times) + step, means.shape[1]
            own, change, mean = pointer(features, at * width), changes[row, step], means[row]
            kept = queue[now % _QUEUE, row]
            for k in range(width):
                change[k] = share * (own[k] - mean[k])
            for k in range(width):
                kept[k] = own[k]
        counters[_WRITTEN] += 1
        seen[0] += 1
    return changes, maturity


@njit(cache=True, nogil=True)
def _learn(features: Singles, usable: Mask, time: float, learnt: _Learnt) -> None:
    means, weights, seen, span = learnt
    for row in range(len(means)):
        if usable[row]:
            weights[row] = _KEPT * weights[row] + 1
            share = np.float32(1 / weights[row])
            for k in range(means.shape[1]):
                means[row, k] += share * (features[row, k] - means[row, k])
    if not usable.any():
        return
    seen[1] += 1
    if seen[1] == 1:
        span[0] = time - STEP_S
    elif seen[1] > _MOST_WEIGHT:
        # The start closes in on the newest steps as the oldest fade, across a gap too.
        span[0] += STEP_S + max(span[1] - span[0] - _MOST_WEIGHT * STEP_S, 0) / MEMORY
    span[1] = time
