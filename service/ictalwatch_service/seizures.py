"""A stay's seizures: its seizure alarms, as the reviews have corrected them."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from ictalwatch.contract.records import Alarm, Review


class Seizure(NamedTuple):
    onset: datetime
    ended: datetime | None


def stay_seizures(alarms: Iterable[Alarm], reviews: Iterable[Review]) -> list[Seizure]:
    judged = {review.id: review for review in reviews}
    found = [Seizure(one.onset, one.ended) for one in judged.values() if one.verdict == "seizure"]
    return found + [Seizure(a.onset, a.ended) for a in alarms if a.seizure and a.id not in judged]


def burden(seizures: Iterable[Seizure], start: float, end: float) -> float:
    spans = (
        (one.onset.timestamp(), one.ended.timestamp() if one.ended else end) for one in seizures
    )
    return sum(max(0.0, min(end, last) - max(start, first)) for first, last in spans)
