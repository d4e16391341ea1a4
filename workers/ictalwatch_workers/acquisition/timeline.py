"""Tells a gap from untidy timestamps.

A sender that was held up stamps some samples late and then catches up; one that lost samples never
does. So samples after a jump are held back for a moment, until it is clear which happened.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_LONGEST_HOLD_S = 1.0
# No sender is late by more than this and then catches up, and none stamps this far out of order.
_CERTAIN_JUMP_S = 2.0
_LONGEST_STEP_BACK_S = 1.0
_FIRST_JITTER_S = 0.04
_SMALLEST_GAP_S = 0.005
_JITTER_HALF_LIFE_S = 20.0
_MOST_JITTER_S = 0.6


class Run(NamedTuple):
    """`count` samples without a gap. `jump` is the seconds missing before them, if any are."""

    count: int  # type: ignore[assignment]
    jump: float | None


class Timeline:
    def __init__(self, rate: float, speed: float = 1.0, exact: bool = False) -> None:
        """`exact` timestamps, a replay's, have no jitter to allow for."""
        self._period, self._speed, self._exact = 1 / rate, speed, exact
        self._last: float | None = None
        self._jitter = 0.0 if exact else _FIRST_JITTER_S

    def split(self, stamps: NDArray[np.float64]) -> list[Run]:
        """Judge the waiting samples. Any that the runs do not cover must be offered again."""
        times = stamps * self._speed
        first = times[0] - self._period if self._last is None else self._last
        steps = times - np.concatenate(([first], times[:-1])) - self._period
        steps[~np.isfinite(steps)] = 0  # Without usable timestamps, only the count is left.
        runs, start, jump, end = [], 0, None, len(times)
        suspects = (steps > self._tolerance) | (steps < -_LONGEST_STEP_BACK_S)
        for index in np.flatnonzero(suspects).tolist():
            verdict = self._is_gap(steps[index:])
            if verdict is None:
                end = index
                break
            if verdict:
                runs.append(Run(index - start, jump))
                start, jump = index, float(steps[index])
                steps[index] = 0
        runs.append(Run(end - start, jump))
        if end:
            self._last = float(times[end - 1])
            self._jitter *= 0.5 ** (end * self._period / _JITTER_HALF_LIFE_S)
            self._allow(float(steps[:end].max()))
        return [run for run in runs if run.count]

    @property
    def _tolerance(self) -> float:
        floor = 0.5 * self._period if self._exact else max(_SMALLEST_GAP_S, 0.75 * self._period)
        return max(floor, 1.5 * self._jitter)

    def _allow(self, step: float) -> None:
        if not self._exact:
            self._jitter = min(max(self._jitter, step), _MOST_JITTER_S)

    def _is_gap(self, steps: NDArray[np.float64]) -> bool | None:
        """Whether the first of `steps` is a gap; None if it is too early to say."""
        jump = float(steps[0])
        if self._exact or not 0 < jump < _CERTAIN_JUMP_S:
            return True
        if jump <= self._tolerance:
            return False
        horizon = int(_LONGEST_HOLD_S / self._period)
        if np.cumsum(steps[:horizon]).min() <= max(self._tolerance, jump / 4):
            self._allow(jump)
            return False
        return True if len(steps) >= horizon else None
