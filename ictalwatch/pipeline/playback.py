"""Runs a pipeline over stored signal."""

from collections.abc import Iterable, Iterator
from math import isnan, nan
from typing import NamedTuple, Protocol

import numpy as np

from ictalwatch.contract.analysis import HOP_S
from ictalwatch.contract.gaps import lost_samples
from ictalwatch.pipeline.conditioning.conditioner import MOST_HOPS
from ictalwatch.pipeline.core import Pipeline, Result
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.stage import Floats

_BATCH_S, _MOST_BATCHES = MOST_HOPS * HOP_S, 32
_BLOCK_VALUES = 2**16


class TimedBlock(Protocol):
    @property
    def time(self) -> float: ...

    @property
    def samples(self) -> Floats: ...

    @property
    def follows_gap(self) -> bool: ...


class _Block(NamedTuple):
    time: float
    samples: Floats
    follows_gap: bool


def block_seconds(channels: int, rate: float) -> float:
    """The length in which a file costs least: whole batches of hops, that stay in cache."""
    return _BATCH_S * min(max(_BLOCK_VALUES // (channels * rate * _BATCH_S), 1), _MOST_BATCHES)


def bridged(blocks: Iterable[TimedBlock], rate: float) -> Iterator[TimedBlock]:
    """The same signal with each short loss as blanks. The first block follows a gap."""
    end = nan
    for block in blocks:
        lost = lost_samples(block.time - end, rate) if block.follows_gap or isnan(end) else 0
        if lost:
            yield _Block(end, np.full((len(block.samples), lost), np.nan), False)
        yield _Block(block.time, block.samples, lost is None)
        end = block.time + block.samples.shape[1] / rate


def play(pipeline: Pipeline, blocks: Iterable[TimedBlock]) -> Iterator[Result]:
    for block in bridged(blocks, pipeline.rate):
        if block.follows_gap:
            pipeline.start_segment(block.time)
        yield from pipeline.push(block.samples)


def settled(changes: Iterable[Episode]) -> list[Episode]:
    """Each episode once, as it last stood, in the order in which they were raised."""
    latest = {(episode.raised, episode.rule): episode for episode in changes}
    return [latest[key] for key in sorted(latest)]
