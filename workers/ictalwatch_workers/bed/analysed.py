"""Puts analysed time on record."""

import math
from collections.abc import Iterable
from datetime import datetime

from ictalwatch.contract.spans import LONGEST_DROPOUT_S, Interval
from ictalwatch.ward.records import Analysed
from ictalwatch.ward.status import SILENCE_S

# In between, the worker's reports carry it, and after a crash the stored trends do.
_REWRITE_S, _REWRITE_IN_SEIZURE_S = 300.0, 10.0


class AnalysedLog:
    def __init__(self, stay: str) -> None:
        self._stay = stay
        self.latest: Interval | None = None
        self._finished: list[Interval] = []
        self._recorded: Interval | None = None
        self._grown_at = self._written_at = -math.inf

    def add(self, spans: Iterable[Interval], now: float) -> None:
        """In UTC seconds, oldest first."""
        for start, end in spans:
            if self.latest and start <= self.latest[1] + LONGEST_DROPOUT_S:
                self.latest = self.latest[0], max(end, self.latest[1])
            else:
                self._finished += (
                    [self.latest] if self.latest != self._recorded and self.latest else []
                )
                self.latest, self._written_at = (start, end), -math.inf
            self._grown_at = now

    def due(self, at: datetime, now: float, seizing: bool = False) -> list[Analysed]:
        """With `now` infinite, everything is due."""
        spans, self._finished = self._finished, []
        stale = now - self._written_at >= (_REWRITE_IN_SEIZURE_S if seizing else _REWRITE_S)
        if (
            self.latest
            and self.latest != self._recorded
            and (stale or now - self._grown_at > SILENCE_S)
        ):
            spans.append(self.latest)
            self._recorded, self._written_at = self.latest, now
        return [Analysed.of(self._stay, span, at) for span in spans]
