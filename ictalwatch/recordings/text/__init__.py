"""Recordings in CSV, TSV and plain text: a row for each sample, a column for each channel."""

from ictalwatch.recordings.text.reader import read_text

__all__ = ["read_text"]
