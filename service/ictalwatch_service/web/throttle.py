"""Limits how often something may be done. Time is passed in."""

from collections.abc import Hashable

_MOST_KEYS = 20_000


class Throttle:
    """A bucket of `burst` turns for each key, refilled at `per_second`."""

    def __init__(self, burst: float, per_second: float) -> None:
        self._burst, self._per_second = burst, per_second
        self._buckets: dict[Hashable, tuple[float, float]] = {}

    def take(self, key: Hashable, now: float) -> float:
        """Zero if it may go ahead; else the seconds until it may."""
        turns, at = self._buckets.pop(key, (self._burst, now))
        turns = min(self._burst, turns + (now - at) * self._per_second)
        wait = 0.0 if turns >= 1 else (1 - turns) / self._per_second
        self._buckets[key] = turns - (not wait), now
        if len(self._buckets) > _MOST_KEYS:
            del self._buckets[next(iter(self._buckets))]
        return wait

    def give_back(self, key: Hashable) -> None:
        if key in self._buckets:
            turns, at = self._buckets[key]
            self._buckets[key] = min(self._burst, turns + 1), at
