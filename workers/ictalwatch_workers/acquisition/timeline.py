"""Tells missing signal from untidy timestamps.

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
# A sender that has stamped no sample early for this long counts them, so each late one is a loss.
_STEADY_S = 20.0
# Stamps that run this much faster than the samples are not in seconds.
_ABSURD_PACE = 20
_KEPT_STEPS = 64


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
        self._unsteady_s = 1.0
        self._recent: list[float] = []
        self.unusable = False  # Then only the count of samples is left.
        self.late_s = 0.0  # Lateness that built up unnoticed, as small losses among jitter do.

    def split(self, stamps: NDArray[np.float64]) -> list[Run]:
        """Judge the waiting samples. Any that the runs do not cover must be offered again."""
        times = stamps * self._speed
        first = times[0] - self._period if self._last is None else self._last
        steps = times - np.concatenate(([first], times[:-1])) - self._period
        tolerance = self._tolerance
        least, most = steps[steps.argmin()].item(), steps[steps.argmax()].item()
        if not self.unusable and least >= -_LONGEST_STEP_BACK_S and most <= tolerance:
            self._last = times.item(-1)
            self._learn(steps, least, most)
            return [Run(len(times), None)]
        steps[~np.isfinite(steps) | self.unusable] = 0
        runs, start, jump, end = [], 0, None, len(times)
        suspects = (steps > tolerance) | (steps < -_LONGEST_STEP_BACK_S)
        if not self._exact and suspects.sum() > 3 and self._is_absurd(steps):
            self.unusable = True
            return self.split(stamps)
        for index in np.flatnonzero(suspects).tolist():
            if 0 < steps[index] <= tolerance:
                continue
            verdict = self._is_gap(steps[index:], tolerance)
            if verdict is None:
                end = index
                break
            if not verdict:
                self._allow(float(steps[index]))
                self._unsteady_s = _STEADY_S
                tolerance = self._tolerance
            else:
                runs.append(Run(index - start, jump))
                start, jump = index, float(steps[index])
                steps[index] = 0
        runs.append(Run(end - start, jump))
        if end:
            self._last = float(times[end - 1])
            self._learn(steps[:end], float(steps[:end].min()), float(steps[:end].max()))
        return [run for run in runs if run.count]

    @property
    def _tolerance(self) -> float:
        if self._exact:
            return 0.5 * self._period
        if self._unsteady_s > 0:
            return max(_SMALLEST_GAP_S, 0.75 * self._period, 1.5 * self._jitter)
        # A sender that is slower than it declares is a little late all the time.
        return 0.75 * self._period + 2 * max(sorted(self._recent)[len(self._recent) // 2], 0)

    def _learn(self, steps: NDArray[np.float64], least: float, most: float) -> None:
        seconds, each = len(steps) * self._period, steps.tolist()
        self._jitter *= 0.5 ** (seconds / _JITTER_HALF_LIFE_S)
        self._allow(most)
        early = least < -0.25 * self._period
        self._unsteady_s = _STEADY_S if early else self._unsteady_s - seconds
        self._recent = (self._recent + each)[-_KEPT_STEPS:]
        self.late_s += sum(each)

    def _allow(self, step: float) -> None:
        self._jitter = min(max(self._jitter, step), _MOST_JITTER_S)

    def _is_absurd(self, steps: NDArray[np.float64]) -> bool:
        but_the_largest = np.sort(np.abs(steps))[:-3]
        return bool(but_the_largest.sum() > _ABSURD_PACE * len(steps) * self._period)

    def _is_gap(self, steps: NDArray[np.float64], tolerance: float) -> bool | None:
        """Whether the first of `steps` is a gap; None if it is too early to say."""
        jump = float(steps[0])
        if self._exact or not 0 < jump < _CERTAIN_JUMP_S:
            return True
        horizon = int(_LONGEST_HOLD_S / self._period)
        if np.cumsum(steps[:horizon]).min() <= max(tolerance, jump / 4):
            return False
        return True if len(steps) >= horizon else None
