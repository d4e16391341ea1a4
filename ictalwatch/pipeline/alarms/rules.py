"""Threshold rules: one episode, and so one alarm, for each sustained crossing."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from math import ceil

import numpy as np
from numba import njit

from ictalwatch.contract.analysis import HOP_S, Rule
from ictalwatch.contract.channels import Channel
from ictalwatch.contract.gaps import LONGEST_UNSEEN_S
from ictalwatch.pipeline.alarms import baseline, rule_check
from ictalwatch.pipeline.conditioning import quality
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.measures.base import Trace
from ictalwatch.pipeline.stage import Counts, Flags, Floats, Mask, Stage, State

# A run of crossings survives a dropout of this length, which counts if the run then goes on.
_LONGEST_BLIND = round(3 / HOP_S)
# A brief episode ends after this share of the release time, halfway back to the release level.
_BRIEF_SHARE = 0.25
# Places in the kernel's counters, times and limits.
_RUN, _CALM, _BLIND, _ACTIVE = range(4)
_ONSET, _END = range(2)
# Hops beyond the level until the open episode is no longer brief, hops for which it has faded, and
# hops in which a new one would follow a brief one too closely to be brief itself.
_STILL_BRIEF, _FADED, _RECURS = range(3)
_LEVEL, _RELEASE, _UNSEEN_S, _HALFWAY = range(4)
_NEEDED, _RAISE_HOPS, _RELEASE_HOPS, _BRIEF_HOPS, _FADING_HOPS, _LEARNS = range(6)
_USABLE = quality.usable(np.arange(len(quality.Fault), dtype=np.uint8))


class Phase(IntEnum):
    """What a rule made of a hop."""

    BLIND = 0  # Too few usable channels: the rule cannot fire.
    CALM = 1
    CROSSING = 2
    RAISED = 3
    HOLDING = 4
    RELEASING = 5
    ENDED = 6


class RuleWatch(Stage):
    """A gap restarts the count towards an alarm. The baseline survives it, and so does an open
    episode unless it goes unseen for too long.
    """

    _BASELINE = ("_memory", "_learnt", "baseline")
    LASTING = (*_BASELINE, "pinned", "last_end", "last_seen")
    TRANSIENT = ("_counters", "_times", "_brief")

    def __init__(
        self, rule: Rule, channels: Sequence[Channel], trace: Trace | None, lacks: str | None = None
    ) -> None:
        self._channels, self._trace, self._lacks = channels, trace, lacks
        self._memory = baseline.empty_memory(len(channels))
        self._learnt: Counts = np.zeros(len(channels), np.int64)
        self.baseline: Floats = np.full(len(channels), np.nan)
        self._zeros = np.zeros(len(channels))
        self.pinned: Mask = np.zeros(1, np.bool_)
        self.last_end: Floats = np.zeros(1)
        # When the open episode was last beyond the release level.
        self.last_seen: Floats = np.full(1, -np.inf)
        self.episode: Episode | None = None
        self._failure: str | None = None
        self.apply(rule)
        self.reset()

    def apply(self, rule: Rule) -> None:
        """Take new levels for the same measure."""
        self.rule = rule
        flaws = [
            rule_check.failure_flaw(rule, self._failure),
            rule_check.level_flaw(rule, self._trace),
            rule_check.signal_flaw(rule, self._channels, self._lacks),
        ]
        self.problem = " ".join(flaw.text for flaw in flaws if flaw) or None
        self.can_fire = all(flaw.can_fire for flaw in flaws if flaw)
        self.selected: Mask = np.array(rule_check.watched(rule, self._channels)[0]) & self.can_fire
        # One channel cannot agree with a second, and must still be able to alarm.
        self.needed = min(rule.min_channels, len(self._channels))
        # An episode that never ended would hide every later one, so it ends at its level.
        release = rule.release_level if all(one.can_end for one in flaws if one) else rule.level
        scale = 1 if rule.relative else rule.sign
        unseen_s = max(rule.release_s + 1, LONGEST_UNSEEN_S)
        level, release = scale * rule.level, scale * release
        self._levels = np.array([level, release, unseen_s, (level + release) / 2], np.float64)
        lengths = rule.min_duration_s, rule.release_s, rule.brief_s, _BRIEF_SHARE * rule.release_s
        hops = (max(1, ceil(seconds / HOP_S)) for seconds in lengths)
        self._limits = np.array([self.needed, *hops, 0], np.int64)
        self._sign = float(rule.sign)

    def follow(self, failure: str | None) -> None:
        """Take why its measure has been dropped, or None."""
        if failure != self._failure:
            self._failure = failure
            self.apply(self.rule)

    def reset(self) -> None:
        self._counters: Counts = np.zeros(4, np.int64)
        self._times: Floats = np.zeros(2)
        # So an episode that is open across a gap is not brief: what it did there is not known.
        self._brief: Counts = np.zeros(3, np.int64)

    def save(self, transient: bool) -> State:
        state = super().save(transient)
        if not self._learnt.any():
            del state["_memory"]  # It is large, and an absolute rule leaves it empty.
        return state

    def take_baseline(self, teacher: "RuleWatch") -> None:
        """Only that: with the teacher's `last_seen`, an open episode could never end."""
        state = teacher.save(transient=False)
        self.load({name: state[name] for name in state.keys() & self._BASELINE})

    @property
    def thresholds(self) -> Floats:
        """The alarm level of each channel; NaN where there is none, or none yet."""
        rule = self.rule
        level = self.baseline + rule.sign * rule.level if rule.relative else rule.level
        return np.where(self.selected, level, np.nan)

    @property
    def calm(self) -> bool:
        """Whether an alarm would first need the rule's whole minimum duration."""
        return self.episode is None and not self._counters[_RUN]

    @property
    def learning(self) -> bool:
        ready = np.isfinite(self.baseline[self.selected]).sum()
        return self.rule.relative and bool(ready < self.needed)

    def push(
        self, values: Floats, faults: Flags, times: Floats, first: int
    ) -> tuple[Flags, list[Episode]]:
        rule = self.rule
        self._limits[_LEARNS] = rule.relative and not self.pinned[0]
        self._counters[_ACTIVE] = self.episode is not None
        phases, marks, crossed, decided = _follow(
            np.ascontiguousarray(values, np.float64),
            self.selected,
            faults,
            times,
            first,
            self._sign,
            self._levels,
            self._limits,
            self.baseline if rule.relative else self._zeros,
            self._memory,
            self._learnt,
            self._counters,
            self._times,
            self._brief,
            self.last_seen,
        )
        changes = []
        for hop in np.flatnonzero(np.isfinite(marks)) if decided else ():
            if self.episode is None:
                names = tuple(
                    self._channels[row].name for row in np.flatnonzero(crossed[hop]).tolist()
                )
                onset, raised = float(marks[hop]), float(times[hop])
                self.episode = Episode(
                    rule.name, rule.title, rule.priority, rule.seizure, onset, raised, None, names
                )
                changes.append(self.episode)
            else:
                unseen = bool(phases[hop] != Phase.ENDED.value)
                changes.append(replace(self.episode, ended=float(marks[hop]), interrupted=unseen))
                self.episode = None
        return phases, changes


