"""Whether the main rule sees enough signal in one piece to raise its alarm."""

import numpy as np

from ictalwatch.contract.analysis import HOP_S, LIKELIHOOD, Rule
from ictalwatch.pipeline import Result
from ictalwatch.ward.status import SILENCE_S

# What a measure needs after a gap before it can show a clear seizure.
_DETECTOR_S, _OTHERS_S = 14.0, 3.0
_SHORT_RUNS = 2


class Continuity:
    """A run of signal lasts from one gap, or one long blindness, to the next."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._run_s = self._blind_s = 0.0
        self._short_runs = 0

    @property
    def fragmented(self) -> bool:
        return self._short_runs >= _SHORT_RUNS

    def push(self, result: Result, rule: Rule) -> None:
        seconds, armed = len(result.armed) * HOP_S, np.count_nonzero(result.armed)
        self._blind_s = 0.0 if armed else self._blind_s + seconds
        if self._run_s and (result.first == 0 or self._blind_s > SILENCE_S):
            self._short_runs, self._run_s = self._short_runs + 1, 0.0
        if armed or self._run_s:
            self._run_s += seconds
        if self._run_s >= rule.min_duration_s + (
            _DETECTOR_S if rule.measure == LIKELIHOOD else _OTHERS_S
        ):
            self._short_runs = -1  # This run is not one of them.
