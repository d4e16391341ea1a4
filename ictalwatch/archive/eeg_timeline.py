"""Decides which stored samples make up a span, and where each goes on an even grid of time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictalwatch.archive import files
from ictalwatch.archive.eeg_blocks import JUMP_S, BlockPlace, EegLayout, scan
from ictalwatch.archive.files import EEG, Entry
from ictalwatch.recordings.recording import Segment

# An amplifier's clock drifts against UTC. Beyond this a sample is repeated or left out.
DRIFT_S = 0.02

Spans = list[tuple[float, float]]
# `length` samples, after `offset` earlier ones, come from `first` to `stop` of a file's block.
_PLACED = np.dtype(
    [("offset", np.int64), ("position", np.int64)]
    + [(name, np.int32) for name in ("length", "source", "samples", "first", "stop")]
)


class Source(NamedTuple):
    entry: Entry
    layout: EegLayout


class _Piece(NamedTuple):
    time: float
    source: int
    block: BlockPlace
    first: int
    stop: int


@dataclass
class Timeline:
    rate: float
    origin: float = math.nan
    sources: list[Source] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    placed: NDArray[np.void] = field(default_factory=lambda: np.empty(0, _PLACED))


def timeline(folder: Path, start: float, end: float) -> Timeline | None:
    """At the highest rate that the span was recorded in."""
    # A slot's last sample may reach a little into the next.
    slots = files.slots(folder, EEG, start - JUMP_S, end)
    rate = 0.0
    while isinstance(built := _build(folder, slots, start, end, rate), float):
        rate = built
    return built if built.segments else None


def _build(
    folder: Path, slots: list[list[Entry]], start: float, end: float, rate: float
) -> Timeline | float:
    """Gives a rate instead, on meeting one higher than it began with."""
    line = Timeline(rate)
    tables = [line.placed]
    take = None
    begins = at = offset = 0  # The segment's start and the next sample, on the grid; and in all.
    due = math.nan
    for slot in slots:
        rows = []
        for piece in sorted(_pieces(folder, slot, start, end, line.sources)):
            entry, layout = line.sources[piece.source]
            if take is None:
                line.origin, line.rate = piece.time, max(rate, layout.rate)
            if layout.rate > line.rate:
                return float(layout.rate)
            seconds = (piece.stop - piece.first) / layout.rate
            wanted = (piece.time - line.origin) * line.rate
            flagged = piece.block.follows_gap and piece.first == 0
            if flagged or take != entry[1:] or abs(piece.time - due) > JUMP_S:
                begins = at = max(at, round(wanted))
                line.segments.append(Segment(begins / line.rate, offset, 0))
            slip = max(0, math.ceil(abs(wanted - at) - DRIFT_S * line.rate))
            length = max(1, round(seconds * line.rate) + (slip if wanted > at else -slip))
            place = (piece.source, piece.block.samples, piece.first, piece.stop)
            rows.append((offset, piece.block.position, length, *place))
            at, offset = at + length, offset + length
            line.segments[-1] = Segment(*line.segments[-1][:2], at - begins)
            take, due = entry[1:], piece.time + seconds
        tables.append(np.array(rows, _PLACED))
    line.placed = np.concatenate(tables)
    return line


def _pieces(
    folder: Path, slot: list[Entry], start: float, end: float, sources: list[Source]
) -> Iterator[_Piece]:
    """What each file has that no better one has. Adds the files that are used to `sources`."""
    free = [(start, end)]
    for entry in slot:
        if not (scanned := scan(entry.path(folder, EEG))):
            continue
        (_, rate), blocks = scanned
        source = len(sources)
        covered: Spans = []
        for block in blocks:
            seconds = block.samples / rate
            for since, until in free:
                first = round(min(max(since - block.time, 0), seconds) * rate)
                stop = round(min(max(until - block.time, 0), seconds) * rate)
                if first < stop:
                    if source == len(sources):
                        sources.append(Source(entry, scanned[0]))
                    yield _Piece(block.time + first / rate, source, block, first, stop)
            if covered and not block.follows_gap and block.time - covered[-1][1] <= JUMP_S:
                covered[-1] = (covered[-1][0], block.time + seconds)
            else:
                # A take that runs on from the last slot owns the fraction of a sample before it.
                runs_on = not block.follows_gap and block.time - entry.slot <= 1 / rate + DRIFT_S
                covered.append((entry.slot if runs_on else block.time, block.time + seconds))
        for since, until in covered:
            parts = (part for a, b in free for part in ((a, min(b, since)), (max(a, until), b)))
            free = [(a, b) for a, b in parts if a < b]
