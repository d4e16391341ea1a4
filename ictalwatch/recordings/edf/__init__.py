"""EDF, EDF+C, EDF+D, BDF and BDF+."""

from ictalwatch.recordings.edf.header import looks_like_edf
from ictalwatch.recordings.edf.reader import EdfRecording

__all__ = ["EdfRecording", "looks_like_edf"]
