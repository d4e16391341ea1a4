"""Puts one bed's EEG, trends and saved state on disk, without ever making the analysis wait."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ictalwatch.archive import Archive, ArchiveWriter
from ictalwatch.archive.analysed import analysed_since
from ictalwatch.contract.spans import Interval
from ictalwatch.contract.streams import Stream
from ictalwatch.store.folder import DataFolder
from ictalwatch_bus.clock import Clock
from ictalwatch_workers.bed.checkpoint import Checkpoint

_SLOW_S = 5.0


class LeftBehind(NamedTuple):
    """What a stay's last owner left."""

    checkpoint: Checkpoint | None
    analysed: list[Interval]  # That it never put on record.


class Recorder:
    """`left_behind` and `flush` touch the disk, so keep them off the analysis thread."""

    def __init__(self, folder: DataFolder, stay: str, epoch: int, clock: Clock) -> None:
        self._clock = clock
        self._folder, self._stay, self._epoch = folder, stay, epoch
        self.archive = Archive(folder.of(stay))
        self._writers: deque[ArchiveWriter] = deque()
        self._unsaved: deque[Checkpoint] = deque(maxlen=1)
        self._error: str | None = None
        self._flushed = self._clock.monotonic()

    @property
    def problem(self) -> str | None:
        slow = self._clock.monotonic() - self._flushed > _SLOW_S
        return self._error or ("the disk does not keep up" if slow else None)

    def left_behind(self, recorded_until: float) -> LeftBehind:
        analysed = []
        with suppress(OSError):
            analysed = analysed_since(self.archive, recorded_until)
        return LeftBehind(self._checkpoint(), analysed)

    def _checkpoint(self) -> Checkpoint | None:
        """The archive is written more often, so it knows the signal's end best."""
        with suppress(OSError):
            for checkpoint in filter(
                None, map(Checkpoint.decode, self._folder.saved_states(self._stay))
            ):
                recorded = self.archive.span()
                end = max(checkpoint.signal_end, recorded[1]) if recorded else checkpoint.signal_end
                return replace(checkpoint, signal_end=end)
        return None

    def begin(self, stream: Stream, units: Sequence[str]) -> ArchiveWriter:
        folder = self._folder.of(self._stay)
        self._writers.append(
            ArchiveWriter(folder, self._epoch, stream.channels, stream.rate, units)
        )
        return self._writers[-1]

    def save(self, checkpoint: Checkpoint) -> None:
        self._unsaved.append(checkpoint)

    def flush(self, last: bool = False) -> None:
        try:
            while len(self._writers) > (0 if last else 1):
                self._writers.popleft().close()
            if self._writers:
                self._writers[0].flush()
            if self._unsaved:
                self._folder.save_state(self._stay, self._epoch, self._unsaved[0].encode())
                self._unsaved.clear()
            self._error = None
        except OSError as error:
            self._error = error.strerror or str(error)
        self._flushed = self._clock.monotonic()
