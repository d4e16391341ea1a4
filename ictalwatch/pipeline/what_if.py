"""Says which alarms other settings would have raised on a recording, and which they would not."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Protocol

from ictalwatch.contract.analysis import LIKELIHOOD, Analysis
from ictalwatch.contract.channels import Channel
from ictalwatch.pipeline.core import Pipeline
from ictalwatch.pipeline.detector.teaching import Lesson
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.measures import parameters
from ictalwatch.pipeline.playback import TimedBlock, settled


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
    """Reads the recording once, and measures it once if only the rules differ."""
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
    for index, block in enumerate(recording.blocks()):
        if block.follows_gap or index == 0:
            start = max(block.time, old.now)
            old.start_segment(start)
            new.start_segment(start)
        results = old.push(block.samples)
        others = map(new.judge, results) if same_measures else new.push(block.samples)
        old_changes += [episode for result in results for episode in result.episodes]
        new_changes += [episode for result in others for episode in result.episodes]
    before, after = settled(old_changes), settled(new_changes)
    return Comparison(
        kept=[one for one in after if _is_among(one, before)],
        gained=[one for one in after if not _is_among(one, before)],
        lost=[one for one in before if not _is_among(one, after)],
    )


def _measuring(analysis: Analysis) -> object:
    return analysis.filters, analysis.quality, parameters(analysis)


def _is_among(episode: Episode, others: Iterable[Episode]) -> bool:
    """A seizure alarm is the same alarm whichever rule raises it; any other must keep its rule."""
    return any(
        (episode.rule == other.rule or (episode.seizure and other.seizure))
        and episode.onset <= (inf if other.ended is None else other.ended)
        and other.onset <= (inf if episode.ended is None else episode.ended)
        for other in others
    )
