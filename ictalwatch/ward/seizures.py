"""A stay's seizures: its alarms, as the reviews have corrected them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from ictalwatch.contract.analysis import LONG_SEIZURE_TITLES
from ictalwatch.ward.records import Alarm, Review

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

    def within(self, start: float, end: float) -> tuple[float, float] | None:
        """The part of it that lies in a span of UTC seconds."""
        onset, ended = self.onset.timestamp(), self.ended.timestamp() if self.ended else end
        if onset >= end or (ended <= start and onset < start):
            return None
        return max(onset, start), max(onset, min(ended, end))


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


def burden(seizures: Iterable[Seizure], start: float, end: float) -> float:
    """Seconds of seizure in a span of UTC seconds. One that still runs counts up to `end`."""
    parts = filter(None, (seizure.within(start, end) for seizure in seizures))
    return sum((until - since for since, until in parts), 0.0)


def heaviest_hour(seizures: Sequence[Seizure], start: float, end: float) -> float:
    """The highest burden of any hour within the span."""
    parts = filter(None, (seizure.within(start, end) for seizure in seizures))
    return max((burden(seizures, since, min(since + HOUR, end)) for since, _ in parts), default=0.0)


def _each(alarms: Iterable[Alarm], reviews: Iterable[Review]) -> Iterator[Seizure]:
    unmatched = {review.id: review for review in reviews}
    for alarm in alarms:
        review = unmatched.pop(alarm.id, None)
        if alarm.rule in LONG_SEIZURE_TITLES:
            continue  # These sum up other seizures, and the lulls between them.
        if review is None:
            if alarm.seizure:
                yield Seizure(alarm.onset, alarm.ended, (alarm,), ())
        elif review.verdict == "seizure" or (alarm.seizure and review.verdict != "artefact"):
            ended = review.ended or alarm.ended
            yield Seizure(review.onset, ended and max(ended, review.onset), (alarm,), (review,))
    for review in unmatched.values():
        if review.missed and review.verdict in ("seizure", "unsure"):
            # Nothing would ever end it, so without an end it has no length.
            yield Seizure(
                review.onset, max(review.ended or review.onset, review.onset), (), (review,)
            )
