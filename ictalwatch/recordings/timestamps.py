"""A rate and a timeline from a time stamp on every sample, taken in one pass.

Stamps may be exact, rounded, jittery or bunched. A jump is a gap only if the stamps stay late
after it. Only a few stamps a minute are kept.
"""

import math
from array import array
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import MAX_GAPS, MAX_SECONDS, is_usable
from ictalwatch.recordings.options import settled_rate
from ictalwatch.recordings.recording import Samples, Segment

Indices = NDArray[np.int64]

_PROBE_STAMPS = 16_384
_SHORTEST_GAP_S = 0.25
_MOST_JUMPS = 4 * MAX_GAPS
_MOST_HOLES = 10 * MAX_GAPS
_CLOCK_ERROR = 2e-4
_AGREEING = 0.02
_NOTABLE_DRIFT_S = 2.5
_COMMON_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)


@dataclass(frozen=True)
class Timeline:
    """Offsets count places: stored samples, and the blanks that stand for a few lost ones.

    Before each stored sample in `holes`, the number of blanks so far rises to that in `blanks`.
    """

    rate: float
    segments: list[Segment]
    holes: Indices
    blanks: Indices

    @classmethod
    def unbroken(cls, rate: float, length: int) -> "Timeline":
        return cls(rate, [Segment(0.0, 0, length)], np.zeros(1, np.int64), np.zeros(1, np.int64))

    @classmethod
    def of_parts(
        cls, rate: float, length: int, times: Mapping[int, float], warnings: list[str]
    ) -> "Timeline":
        """From the seconds, on any clock, at which some stored samples were taken."""
        known = sorted((at, time) for at, time in times.items() if 0 <= at < length)
        starts, paused, set_back = {0: 0.0}, 0.0, 0
        for (before, earlier), (at, time) in pairwise(known):
            elapsed = (at - before) / rate
            pause, doubt = time - earlier - elapsed, 2 / rate + _CLOCK_ERROR * elapsed
            set_back += pause < -max(doubt, _SHORTEST_GAP_S)
            if pause > doubt:
                paused += pause
                starts[at] = round(at / rate + paused, 6)
        if len(starts) > MAX_GAPS or paused > MAX_SECONDS:
            raise UserError(f"The recording has over {MAX_GAPS:,} gaps, or they span 30 years.")
        if set_back:
            warnings.append(f"The time goes backwards in {set_back} places, which is ignored.")
        segments = [Segment(starts[at], at, end - at) for at, end in pairwise([*starts, length])]
        return replace(cls.unbroken(rate, length), segments=segments)

    def with_pauses(self, seconds: float) -> float:
        """The time of a moment that was given in seconds of stored signal."""
        after = bisect_right(self.segments, seconds * self.rate + 0.01, key=lambda one: one.offset)
        segment = self.segments[max(0, after - 1)]
        return round(seconds + segment.time - segment.offset / self.rate, 6)

    def place_of(self, stored: Indices) -> Indices:
        return stored + self.blanks[self.holes.searchsorted(stored, "right") - 1]

    def time_of(self, stored: Indices) -> Samples:
        times, offsets, _ = np.array(self.segments).T
        places = self.place_of(stored)
        within = offsets.searchsorted(places, "right") - 1
        seconds: Samples = times[within] + (places - offsets[within]) / self.rate
        return seconds


