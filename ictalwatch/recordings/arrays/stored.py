"""An array that stays on disk, in its own file or unpacked into a temporary one."""

import math
import tempfile
import threading
import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import EXPORT_AGAIN
from ictalwatch.recordings.recording import Samples, opened

MAX_UNPACKED_BYTES = 2**32
MAX_VARIABLES = 10_000
# Deflate cannot do better, so a header that claims more is lying.
_BEST_COMPRESSION = 1032


class Plain:
    def __init__(self, path: Path) -> None:
        self._file = path.absolute()

    def read(self, places: Iterable[int], size: int) -> bytes:
        with opened(self._file) as stream:
            pieces = []
            for place in places:
                stream.seek(place)
                pieces.append(stream.read(size))
        if any(len(piece) < size for piece in pieces):
            raise UserError(f"{self._file} became shorter while it was being read. Open it again.")
        return b"".join(pieces)


class Unpacked:
    """A nameless file, which the system removes however the process ends."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the recording)
        weakref.finalize(self, self._file.close)
        self.size = 0

    def append(self, pieces: Iterable[bytes], promised: int, packed: int) -> int:
        """The position at which the `promised` bytes now begin."""
        start = self.size
        if promised > _BEST_COMPRESSION * packed:
            raise promises_too_much(self._path)
        if start + promised > MAX_UNPACKED_BYTES:
            raise UserError(
                f"{self._path} unpacks to over {MAX_UNPACKED_BYTES >> 30} GB. Save it without "
                "compression, or as EDF."
            )
        self._file.seek(start)
        for piece in pieces:
            self._write(piece[: start + promised - self.size])
            if self.size == start + promised:
                return start
        raise promises_too_much(self._path)

    def _write(self, piece: bytes) -> None:
        try:
            self.size += self._file.write(piece)
            self._file.flush()
        except OSError as error:
            raise UserError(
                f"{self._path} cannot be unpacked in {tempfile.gettempdir()}: {error.strerror}. "
                "Make room there, or set TMPDIR to another folder."
            ) from None

    def read(self, places: Iterable[int], size: int) -> bytes:
        with self._lock:
            pieces = []
            for place in places:
                self._file.seek(place)
                pieces.append(self._file.read(size))
        return b"".join(pieces)


@dataclass(frozen=True)
class StoredArray:
    """`by_column` is Fortran's and MATLAB's order."""

    storage: Plain | Unpacked
    position: int
    dtype: np.dtype[np.generic]
    shape: tuple[int, ...]
    by_column: bool

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def whole(self) -> Samples:
        return self._floats([self.position], self.size)

    def stretch(self, channel_axis: int, first: int, stop: int) -> Samples:
        """(channels, samples) of a two-dimensional array."""
        channels, length = self.shape[channel_axis], self.shape[1 - channel_axis]
        step = self.dtype.itemsize
        if self.by_column == (channel_axis == 0):
            places = [self.position + first * channels * step]
            return self._floats(places, (stop - first) * channels).reshape(-1, channels).T
        places = [self.position + (row * length + first) * step for row in range(channels)]
        return self._floats(places, stop - first).reshape(channels, -1)

    def _floats(self, places: list[int], count: int) -> Samples:
        raw = self.storage.read(places, count * self.dtype.itemsize)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.frombuffer(raw, self.dtype).astype(np.float64)


# Numbers, or the texts of a list of strings.
Variables = dict[str, StoredArray | list[str]]


def promises_too_much(path: Path) -> UserError:
    return UserError(
        f"{path} is cut or damaged: a header promises more than the file holds. {EXPORT_AGAIN}"
    )
