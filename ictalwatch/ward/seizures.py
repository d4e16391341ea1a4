"""A stay's seizures and their burden. Every page, report and export takes them from here.

The seizures are the alarms, as the reviews have corrected them. Time that was not analysed is
never counted as seizure. Spans are in UTC seconds.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from math import inf
from typing import Self

from ictalwatch.contract import spans
from ictalwatch.contract.analysis import LONG_SEIZURE_TITLES
from ictalwatch.contract.spans import LONGEST_DROPOUT_S, Interval
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Alarm, Analysed, Gap, Review
from ictalwatch.ward.technical_alarms import NOT_MONITORING

HOUR = 3600.0


@dataclass(frozen=True)
class Seizure:
    """`ended` is None while it runs. One that the detector missed has no alarms."""

    onset: datetime
    ended: datetime | None
    alarms: tuple[Alarm, ...]
    reviews: tuple[Review, ...]

    @property
    def id(self) -> str:
        return (self.alarms or self.reviews)[0].id

    @property
    def raised(self) -> datetime | None:
        return min((alarm.raised for alarm in self.alarms), default=None)

    @property
    def channels(self) -> tuple[str, ...]:
        return self.alarms[0].channels if self.alarms else ()

    @property
    def verdict(self) -> str | None:
        """Either "seizure" or "unsure", or None until someone has judged it."""
        verdicts = {review.verdict for review in self.reviews}
        return next((one for one in ("seizure", "unsure") if one in verdicts), None)

    @property
    def interrupted(self) -> bool:
        """Whether the signal was lost before its end was seen."""
        return any(one.interrupted and one.ended == self.ended for one in self.alarms)


class SeizureList:
    def __init__(self, seizures: Sequence[Seizure], analysed: Iterable[Interval]) -> None:
        self.seizures = seizures
        self.analysed = spans.merged(analysed, LONGEST_DROPOUT_S)

    @classmethod
    def of(cls, ledger: Ledger, stay: str | None, unrecorded: Iterable[Interval] = ()) -> Self:
        """`unrecorded` is analysed time that the ledger does not have yet."""
        analysed = [*(one.span for one in ledger.of_stay(Analysed, stay)), *unrecorded]
        alarms, reviews = ledger.of_stay(Alarm, stay), ledger.of_stay(Review, stay)
        return cls.gather(alarms, reviews, analysed, ledger.of_stay(Gap, stay))

    @classmethod
    def gather(
        cls,
        alarms: Sequence[Alarm],
        reviews: Iterable[Review],
        analysed: Sequence[Interval],
        gaps: Sequence[Gap] = (),
    ) -> Self:
        first = min((start for start, _ in analysed), default=inf)
        proved = _proved_by_alarms(alarms, gaps, first)
        return cls(stay_seizures(alarms, reviews), [*proved, *analysed])

    def extended(self, analysed: Interval | None) -> "SeizureList":
        return SeizureList(self.seizures, [*self.analysed, analysed]) if analysed else self

    @property
    def analysed_until(self) -> float:
        return self.analysed[-1][1] if self.analysed else -inf

    def span_of(self, seizure: Seizure) -> Interval:
        """One that still runs has lasted until the newest analysed sample, and no longer."""
        onset = seizure.onset.timestamp()
        return onset, seizure.ended.timestamp() if seizure.ended else max(
            self.analysed_until, onset
        )

    def part(self, seizure: Seizure, start: float, end: float) -> Interval | None:
        """What lies of it within a span."""
        onset, ended = self.span_of(seizure)
        if onset >= end or (ended <= start and onset < start):
            return None
        return max(onset, start), max(onset, min(ended, end))

    def within(self, start: float, end: float) -> list[Seizure]:
        return [one for one in self.seizures if self.part(one, start, end)]

    def analysed_s(self, start: float = -inf, end: float = inf) -> float:
        return spans.seconds(self.analysed, start, end)

    def burden_s(self, start: float = -inf, end: float = inf) -> float:
        """Analysed seconds of seizure."""
        return spans.seconds(self._counted, start, end)

    def unanalysed_s(self, start: float = -inf, end: float = inf) -> float:
        """Seconds within seizures that the burden leaves out."""
        return spans.seconds(map(self.span_of, self.seizures), start, end) - self.burden_s(
            start, end
        )

    def quiet(self, start: float, end: float) -> list[Interval]:
        """The analysed time within a span that had no seizure."""
        return spans.common(self.analysed, spans.outside(self._counted, start, end))

    def heaviest_hour_s(self, start: float, end: float) -> float:
        """The highest burden of any hour within the span."""
        parts = spans.common(self._counted, [(start, end)])
        return max(
            (self.burden_s(since, min(since + HOUR, end)) for since, _ in parts), default=0.0
        )

    @cached_property
    def _counted(self) -> list[Interval]:
        return spans.common(spans.merged(map(self.span_of, self.seizures)), self.analysed)


def stay_seizures(alarms: Iterable[Alarm], reviews: Iterable[Review]) -> list[Seizure]:
    """From the winning version of each record; oldest first. Those that overlap count once."""
    merged: list[Seizure] = []
    for seizure in sorted(_each(alarms, reviews), key=lambda one: (one.onset, one.id)):
        last = merged[-1] if merged else None
        if last and (last.ended is None or seizure.onset <= last.ended):
            merged[-1] = replace(
                last,
                ended=max(last.ended, seizure.ended) if last.ended and seizure.ended else None,
                alarms=last.alarms + seizure.alarms,
                reviews=last.reviews + seizure.reviews,
            )
        else:
            merged.append(seizure)
    return merged


def _proved_by_alarms(
    alarms: Sequence[Alarm], gaps: Sequence[Gap], before: float
) -> list[Interval]:
    """For stays from before analysed time was kept: an alarm shows that its EEG was analysed."""
    ended = [(one, (one.onset.timestamp(), one.ended.timestamp())) for one in alarms if one.ended]
    if not (earlier := [span for one, span in ended if one.seizure and span[1] <= before]):
        return []
    lapses = [(gap.start.timestamp(), gap.end.timestamp()) for gap in gaps]
    lapses += [span for one, span in ended if one.rule == NOT_MONITORING.rule]
    return spans.common(spans.merged(earlier), spans.outside(spans.merged(lapses), -inf, inf))


def _each(alarms: Iterable[Alarm], reviews: Iterable[Review]) -> Iterator[Seizure]:
    unmatched = {review.id: review for review in reviews}
    for alarm in alarms:
        review = unmatched.pop(alarm.id, None)
        if alarm.rule in LONG_SEIZURE_TITLES:
            continue  # These sum up other seizures, and the lulls between them.
        if review is None:
            if alarm.seizure:
                yield Seizure(alarm.onset, alarm.ended, (alarm,), ())
        elif review.verdict == "seizure" or (alarm.seizure and review.verdict in ("unsure", None)):
            ended = review.ended or alarm.ended
            yield Seizure(review.onset, ended and max(ended, review.onset), (alarm,), (review,))
    for review in unmatched.values():
        if review.missed and review.verdict in ("seizure", "unsure"):
            # Nothing would ever end it, so without an end it has no length.
            yield Seizure(
                review.onset, max(review.ended or review.onset, review.onset), (), (review,)
            )
