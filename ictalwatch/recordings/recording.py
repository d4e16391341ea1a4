"""The interface that every format is read through: signals on a timeline that may have gaps."""

import math
import stat
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictalwatch.contract.channels import Channel
from ictalwatch.contract.units import amplitude_warning
from ictalwatch.errors import UserError

Samples = NDArray[np.float64]

MAX_VALUES_AT_ONCE = 2**29
_VALUES_PER_READ = 2**20
_AMPLITUDE_PROBE_SAMPLES = 1024


@dataclass(frozen=True)
class Signal:
    """A channel with its rate in the file, and the unit in which its samples are delivered."""

    channel: Channel
    rate: float
    unit: str


class Annotation(NamedTuple):
    onset: float
    duration: float
    text: str


class Block(NamedTuple):
    """Unbroken (signals, n) samples at the recording's rate, the first of them at `time`."""

    time: float
    samples: Samples
    follows_gap: bool


class Segment(NamedTuple):
    """A stretch without gaps: `length` samples from `time`, after `offset` earlier samples."""

    time: float
    offset: int
    length: int


class Recording(ABC):
    """Times are seconds from the first sample. A format supplies `_read` and its annotations."""

    def __init__(
        self,
        path: Path,
        signals: Sequence[Signal],
        rate: float,
        segments: Sequence[Segment],
        start: datetime | None,
        warnings: list[str],
    ) -> None:
        self.path = path
        self.signals = tuple(signals)
        self.rate = rate
        self.start = start
        self.warnings = warnings
        self.segments = tuple(segments)
        self._eeg_rows = [row for row, each in enumerate(signals) if each.channel.kind == "eeg"]
        self.channels = [signals[row].channel.name for row in self._eeg_rows]
        self.duration = self._end_of(segments[-1])
        self.gaps = [(self._end_of(before), after.time) for before, after in pairwise(segments)]
        self._check_amplitude()

    @abstractmethod
    def _read(self, rows: Sequence[int], segment: Segment, first: int, stop: int) -> Samples:
        """Samples `first` to `stop` of a segment at `self.rate`, for these rows of `signals`."""

    @abstractmethod
    def _read_annotations(self) -> list[Annotation]: ...

    def read_segment(self, rows: Sequence[int], segment: Segment, first: int, stop: int) -> Samples:
        """Part of one of `segments`, for a recording that is built from others."""
        return self._read(rows, segment, first, stop)

    @cached_property
    def annotations(self) -> list[Annotation]:
        """In order of onset. They are read on first use, which may add to `warnings`."""
        return sorted(self._read_annotations(), key=lambda annotation: annotation.onset)

    def samples(self, start: float = 0.0, stop: float | None = None) -> Samples:
        """The EEG from `start` to `stop`: (channels, samples) in microvolts, NaN in gaps."""
        first = self._index(start)
        count = max(0, self._index(self.duration if stop is None else stop) - first)
        if count * len(self.channels) > MAX_VALUES_AT_ONCE:
            raise UserError(
                f"{count / self.rate:.0f} s of {self.path} would take over 4 GB of memory. "
                "Ask for a shorter stretch, or use blocks()."
            )
        eeg_uv = np.full((len(self.channels), count), np.nan)
        step = max(1, _VALUES_PER_READ // len(self.signals))
        for segment in self.segments:
            shift = round(segment.time * self.rate) - first
            end = min(segment.length, count - shift)
            for at in range(max(0, -shift), end, step):
                until = min(at + step, end)
                eeg_uv[:, at + shift : until + shift] = self._read(
                    self._eeg_rows, segment, at, until
                )
        return eeg_uv

    def blocks(self, start: float = 0.0, seconds: float = 10.0) -> Iterator[Block]:
        """Every signal from `start` on, at most `seconds` at a time, never across a gap.

        The first block does not count as following a gap, wherever it starts.
        """
        if not seconds > 0:
            raise UserError(f"A block cannot last {seconds} s. Give a length above zero.")
        first, step = self._index(start), max(1, self._index(seconds))
        rows = range(len(self.signals))
        begun = False
        for segment in self.segments:
            skipped = max(0, first - round(segment.time * self.rate))
            for at in range(skipped, segment.length, step):
                samples = self._read(rows, segment, at, min(at + step, segment.length))
                yield Block(segment.time + at / self.rate, samples, begun and at == 0)
                begun = True

    def _end_of(self, segment: Segment) -> float:
        return segment.time + segment.length / self.rate

    def _index(self, seconds: float) -> int:
        if math.isnan(seconds) or seconds < 0:
            raise UserError(f"The time {seconds} s is not in the recording. Give 0 or later.")
        last = self.segments[-1]
        total = round(last.time * self.rate) + last.length
        return total if seconds >= self.duration else min(total, round(seconds * self.rate))

    def _check_amplitude(self) -> None:
        # Recordings often open with calibration or unplugged leads, so one bad look is not enough.
        segment = max(self.segments, key=lambda each: each.length)
        complaints = []
        for share in (0.1, 0.5, 0.9):
            first = int(share * max(0, segment.length - _AMPLITUDE_PROBE_SAMPLES))
            stop = min(segment.length, first + _AMPLITUDE_PROBE_SAMPLES)
            if complaint := amplitude_warning(self._read(self._eeg_rows, segment, first, stop)):
                complaints.append(complaint)
        if len(complaints) > 1:
            self.warnings.append(complaints[1])


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Open for plain unbuffered reads. A memory map would keep what was read resident."""
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            what = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise UserError(f"{path} is {what}. Give the path of one recording file.")
        with path.open("rb", buffering=0) as stream:
            yield stream
    except FileNotFoundError:
        raise UserError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise UserError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from error
