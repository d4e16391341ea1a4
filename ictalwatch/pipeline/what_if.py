"""Says which alarms other settings would have raised on a recording, and which they would not."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import inf
from typing import Protocol

from ictalwatch.contract.analysis import LIKELIHOOD, Analysis
from ictalwatch.contract.channels import Channel
from ictalwatch.pipeline.core import Pipeline
from ictalwatch.pipeline.detector.teaching import Lesson
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.measures import parameters
from ictalwatch.pipeline.playback import TimedBlock, bridged, play, settled


class _Signal(Protocol):
    @property
    def channel(self) -> Channel: ...


class Playable(Protocol):
    @property
    def signals(self) -> Sequence[_Signal]: ...

    @property
    def rate(self) -> float: ...

    def blocks(self) -> Iterable[TimedBlock]: ...


@dataclass(frozen=True)
class Comparison:
    """`kept` and `gained` are as the proposed settings raise them; `lost`, as the current do."""

    kept: list[Episode]
    gained: list[Episode]
    lost: list[Episode]


def what_if(
    recording: Playable, current: Analysis, proposed: Analysis, lessons: Sequence[Lesson] = ()
) -> Comparison:
    """The alarms that `proposed` settings would keep, gain and lose, against `current` ones.

    `recording` is from `read`. Each alarm has `rule`, and `onset`, `raised` and `ended` in seconds.
    The recording is read once, and measured once if only the rules differ.

    >>> import numpy as np, ictalwatch
    >>> from ictalwatch import Analysis
    >>> eeg = np.random.default_rng(0).normal(0, 20, (2, 40 * 256))
    >>> eeg[:, 10 * 256 : 18 * 256] += 300 * np.sin(2 * np.pi * 3 * np.arange(8 * 256) / 256)
    >>> recording = ictalwatch.read(eeg, rate=256, labels="C3,C4")
    >>> patient = Analysis(rules=[{"preset": "apen_published", "min_duration_s": 15}])
    >>> changes = ictalwatch.what_if(recording, Analysis(rules=["apen_published"]), patient)
    >>> [round(alarm.raised) for alarm in changes.lost], changes.kept, changes.gained
    ([15], [], [])
    """
    channels = [signal.channel for signal in recording.signals]
    lean = all(rule.measure == LIKELIHOOD for rule in (*current.rules, *proposed.rules))
    old, new = (
        Pipeline(channels, recording.rate, analysis, alarms_only=lean)
        for analysis in (current, proposed)
    )
    old.teach(lessons)
    new.teach(lessons)
    same_measures = _measuring(current) == _measuring(proposed)
    old_changes: list[Episode] = []
    new_changes: list[Episode] = []
    for block in bridged(recording.blocks(), recording.rate):
        if block.follows_gap:
            start = max(block.time, old.now)
            old.start_segment(start)
            new.start_segment(start)
        results = old.push(block.samples)
        others = map(new.judge, results) if same_measures else new.push(block.samples)
        old_changes += [episode for result in results for episode in result.episodes]
        new_changes += [episode for result in others for episode in result.episodes]
    old.check_measures_of(current.rules)
    (old if same_measures else new).check_measures_of(proposed.rules)
    return compare(settled(old_changes), settled(new_changes))


def as_if_live(
    recording: Playable, analysis: Analysis, lessons: Sequence[tuple[float, Lesson]]
) -> list[Episode]:
    """The alarms that `analysis` raises if each lesson is learnt only at the time given with it."""
    channels = [signal.channel for signal in recording.signals]
    pipeline = Pipeline(channels, recording.rate, analysis, alarms_only=True)

    def teaching_on_the_way() -> Iterator[TimedBlock]:
        taught = 0
        for block in recording.blocks():
            if len(due := [lesson for time, lesson in lessons if time <= block.time]) > taught:
                pipeline.teach(due)
                taught = len(due)
            yield block

    results = play(pipeline, teaching_on_the_way())
    alarms = settled(episode for result in results for episode in result.episodes)
    pipeline.check_measures_of(analysis.rules)
    return alarms


def compare(before: Sequence[Episode], after: Sequence[Episode]) -> Comparison:
    """Pairs alarms that overlap: those of one rule first, then any two seizure alarms."""
    lost, gained = list(before), list(after)
    for same_rule in (True, False):
        for old, new in product(list(lost), list(gained)):
            alike = old.rule == new.rule if same_rule else old.seizure and new.seizure
            if alike and overlap(old, new) and old in lost and new in gained:
                lost.remove(old)
                gained.remove(new)
    return Comparison([one for one in after if one not in gained], gained, lost)


def _measuring(analysis: Analysis) -> object:
    return analysis.filters, analysis.quality, parameters(analysis)


def overlap(one: Episode, other: Episode) -> bool:
    ends = (inf if episode.ended is None else episode.ended for episode in (one, other))
    return max(one.onset, other.onset) <= min(ends)
