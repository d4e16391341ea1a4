"""Runs a pipeline over stored signal."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from ictalwatch.pipeline.core import Pipeline, Result
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.stage import Floats


class TimedBlock(Protocol):
    @property
    def time(self) -> float: ...

    @property
    def samples(self) -> Floats: ...

    @property
    def follows_gap(self) -> bool: ...


def play(pipeline: Pipeline, blocks: Iterable[TimedBlock]) -> Iterator[Result]:
    for index, block in enumerate(blocks):
        if block.follows_gap or index == 0:
            pipeline.start_segment(block.time)
        yield from pipeline.push(block.samples)


def settled(changes: Iterable[Episode]) -> list[Episode]:
    """Each episode once, as it last stood, in the order in which they were raised."""
    latest = {(episode.raised, episode.rule): episode for episode in changes}
    return [latest[key] for key in sorted(latest)]
