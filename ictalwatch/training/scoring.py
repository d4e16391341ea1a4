"""Scores alarms by SzCORE's rules, and adds how long each took."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ictalwatch.training.cases import Span

# SzCORE widens each seizure by these, and merges events that are closer than this.
BEFORE_S, AFTER_S, MERGED_S = 30.0, 60.0, 90.0
# Anything shorter is no electrographic seizure (ACNS), so those are counted apart as well.
LONG_S = 10.0
# By the strict rule, an alarm finds a seizure only if it sounds by this long after its end.
IN_TIME_S = 2.0
_RATE = 10
_DAY_S = 86400


class Alarm(NamedTuple):
    onset: float
    ended: float
    raised: float


class Seizure(NamedTuple):
    onset: float
    ended: float
    # From onset to the alarm sounding; negative if that came first, None if it never did.
    delay: float | None


@dataclass(frozen=True)
class Score:
    """Of one recording, after SzCORE's merging and splitting."""

    seconds: float
    seizures: tuple[Seizure, ...]
    false_alarms: tuple[Alarm, ...]
    # SzCORE counts a long seizure anew every 5 minutes. These onsets are such parts, and no delay.
    continuations: frozenset[float]
    sample_counts: tuple[
        int, int, int
    ]  # Seconds of seizure, of those in alarm, and in false alarm.
    # By the strict rule: each seizure over 10 s with its delay, and when false alarms sounded.
    in_time: tuple[Seizure, ...]
    untimely: tuple[float, ...]


def score(seizures: Sequence[Span], alarms: Sequence[Alarm], seconds: float) -> Score:
    from timescoring.annotations import Annotation
    from timescoring.scoring import EventScoring, SampleScoring

    length = max(round(seconds * _RATE), _RATE)
    marked, detected = (
        Annotation(_disjoint(spans, length / _RATE), _RATE, length)
        for spans in (seizures, [alarm[:2] for alarm in alarms])
    )
    events, samples = EventScoring(marked, detected), SampleScoring(marked, detected)

    def first_raised(start: float, stop: float) -> float:
        # Merging bridges lulls, so the alarm in question may have ended a little earlier.
        inside = [one.raised for one in alarms if one.onset < stop and one.ended > start]
        nearby = (
            one.raised
            for one in alarms
            if one.onset < stop + MERGED_S and one.ended > start - MERGED_S
        )
        return min(inside or nearby)

    def samples_of(start: float, stop: float) -> slice:
        return slice(max(0, round(start * _RATE)), round(stop * _RATE))

    outcomes = []
    for onset, ended in events.ref.events:
        start, stop = onset - BEFORE_S, ended + AFTER_S
        found = events.hyp.mask[samples_of(start, stop)].any()
        outcomes.append(Seizure(onset, ended, first_raised(start, stop) - onset if found else None))
    false_alarms = tuple(
        Alarm(start, stop, max(first_raised(start, stop), start))
        for start, stop in events.hyp.events
        if not events.tpMask[samples_of(start, stop)].any()
    )
    later_parts = {one.onset for one in outcomes} & {one.ended for one in outcomes}
    counts = int(samples.refTrue), int(samples.tp), int(samples.fp)
    return Score(
        seconds,
        tuple(outcomes),
        false_alarms,
        frozenset(later_parts),
        counts,
        *_strict(seizures, alarms),
    )


def _strict(
    seizures: Sequence[Span], alarms: Sequence[Alarm]
) -> tuple[tuple[Seizure, ...], tuple[float, ...]]:
    """Only the moment of sounding counts, and nothing is merged. An alarm before onset is false."""
    sounded = sorted(alarm.raised for alarm in alarms)
    found = tuple(
        Seizure(
            onset, end, next((t - onset for t in sounded if onset <= t <= end + IN_TIME_S), None)
        )
        for onset, end in seizures
        if end - onset > LONG_S
    )
    false = (t for t in sounded if not any(onset <= t <= end + AFTER_S for onset, end in seizures))
    return found, tuple(false)


