"""Seizure burden, and the alarms for a seizure that goes on too long."""

from dataclasses import replace

import numpy as np

from ictalwatch.contract.analysis import HOP_S, LONG_SEIZURE_TITLES, PROLONGED, STATUS
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.stage import Floats, Mask, Stage

HOUR = 3600.0
_PROLONGED_SPAN_S, _PROLONGED_SHARE = 300.0, 0.9
_STATUS_RUN_S, _STATUS_SHARE = 600.0, 0.2
# A lull shorter than this is part of the seizure around it.
_LULL_S = 10.0


class Burden(Stage):
    """Remembers the last hour's seizures. Time that was not analysed never counts as one."""

    NAMES = (PROLONGED, STATUS)
    LASTING = ("_spans",)

    def __init__(self) -> None:
        self._spans: Floats = np.empty((0, 2))
        self.episodes: dict[str, Episode] = {}

    def seconds(self, now: float, span: float = HOUR) -> float:
        inside = np.clip(self._spans, now - span, now)
        return float((inside[:, 1] - inside[:, 0]).sum())

    def push(self, times: Floats, since: Floats, analysed: Mask) -> list[Episode]:
        """`since` is where the seizure time that each hop adds begins; NaN outside seizures."""
        if not self.episodes and np.isnan(since).all():
            return []
        changes = []
        for now, start in zip(times[analysed].tolist(), since[analysed].tolist(), strict=True):
            if not np.isnan(start):
                self._add(start, now)
            elif not self.episodes:
                continue
            if int(now) != int(now - HOP_S):
                changes += self._judge(now)
        return changes

    def _add(self, start: float, now: float) -> None:
        joins = self._spans[:, 1] >= start - _LULL_S
        start = float(self._spans[joins, 0].min(initial=start))
        kept = self._spans[~joins & (self._spans[:, 1] > now - HOUR)]
        self._spans = np.vstack([kept, [start, now]])

    def _judge(self, now: float) -> list[Episode]:
        start, end = self._spans[-1].tolist() if len(self._spans) else (now, -np.inf)
        running = now - end <= _LULL_S
        prolonged = self.seconds(now, _PROLONGED_SPAN_S) >= _PROLONGED_SHARE * _PROLONGED_SPAN_S
        heavy_hour = self.seconds(now) >= _STATUS_SHARE * HOUR
        status = heavy_hour or (running and end - start >= _STATUS_RUN_S)
        changes = []
        for name, holds, span in (
            (PROLONGED, prolonged, _PROLONGED_SPAN_S),
            (STATUS, status, HOUR),
        ):
            if holds and name not in self.episodes:
                by_run = name == STATUS and not heavy_hour
                onset = (
                    start if by_run else float(self._spans[self._spans[:, 1] > now - span][0, 0])
                )
                self.episodes[name] = Episode(
                    name, LONG_SEIZURE_TITLES[name], "high", False, onset, now
                )
                changes.append(self.episodes[name])
            elif not holds and not running and name in self.episodes:
                changes.append(replace(self.episodes.pop(name), ended=now))
        return changes
