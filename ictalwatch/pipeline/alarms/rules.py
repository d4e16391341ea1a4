"""Threshold rules: one episode, and so one alarm, for each sustained crossing."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from math import ceil

import numpy as np
from numba import njit

from ictalwatch.contract.analysis import HOP_S, Rule
from ictalwatch.contract.channels import Channel, describe_channels
from ictalwatch.pipeline.alarms import baseline
from ictalwatch.pipeline.conditioning import quality
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.stage import Counts, Flags, Floats, Mask, Stage, State

# A run of crossings survives a dropout of this length, which neither counts for nor against it.
_LONGEST_BLIND = round(3 / HOP_S)
# Places in the kernel's counters, times and limits.
_RUN, _CALM, _BLIND, _ACTIVE = range(4)
_ONSET, _END = range(2)
_NEEDED, _RAISE_HOPS, _RELEASE_HOPS, _LEARNS = range(4)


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
    """A gap restarts the count towards an alarm. The baseline and an open episode survive it."""

    LASTING = ("_memory", "_learnt", "baseline", "pinned", "last_end")
    TRANSIENT = ("_counters", "_times")

    def __init__(self, rule: Rule, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self._memory = baseline.empty_memory(len(channels))
        self._learnt: Counts = np.zeros(len(channels), np.int64)
        self.baseline: Floats = np.full(len(channels), np.nan)
        self.pinned: Mask = np.zeros(1, np.bool_)
        self.last_end: Floats = np.zeros(1)
        self.episode: Episode | None = None
        self.apply(rule)
        self.reset()

    def apply(self, rule: Rule) -> None:
        """Take new levels for the same measure."""
        self.rule = rule
        asked = {name: describe_channels([name])[0].name.casefold() for name in rule.channels}
        present = [channel.name.casefold() for channel in self._channels]
        self._absent = [name for name, canonical in asked.items() if canonical not in present]
        self.selected: Mask = np.array([not asked or name in asked.values() for name in present])
        # One channel cannot agree with a second, and must still be able to alarm.
        self.needed = rule.min_channels if asked else min(rule.min_channels, len(present))

    def reset(self) -> None:
        self._counters: Counts = np.zeros(4, np.int64)
        self._times: Floats = np.zeros(2)

    def save(self, transient: bool) -> State:
        state = super().save(transient)
        if not self._learnt.any():
            del state["_memory"]  # It is large, and an absolute rule leaves it empty.
        return state

    @property
    def thresholds(self) -> Floats:
        """The alarm level of each channel; NaN where there is none, or none yet."""
        rule = self.rule
        level = self.baseline + rule.sign * rule.level if rule.relative else rule.level
        return np.where(self.selected, level, np.nan)

    @property
    def problem(self) -> str | None:
        if not self._absent:
            return None
        effect = "cannot fire" if self.selected.sum() < self.needed else "is incomplete"
        return (
            f"Rule {self.rule.name!r} {effect}: the signal has no {', '.join(self._absent)}. "
            "Change the rule's channels."
        )

    @property
    def learning(self) -> bool:
        ready = np.isfinite(self.baseline[self.selected]).sum()
        return self.rule.relative and bool(ready < self.needed)

    def push(
        self, values: Floats, faults: Flags, times: Floats, first: int
    ) -> tuple[Flags, list[Episode]]:
        rule = self.rule
        limits = [
            self.needed,
            ceil(rule.min_duration_s / HOP_S),
            max(1, ceil(rule.release_s / HOP_S)),
            rule.relative and not self.pinned[0],
        ]
        scale = 1 if rule.relative else rule.sign
        self._counters[_ACTIVE] = self.episode is not None
        phases, marks, crossed = _follow(
            np.where(quality.usable(faults) & self.selected[:, None], values, np.nan),
            faults,
            times,
            first,
            float(rule.sign),
            np.array([scale * rule.level, scale * rule.release_level], np.float64),
            np.array(limits, np.int64),
            self.baseline if rule.relative else np.zeros(len(values)),
            self._memory,
            self._learnt,
            self._counters,
            self._times,
        )
        changes = []
        for hop in np.flatnonzero(np.isfinite(marks)):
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
                changes.append(replace(self.episode, ended=float(marks[hop])))
                self.episode = None
        return phases, changes


@njit(cache=True, nogil=True)
def _follow(
    values: Floats,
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
) -> tuple[Flags, Floats, Mask]:
    """Per hop: the phase, the onset or end where one is decided, and the channels that crossed."""
    channels, hops = values.shape
    phases = np.zeros(hops, np.uint8)
    marks = np.full(hops, np.nan)
    crossed = np.zeros((hops, channels), np.bool_)
    for hop in range(hops):
        usable = crossing = holding = 0
        for channel in range(channels):
            distance = sign * (values[channel, hop] - origin[channel])
            usable += not np.isnan(distance)
            crossed[hop, channel] = distance > levels[0]
            crossing += distance > levels[0]
            holding += distance > levels[1]

        if usable < limits[_NEEDED]:
            phase = Phase.BLIND
            counters[_BLIND] += 1
            if counters[_BLIND] > _LONGEST_BLIND:
                counters[_RUN] = counters[_CALM] = 0
        elif counters[_ACTIVE]:
            counters[_BLIND] = 0
            if holding >= limits[_NEEDED]:
                # Blinks return beyond the release level too, and must not keep an episode open.
                counters[_RUN] += 1
                lasting = counters[_RUN] >= limits[_RAISE_HOPS]
                counters[_CALM] = 0 if lasting else max(counters[_CALM] - 1, 0)
            else:
                if not counters[_CALM]:
                    marked[_END] = times[hop]
                counters[_RUN] = 0
                counters[_CALM] += 1
            phase = Phase.RELEASING if counters[_CALM] else Phase.HOLDING
            if counters[_CALM] >= limits[_RELEASE_HOPS]:
                phase, marks[hop] = Phase.ENDED, marked[_END]
                counters[_ACTIVE] = counters[_CALM] = 0
        else:
            counters[_BLIND] = 0
            counters[_RUN] = counters[_RUN] + 1 if crossing >= limits[_NEEDED] else 0
            phase = Phase.CROSSING if counters[_RUN] else Phase.CALM
            if counters[_RUN] == 1:
                marked[_ONSET] = times[hop] - HOP_S
            if counters[_RUN] >= limits[_RAISE_HOPS]:
                phase, marks[hop] = Phase.RAISED, marked[_ONSET]
                counters[_ACTIVE], counters[_RUN] = 1, 0
        phases[hop] = phase.value

        if limits[_LEARNS] and not counters[_ACTIVE] and (first + hop) % baseline.STRIDE == 0:
            for channel in range(channels):
                if np.isfinite(values[channel, hop]) and not faults[channel, hop]:
                    baseline.learn(values[channel, hop], channel, memory, learnt, origin)
    return phases, marks, crossed
