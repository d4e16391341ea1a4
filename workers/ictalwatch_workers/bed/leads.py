"""Which channels have been bad for long enough to tell someone."""

from collections.abc import Sequence

import numpy as np

from ictalwatch.contract.analysis import HOP_S
from ictalwatch.pipeline.conditioning.quality import Fault, needs_attention
from ictalwatch.pipeline.stage import Flags

# Bad hops add to a channel's score and good ones drain it, so that a loose lead does not flicker.
_ALARM_SCORE = 3 / HOP_S
_MOST_SCORE = 5 / HOP_S


class LeadWatch:
    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._score = np.zeros(len(names))
        self._cause = np.zeros(len(names), np.uint8)
        self._reported = np.zeros(len(names), np.bool_)
        self._latest = np.zeros(len(names), np.uint8)

    def push(self, faults: Flags) -> None:
        self._latest = faults[:, -1]
        bad = needs_attention(faults)
        if not (np.count_nonzero(bad) or np.count_nonzero(self._score)):
            return
        change = 2 * bad.sum(axis=1) - faults.shape[1]
        self._score = np.clip(self._score + change, 0, _MOST_SCORE)
        self._cause = np.where(bad[:, -1] & ~self._reported, self._latest, self._cause)
        self._reported = (self._score >= _ALARM_SCORE) | (self._reported & (self._score > 0))

    @property
    def all_bad(self) -> bool:
        return int(np.count_nonzero(self._reported)) == len(self._reported)

    @property
    def lasting(self) -> dict[str, str]:
        """Channel → fault, for those that someone must attend to."""
        rows = self._reported.nonzero()[0].tolist()
        return {self._names[row]: Fault(self._cause[row]).text for row in rows}

    @property
    def present(self) -> dict[str, str]:
        """Channel → fault at the newest hop, passing artefacts included."""
        rows = self._latest.nonzero()[0].tolist()
        return {self._names[row]: Fault(self._latest[row]).text for row in rows} | self.lasting
