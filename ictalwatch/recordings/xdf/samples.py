"""The samples in a stream's chunks. Each has a flag, then a time stamp if the flag is set."""

import struct
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ictalwatch.errors import UserError
from ictalwatch.recordings.recording import Samples, opened
from ictalwatch.recordings.xdf.chunks import counted
from ictalwatch.recordings.xdf.stream import Stream

_PIECE_BYTES = 2**18
_BATCH_SAMPLES = 2**14
_MOST_MARKER_BYTES = 2**24


class NumericSamples:
    """`scan` once; then any stretch can be fetched. A long chunk is taken in pieces."""

    def __init__(self, path: Path, stream: Stream) -> None:
        assert stream.dtype is not None
        self._file, self._stream, self._dtype = path.absolute(), stream, stream.dtype
        self._bytes = stream.width * stream.dtype.itemsize
        self._starts, self._places = array("q", [0]), array("q")
        self.damaged = False

    @property
    def length(self) -> int:
        return self._starts[-1]

    def scan(self, file: BinaryIO) -> Iterator[Samples]:
        """The stamps of all readable samples in batches, on the recorder's clock."""
        batch: list[Samples] = []
        done, last = 0, np.nan
        for stamps in self._raw_stamps(file):
            batch.append(stamps)
            if self.length - done >= _BATCH_SAMPLES:
                whole, last = self._completed(batch, done, last)
                yield whole
                batch, done = [], self.length
        if batch:
            yield self._completed(batch, done, last)[0]

    def fetch(self, first: int, stop: int) -> Samples:
        begin, pieces = bisect_right(self._starts, first) - 1, []
        with opened(self._file) as file:
            for index in range(begin, bisect_right(self._starts, stop - 1)):
                position, size = self._places[2 * index : 2 * index + 2]
                count = self._starts[index + 1] - self._starts[index]
                file.seek(position)
                raw = file.read(size)
                ends = self._ends(raw, count)
                if len(ends) < count:
                    raise UserError(f"{self._file} changed while it was being read. Open it again.")
                pieces.append(_before(raw, ends, self._bytes).view(self._dtype))
        skipped = first - self._starts[begin]
        with np.errstate(invalid="ignore"):
            return np.vstack(pieces)[skipped : skipped + stop - first].T.astype(np.float64)

    def _raw_stamps(self, file: BinaryIO) -> Iterator[Samples]:
        most = max(1, _PIECE_BYTES // (self._bytes + 9))
        chunks = iter(self._stream.chunks)
        for position, size, count in zip(chunks, chunks, chunks, strict=True):
            while count:
                wanted = min(count, most)
                file.seek(position)
                raw = file.read(min(size, wanted * (self._bytes + 9)))
                ends = self._ends(raw, wanted)
                if len(ends) < wanted or (wanted == count and ends[-1] != size):
                    self.damaged = True
                    break
                used = int(ends[-1])
                self._places.extend((position, used))
                self._starts.append(self.length + wanted)
                stamped = np.diff(ends, prepend=0) > self._bytes + 1
                stamps = np.full(wanted, np.nan)
                if stamped.any():
                    stamps[stamped] = _before(raw, ends[stamped] - self._bytes, 8).view("<f8")[:, 0]
                yield stamps
                position, size, count = position + used, size - used, count - wanted

    def _ends(self, raw: bytes, count: int) -> NDArray[np.int64]:
        """Where each sample ends, as far as they are whole."""
        for flag in (8, 0):
            step = 1 + flag + self._bytes
            if len(raw) >= count * step and raw[: count * step : step].count(flag) == count:
                return np.arange(1, count + 1) * step
        ends, at = [], 0
        for _ in range(count):
            if at >= len(raw) or raw[at] not in (0, 8):
                break
            at += 1 + raw[at] + self._bytes
            ends.append(at)
        return np.array(ends if at <= len(raw) else ends[:-1], np.int64)

    def _completed(self, batch: list[Samples], done: int, last: float) -> tuple[Samples, float]:
        """A sample without a stamp comes one nominal step after the one before it."""
        stamps = np.concatenate([[last], *batch])
        with np.errstate(invalid="ignore"):
            known = np.abs(stamps) < 1e12
        indices = np.arange(stamps.size)
        latest = np.maximum.accumulate(np.where(known, indices, 0))
        step = 1 / self._stream.rate if self._stream.rate else 0.0
        stamps = (stamps[latest] + (indices - latest) * step)[1:]
        return self._stream.on_recorder_clock(stamps, done + indices[:-1]), float(stamps[-1])


def _before(raw: bytes, ends: NDArray[np.int64], size: int) -> NDArray[np.uint8]:
    """The `size` bytes before each of `ends`."""
    windows = np.ndarray((len(raw) - size + 1, size), np.uint8, raw, strides=(1, 1))
    picked: NDArray[np.uint8] = windows[ends - size]
    return picked


def text_samples(file: BinaryIO, stream: Stream) -> Iterator[tuple[float, str]]:
    """Stamps on the sender's clock. ValueError at damage, which loses the rest of the stream."""
    stamp = np.nan
    chunks = iter(stream.chunks)
    for position, size, count in zip(chunks, chunks, chunks, strict=True):
        file.seek(position)
        raw, at = file.read(min(size, _MOST_MARKER_BYTES)), 0
        for _ in range(count):
            if raw[at : at + 1] == b"\x08" and at + 9 <= len(raw):
                (stamp,), at = struct.unpack_from("<d", raw, at + 1), at + 9
            else:
                stamp, at = stamp + (1 / stream.rate if stream.rate else 0.0), at + 1
            parts = []
            for _ in range(stream.width):
                length, at = counted(raw, at)
                parts.append(raw[at : at + length].decode(errors="replace"))
                at += length
            yield stamp, " ".join(filter(None, parts))