def summarise(scores: Sequence[Score]) -> dict[str, Any]:
    """Strict JSON. Intervals are 95%, and take events as independent, which flatters them."""
    seizures = [seizure for one in scores for seizure in one.seizures]
    found = sum(seizure.delay is not None for seizure in seizures)
    long = [seizure for seizure in seizures if seizure.ended - seizure.onset > LONG_S]
    delays = [
        seizure.delay
        for one in scores
        for seizure in one.seizures
        if seizure.delay is not None and seizure.onset not in one.continuations
    ]
    false_alarms = sum(len(one.false_alarms) for one in scores)
    days = sum(one.seconds for one in scores) / _DAY_S
    ictal, covered, false_seconds = np.sum([one.sample_counts for one in scores], axis=0).tolist()
    return {
        "recordings": len(scores),
        "hours": round(days * 24, 3),
        "seizures": len(seizures),
        "detected": found,
        "seizures_over_10_s": len(long),
        "detected_over_10_s": sum(seizure.delay is not None for seizure in long),
        "false_alarms": false_alarms,
        "sensitivity": _ratio(found, len(seizures)),
        "sensitivity_interval": share_interval(found, len(seizures)),
        "precision": _ratio(found, found + false_alarms),
        "precision_interval": share_interval(found, found + false_alarms),
        "f1": _ratio(2 * found, found + false_alarms + len(seizures)),
        "false_alarms_per_day": _ratio(false_alarms, days),
        "false_alarms_per_day_interval": rate_interval(false_alarms, days),
        "median_delay_s": round(float(np.median(delays)), 1) if delays else None,
        "median_delay_s_interval": _median_interval(delays),
        "sample_sensitivity": _ratio(covered, ictal),
        "sample_precision": _ratio(covered, covered + false_seconds),
        "strict": _summarise_strict(scores, days * 24 - ictal / 3600),
    }


def _summarise_strict(scores: Sequence[Score], calm_hours: float) -> dict[str, Any]:
    seizures = [seizure for one in scores for seizure in one.in_time]
    delays = [seizure.delay for seizure in seizures if seizure.delay is not None]
    return {
        "seizures": len(seizures),
        "detected": len(delays),
        "sensitivity": _ratio(len(delays), len(seizures)),
        "median_delay_s": round(float(np.median(delays)), 1) if delays else None,
        "false_alarms": sum(len(one.untimely) for one in scores),
        "seizure_free_hours": round(calm_hours, 3),
    }


def summarise_patients(patients: Sequence[Sequence[Score]]) -> dict[str, Any]:
    """As `summarise`, with means over patients, in which one with many seizures counts once."""
    figures = summarise([one for scores in patients for one in scores])
    by_szcore = [[each for one in scores for each in one.seizures] for scores in patients]
    in_time = [[each for one in scores for each in one.in_time] for scores in patients]
    for into, groups in ((figures, by_szcore), (figures["strict"], in_time)):
        shares = [fmean(one.delay is not None for one in group) for group in groups if group]
        into["sensitivity_by_patient"] = _ratio(sum(shares), len(shares))
    return figures


def share_interval(count: int, total: int) -> list[float] | None:
    """Clopper and Pearson's."""
    if not total:
        return None
    return [round(float(end), 4) for end in stats.binomtest(count, total).proportion_ci()]


def rate_interval(count: int, days: float) -> list[float] | None:
    """Exact, for a Poisson count."""
    if not days:
        return None
    low = stats.gamma.ppf(0.025, count) if count else 0.0
    return [round(float(end / days), 2) for end in (low, stats.gamma.ppf(0.975, count + 1))]


def _median_interval(values: Sequence[float]) -> list[float] | None:
    """From order statistics, which takes six values or more."""
    if len(values) < 6:
        return None
    ordered = sorted(values)
    outside = max(int(stats.binom.ppf(0.025, len(values), 0.5)), 1)
    return [round(ordered[outside - 1], 1), round(ordered[-outside], 1)]


def _ratio(part: float, whole: float) -> float | None:
    return round(part / whole, 4) if whole else None


def _disjoint(spans: Iterable[Span], seconds: float) -> list[Span]:
    """In order, inside the recording, and never shorter than the scorer can see."""
    joined: list[Span] = []
    for onset, ended in sorted(spans):
        start = min(onset, seconds - 2 / _RATE)
        stop = min(max(ended, start + 2 / _RATE), seconds)
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(stop, joined[-1][1]))
        else:
            joined.append((start, stop))
    return joined