def usual_step(stamps: Samples) -> float:
    """The step between samples in the stamps' own unit, roughly, whatever gaps and bunches."""
    stamps = stamps[np.isfinite(stamps)]
    if stamps.size < 2:
        return math.nan
    lag = max(1, stamps.size // 8)
    return float(np.median(stamps[lag:] - stamps[:-lag])) / lag


class Clock:
    """`add` the stamps in seconds, NaN where there is none, then ask for the `timeline`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._count = self._taken = self._early = self._hole_count = 0
        self._waiting: list[Samples] = []
        self._period = self._longest_step = math.nan
        self._steady = False
        self._jitter = 0.0
        self._knots: list[tuple[Indices, Samples]] = []
        self._jumps = array("q")
        self._holes: list[tuple[Indices, Indices]] = []

    def add(self, stamps: Samples) -> None:
        self._waiting.append(stamps)
        self._count += stamps.size
        if self._count - self._taken >= _PROBE_STAMPS:
            self._take()

    @property
    def first(self) -> float | None:
        return float(self._knots[0][1][0]) if self._knots else None

    def timeline(self, stated: float | None, given: float | None, warnings: list[str]) -> Timeline:
        self._take()
        if not self._period > 0:
            rate = settled_rate(stated, given, self._path, warnings)
            if self._count > 1:
                warnings.append("The time stamps do not advance, so gaps cannot be found.")
            return Timeline.unbroken(rate, self._count)
        holes, blanks = self._short_losses()
        stored, stamps = self._all_knots()
        places = stored + blanks[holes.searchsorted(stored, "right") - 1]
        gaps, set_back = self._breaks(stored.searchsorted(self._jumps), places, stamps)
        rate = self._rate(self._measured(places, stamps, gaps + set_back), stated, given, warnings)
        if blanks[-1]:
            warnings.append(
                f"{blanks[-1]} samples are missing in {len(holes) - 1} places, and are blank."
            )
        if set_back:
            warnings.append(
                f"The time goes backwards in {len(set_back)} places, first at sample "
                f"{stored[set_back[0]] + 1}. The samples are kept in the file's order."
            )
        steps = np.diff(stamps, prepend=stamps[0])
        steps[set_back] = self._period
        elapsed = np.cumsum(steps)
        starts = [0, *places[gaps].tolist()]
        ends = [*starts[1:], self._count + int(blanks[-1])]
        segments, earliest = [], 0.0
        for start, end, time in zip(starts, ends, elapsed[[0, *gaps]].tolist(), strict=True):
            segments.append(Segment(max(round(time, 6), earliest), start, end - start))
            earliest = segments[-1].time + (end - start + 1) / rate
        if earliest > MAX_SECONDS:
            raise UserError(f"The times in {self._path} span over 30 years. Correct them.")
        timeline = Timeline(rate, segments, holes, blanks)
        drift = float(np.abs(timeline.time_of(stored) - elapsed).max())
        if drift > _NOTABLE_DRIFT_S:
            warnings.append(
                f"The time stamps stray up to {drift:.3g} s from the count of samples, which is "
                "what the timeline follows."
            )
        return timeline

    def times_at(self, moments: Samples, timeline: Timeline) -> Samples:
        """Where moments on the stamps' clock fall among the samples, so that none drifts."""
        if not self._knots:
            return moments
        stored, stamps = self._all_knots()
        shift = timeline.time_of(stored) - stamps
        times: Samples = moments + np.interp(moments, np.maximum.accumulate(stamps), shift)
        return times

    def _all_knots(self) -> tuple[Indices, Samples]:
        stored, stamps = map(np.concatenate, zip(*self._knots, strict=True))
        stored, once = np.unique(stored, return_index=True)
        return stored, stamps[once]

    def _take(self) -> None:
        stamps = np.concatenate([np.empty(0), *self._waiting])
        stored = np.flatnonzero(np.abs(stamps) < 1e12)
        stamps, stored = stamps[stored], stored + self._taken
        self._waiting, self._taken = [], self._count
        if not stamps.size:
            return
        if self._knots:
            stored = np.append(self._knots[-1][0][-1], stored)
            stamps = np.append(self._knots[-1][1][-1], stamps)
        steps = np.diff(stamps) / np.diff(stored)
        if not self._period > 0 and steps.size:
            self._learn(stamps, steps)
        period = self._period if self._period > 0 else 1.0
        excess = np.diff(stamps) - np.diff(stored) * period
        jumps = np.abs(excess) > max(_SHORTEST_GAP_S, 2 * period)
        self._jumps.extend(stored[1:][jumps].tolist())
        if len(self._jumps) > _MOST_JUMPS:
            raise self._too_many_gaps()
        ordinary = ~jumps
        if self._steady:
            lost = ordinary & (steps > self._longest_step + 0.6 * period)
            self._early += int((ordinary & (steps < 0.4 * period)).sum())
            self._holes.append((stored[1:][lost], np.round(excess[lost] / period).astype(np.int64)))
            self._hole_count += int(lost.sum())
            self._steady = self._hole_count <= _MOST_HOLES
            ordinary &= ~lost
        self._jitter = max(self._jitter, float(np.abs(excess[ordinary]).max(initial=0)))
        # Whether the stamps catch up after a jump needs a closer look.
        after_jump = self._jumps and stored[0] - self._jumps[-1] < _PROBE_STAMPS
        keep = stored % min(max(16, round((1 if after_jump else 30) / period)), 2**20) == 0
        keep[[0, -1]] = True
        keep[1:] |= jumps
        keep[:-1] |= jumps
        self._knots.append((stored[keep], stamps[keep]))

    def _learn(self, stamps: Samples, steps: Samples) -> None:
        low, middle, high = np.quantile(steps, [0.02, 0.5, 0.85], method="nearest")
        if middle < 0 and high < 0:
            raise UserError(f"The time in {self._path} runs backwards. Sort it, oldest first.")
        # Rounded stamps step by one of two amounts.
        close = 0.01 * middle
        regular = (np.abs(steps - low) <= close) | (np.abs(steps - high) <= close)
        self._steady = bool(low > 0 and high <= 2.02 * low and regular.mean() >= 0.85)
        if self._steady:
            self._longest_step = float(high)
            period = steps[(steps >= 0.4 * low) & (steps <= high + 0.6 * low)].mean()
        else:
            short = steps[np.abs(steps) <= max(_SHORTEST_GAP_S, 3 * middle)]
            period, overall = short.mean() if short.size else 0.0, usual_step(stamps)
            # In long bunches nearly all the time passes in the jumps.
            period = overall if overall > 4 * period else period
        self._period = float(period) if period > 1e-9 else math.nan

    def _short_losses(self) -> tuple[Indices, Indices]:
        zero = np.zeros(1, np.int64)
        # Stamps that also come early are jittering, and then a late one proves no loss.
        if not self._steady or self._early > 0.1 * self._hole_count:
            return zero, zero
        holes, sizes = map(np.concatenate, zip((zero, zero), *self._holes, strict=True))
        return holes, np.cumsum(sizes)

    def _breaks(
        self, jumps: NDArray[np.intp], places: Indices, stamps: Samples
    ) -> tuple[list[int], list[int]]:
        """The knots that follow a gap, and those at which the clock was set back."""
        late = stamps - places * self._period
        change = np.diff(late, prepend=late[0])
        least = max(_SHORTEST_GAP_S, 2 * self._period)
        if not jumps.size:
            return [], []
        size = change[jumps]
        horizon = places[jumps] + (2 + 2 * np.abs(size)) / self._period
        stops = np.minimum(places.searchsorted(horizon), np.append(jumps[1:], len(places)))
        bounds = np.column_stack([jumps, np.maximum(stops, jumps + 1)]).ravel()
        lasting = np.minimum.reduceat(np.append(late, np.inf), bounds)[::2] - late[jumps - 1]
        is_gap = (size > 0) & (lasting > np.maximum(least, size / 2))
        # The file may end before the last of many bunches has caught up.
        if (~is_gap).sum() > 1 and size[-1] <= 1.1 * np.median(size[~is_gap]):
            is_gap[-1] = False
        if is_gap.sum() > MAX_GAPS:
            raise self._too_many_gaps()
        return jumps[is_gap].tolist(), jumps[size < 0].tolist()

    def _measured(self, places: Indices, stamps: Samples, breaks: list[int]) -> float:
        """The plainest rate that the stamps allow."""
        unbroken = np.ones(len(places), bool)
        unbroken[[0, *breaks]] = False
        steps, counts = np.diff(stamps)[unbroken[1:]], np.diff(places)[unbroken[1:]]
        seconds = float(steps.sum())
        if not seconds > 1e-9:
            return 1 / self._period
        rate = float(counts.sum()) / seconds
        jitter = max(self._jitter, float(steps[counts == 1].max(initial=0)) - self._period)
        doubt = rate * (1e-9 + 1.5 * jitter * math.sqrt(1 + len(breaks)) / seconds)
        common = min(_COMMON_RATES, key=lambda each: abs(each - rate))
        plain = [float(common), *(round(rate, digits) for digits in range(7))]
        return next((each for each in plain if abs(each - rate) <= min(doubt, rate / 10)), rate)

    def _rate(
        self, measured: float, stated: float | None, given: float | None, warnings: list[str]
    ) -> float:
        if stated is not None and is_usable(stated):
            if math.isclose(measured, stated, rel_tol=_AGREEING):
                return settled_rate(stated, given, self._path, warnings)
            warnings.append(
                f"The file gives its rate as {stated:g} Hz, but its time stamps show "
                f"{measured:.5g} Hz. It is read at {given or stated:g} Hz; --rate sets another."
            )
            return float(given or stated)
        if given is None:
            rate = settled_rate(measured, None, self._path, warnings)
            warnings.append(f"The rate of {rate:g} Hz is taken from the time stamps.")
            return rate
        if not math.isclose(measured, given, rel_tol=_AGREEING):
            warnings.append(
                f"The time stamps show {measured:.5g} Hz. It is read at {given:g} Hz, as asked."
            )
        return float(given)

    def _too_many_gaps(self) -> UserError:
        return UserError(
            f"{self._path} has over {MAX_GAPS:,} gaps. Check its times, or export a shorter part."
        )
