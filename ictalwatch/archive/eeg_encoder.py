"""Joins the chunks that arrive into blocks that each lie within one slot."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ictalwatch.archive.appender import Item
from ictalwatch.archive.eeg_blocks import JUMP_S, encode
from ictalwatch.archive.files import EEG
from ictalwatch.recordings.recording import Block


class EegEncoder:
    def __init__(self, header: bytes, rate: float) -> None:
        self._header, self._rate = header, rate
        self._longest = math.ceil(rate)
        self._due = -math.inf

    def items(self, chunks: Iterable[Block]) -> Iterator[Item]:
        run: list[Block] = []
        count = 0
        for chunk in chunks:
            if run and (
                chunk.follows_gap
                or count >= self._longest
                or abs(chunk.time - run[0].time - count / self._rate) > JUMP_S
            ):
                yield from self._blocks(run)
                run, count = [], 0
            run.append(chunk)
            count += chunk.samples.shape[1]
        if run:
            yield from self._blocks(run)

    def _blocks(self, run: list[Block]) -> Iterator[Item]:
        samples = np.concatenate([chunk.samples for chunk in run], axis=1)
        first = 0
        while first < samples.shape[1]:
            time = run[0].time + first / self._rate
            slot = EEG.slot_of(time)
            room = max(1, math.ceil((slot + EEG.slot_s - time) * self._rate))
            block = samples[:, first : first + min(room, self._longest)]
            content = encode(time, block, run[0].follows_gap and first == 0)
            seconds = block.shape[1] / self._rate
            yield Item(slot, self._header, content, seconds, time < self._due - JUMP_S)
            self._due = time + seconds
            first += block.shape[1]
