"""A stay's EEG and trends on disk. docs/archive.md describes the files."""

from ictalwatch.archive.reader import Archive
from ictalwatch.archive.stored_recording import DatedRecording, StoredRecording
from ictalwatch.archive.trends import Series, Trends
from ictalwatch.archive.writer import ArchiveWriter

__all__ = ["Archive", "ArchiveWriter", "DatedRecording", "Series", "StoredRecording", "Trends"]