@njit(cache=True, nogil=True)
def _follow(
    values: Floats,
    selected: Mask,
    faults: Flags,
    times: Floats,
    first: int,
    sign: float,
    levels: Floats,
    limits: Counts,
    origin: Floats,
    memory: Floats,
    learnt: Counts,
    counters: Counts,
    marked: Floats,
    brief: Counts,
    last_seen: Floats,
) -> tuple[Flags, Floats, Mask, bool]:
    """Per hop: the phase, the onset or end where one is decided, and the channels that crossed.

    Last, whether any is decided.
    """
    channels, hops = values.shape
    phases = np.zeros(hops, np.uint8)
    marks = np.full(hops, np.nan)
    crossed = np.zeros((hops, channels), np.bool_)
    decided = False
    for hop in range(hops):
        usable = crossing = holding = near = 0
        for channel in range(channels):
            if not (selected[channel] and _USABLE[faults[channel, hop]]):
                continue
            distance = sign * (values[channel, hop] - origin[channel])
            usable += not np.isnan(distance)
            crossed[hop, channel] = distance > levels[_LEVEL]
            crossing += distance > levels[_LEVEL]
            holding += distance > levels[_RELEASE]
            near += distance > levels[_HALFWAY]

        brief[_RECURS] = max(brief[_RECURS] - 1, 0)
        if counters[_ACTIVE] and times[hop] - last_seen[0] > levels[_UNSEEN_S]:
            phase = Phase.BLIND if usable < limits[_NEEDED] else Phase.CALM
            marks[hop] = last_seen[0]
            counters[_ACTIVE] = counters[_RUN] = counters[_CALM] = 0
        elif usable < limits[_NEEDED]:
            phase = Phase.BLIND
            counters[_BLIND] += 1
            if counters[_BLIND] > _LONGEST_BLIND:
                counters[_RUN] = counters[_CALM] = brief[_STILL_BRIEF] = 0
        elif counters[_ACTIVE]:
            counters[_BLIND] = 0
            if holding >= limits[_NEEDED]:
                # Blinks return beyond the release level too, and must not keep an episode open.
                last_seen[0] = times[hop]
                counters[_RUN] += 1
                lasting = counters[_RUN] >= limits[_RAISE_HOPS]
                counters[_CALM] = 0 if lasting else max(counters[_CALM] - 1, 0)
            else:
                if not counters[_CALM]:
                    marked[_END] = times[hop]
                counters[_RUN] = 0
                counters[_CALM] += 1
            phase = Phase.RELEASING if counters[_CALM] else Phase.HOLDING
            brief[_STILL_BRIEF] -= crossing >= limits[_NEEDED]
            brief[_FADED] = 0 if near >= limits[_NEEDED] else brief[_FADED] + 1
            faded = brief[_STILL_BRIEF] > 0 and brief[_FADED] >= limits[_FADING_HOPS]
            if faded or counters[_CALM] >= limits[_RELEASE_HOPS]:
                end = marked[_END] if counters[_CALM] else times[hop]
                phase, marks[hop] = Phase.ENDED, min(end, last_seen[0] + HOP_S)
                counters[_ACTIVE] = counters[_RUN] = counters[_CALM] = 0
                brief[_RECURS] = limits[_RELEASE_HOPS] * faded
        else:
            counters[_RUN] += 1 + (counters[_BLIND] if counters[_RUN] else 0)
            counters[_RUN] *= crossing >= limits[_NEEDED]
            counters[_BLIND] = 0
            phase = Phase.CROSSING if counters[_RUN] else Phase.CALM
            if counters[_RUN] == 1:
                marked[_ONSET] = times[hop] - HOP_S
            if counters[_RUN] >= limits[_RAISE_HOPS]:
                phase, marks[hop] = Phase.RAISED, marked[_ONSET]
                # Or a rhythm that hovers about the level would alarm every few seconds.
                left = 0 if brief[_RECURS] else limits[_BRIEF_HOPS] - counters[_RUN]
                brief[_STILL_BRIEF], brief[_FADED] = left, 0
                counters[_ACTIVE], counters[_RUN], last_seen[0] = 1, 0, times[hop]
        phases[hop] = phase.value
        decided |= np.isfinite(marks[hop])

        if limits[_LEARNS] and not counters[_ACTIVE] and (first + hop) % baseline.STRIDE == 0:
            for channel in range(channels):
                if (
                    selected[channel]
                    and np.isfinite(values[channel, hop])
                    and not faults[channel, hop]
                ):
                    baseline.learn(values[channel, hop], channel, memory, learnt, origin)
    return phases, marks, crossed, decided
