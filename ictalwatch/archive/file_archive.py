"""The archive of a file's stay: its trends are stored, and its EEG is read from the file."""

import threading
from collections.abc import Sequence
from pathlib import Path

from ictalwatch.archive.reader import Archive, check_span
from ictalwatch.archive.stored_recording import DatedRecording
from ictalwatch.errors import UserError
from ictalwatch.recordings import read
from ictalwatch.recordings.identity import fingerprint
from ictalwatch.recordings.recording import Recording, Samples, Segment
from ictalwatch.ward.opened_files import OpenedFile


class FileArchive(Archive):
    """Opens the file on first use, and again if it has changed. Threads may share one."""

    def __init__(self, folder: Path, file: OpenedFile) -> None:
        super().__init__(folder)
        self.file = file
        self._path = file.place(folder.parent.parent)
        # Not every format's library can read on two threads at once.
        self.lock = threading.RLock()
        self._opened: tuple[int, Recording] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """Another process opens the file for itself."""
        return FileArchive, (self.folder, self.file)

    def span(self) -> tuple[float, float]:
        return self.file.origin, self.file.origin + self.file.duration

    def recording(self, start: float, end: float) -> DatedRecording | None:
        check_span(start, end)
        whole, origin = self.whole(), self.file.origin
        parts = []
        for segment in whole.segments:
            first, stop = (
                min(max(round((time - origin - segment.time) * whole.rate), 0), segment.length)
                for time in (start, end)
            )
            parts += [(segment, first, stop)] if first < stop else []
        with self.lock:
            return _Part(self, whole, parts) if parts else None

    def whole(self) -> Recording:
        """Raises UserError if the file is gone, or no longer holds what was opened."""
        with self.lock:
            try:
                modified = self._path.stat().st_mtime_ns
            except OSError as error:
                raise UserError(
                    f"{self.file.name} cannot be read where it was opened: {error.strerror}. Put "
                    "it back, or open it in its new place with `ictalwatch review`."
                ) from None
            if self._opened is None or self._opened[0] != modified:
                self._opened = modified, self._read()
            return self._opened[1]

    def _read(self) -> Recording:
        try:
            recording = read(self._path, **self.file.options)
        except UserError as error:
            raise UserError(str(error).replace(f"{self._path.parent}/", "")) from None
        if fingerprint(recording) != self.file.fingerprint:
            raise UserError(
                f"{self.file.name} has changed since it was opened, so this review no longer fits "
                "it. Put the old file back, or open the new one."
            )
        return recording


class _Part(DatedRecording):
    def __init__(
        self, archive: FileArchive, whole: Recording, parts: Sequence[tuple[Segment, int, int]]
    ) -> None:
        self._whole, self._lock = whole, archive.lock
        begins = parts[0][0].time + parts[0][1] / whole.rate
        self._sources: dict[Segment, tuple[Segment, int]] = {}
        offset = 0
        for segment, first, stop in parts:
            time = segment.time + first / whole.rate - begins
            self._sources[Segment(time, offset, stop - first)] = segment, first
            offset += stop - first
        origin = archive.file.origin + begins
        super().__init__(whole.path, whole.signals, whole.rate, list(self._sources), origin, [])

    def _read(self, rows: Sequence[int], segment: Segment, first: int, stop: int) -> Samples:
        source, skipped = self._sources[segment]
        with self._lock:
            return self._whole.read_segment(rows, source, skipped + first, skipped + stop)
