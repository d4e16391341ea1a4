"""A stay's EEG and trends on disk. docs/archive.md describes the files."""

from ictalwatch.recordings.archive.reader import Archive
from ictalwatch.recordings.archive.stored_recording import StoredRecording
from ictalwatch.recordings.archive.trends import Series, Trends
from ictalwatch.recordings.archive.writer import ArchiveWriter

__all__ = ["Archive", "ArchiveWriter", "Series", "StoredRecording", "Trends"]
