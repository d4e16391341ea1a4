"""The alarms for seizures that go on too long, from the last hour's seizure time."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictalwatch.contract import spans
from ictalwatch.contract.analysis import HOP_S, LONG_SEIZURE_TITLES, PROLONGED, STATUS
from ictalwatch.contract.spans import LONGEST_DROPOUT_S, Interval
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.stage import Floats, Mask, Stage, State

HOUR = 3600.0
_PROLONGED_SPAN_S, _PROLONGED_SHARE = 300.0, 0.9
_STATUS_RUN_S, _STATUS_SHARE = 600.0, 0.2
# Seizures that are closer than this follow one another without a break.
_LULL_S = 10.0


class Burden(Stage):
    """Seizure time runs from an alarm's onset to its end. Only what was analysed of it counts."""

    NAMES = (PROLONGED, STATUS)

    def __init__(self) -> None:
        self._seizures: list[Interval] = []
        self._analysed: list[Interval] = []
        self._reviewed_until = -np.inf
        self._unjudged = False
        self.episodes: dict[str, Episode] = {}
        # The rules whose running episode a reviewer has rejected, or has given an end.
        self.overruled: Collection[str] = ()

    def save(self, transient: bool) -> State:
        kept = {"_spans": self._seizures, "analysed": self._analysed}
        return {name: np.reshape(np.array(kept[name], float), (-1, 2)) for name in kept}

    def load(self, state: Mapping[str, NDArray[Any]]) -> None:
        if "_spans" in state:
            self._seizures = list(map(tuple, state["_spans"].tolist()))
            # Older snapshots hold only seizure time that was analysed.
            self._analysed = list(map(tuple, state.get("analysed", state["_spans"]).tolist()))

    def seconds(self, now: float, span: float = HOUR) -> float:
        return spans.seconds(spans.common(self._seizures, self._analysed), now - span, now)

    def correct(
        self,
        seizures: Iterable[Interval],
        analysed: Iterable[Interval],
        overruled: Collection[str],
        now: float,
    ) -> None:
        """Take a stay's reviewed seizures in place of what the rules have found until `now`."""
        self._seizures = spans.merged(one for one in seizures if one[1] > now - HOUR)
        self._analysed = spans.merged([*analysed, *self._analysed], LONGEST_DROPOUT_S)
        self.overruled, self._reviewed_until, self._unjudged = overruled, now, True

    def push(self, times: Floats, onsets: Floats | None, analysed: Mask) -> list[Episode]:
        """`onsets` gives, for each hop of a seizure, when it began; else NaN. None is all NaN."""
        kept, oldest = self._analysed, times.item(0) - HOUR
        while kept and kept[0][1] <= oldest:
            del kept[0]
        added = spans.of_hops(times, analysed)
        first = len(kept)
        while added and first and kept[first - 1][1] + LONGEST_DROPOUT_S >= added[0][0]:
            first -= 1
        kept[first:] = spans.merged([*kept[first:], *added], LONGEST_DROPOUT_S)
        if not (self.episodes or self._unjudged) and (onsets is None or np.isnan(onsets).all()):
            return []
        onsets = np.full(len(times), np.nan) if onsets is None else onsets
        changes = []
        for now, onset in zip(times[analysed].tolist(), onsets[analysed].tolist(), strict=True):
            if not np.isnan(onset):
                recent = (one for one in self._seizures if one[1] > now - HOUR)
                self._seizures = spans.merged([*recent, (max(onset, self._reviewed_until), now)])
            elif not (self.episodes or self._unjudged):
                continue
            if int(now) != int(now - HOP_S):
                changes += self._judge(now)
        return changes

    def _judge(self, now: float) -> list[Episode]:
        self._unjudged = False
        start, end = (spans.merged(self._seizures, _LULL_S) or [(now, -np.inf)])[-1]
        running = now - end <= _LULL_S
        prolonged = self.seconds(now, _PROLONGED_SPAN_S) >= _PROLONGED_SHARE * _PROLONGED_SPAN_S
        heavy_hour = self.seconds(now) >= _STATUS_SHARE * HOUR
        on_end = running and spans.seconds(self._analysed, start, end) >= _STATUS_RUN_S
        changes = []
        for name, holds, span in (
            (PROLONGED, prolonged, _PROLONGED_SPAN_S),
            (STATUS, heavy_hour or on_end, HOUR),
        ):
            if holds and name not in self.episodes:
                first = next(since for since, until in self._seizures if until > now - span)
                onset = start if name == STATUS and not heavy_hour else first
                title = LONG_SEIZURE_TITLES[name]
                self.episodes[name] = Episode(name, title, "high", False, onset, now)
                changes.append(self.episodes[name])
            elif not holds and not running and name in self.episodes:
                changes.append(replace(self.episodes.pop(name), ended=now))
        return changes
