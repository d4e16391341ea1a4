"""XDF, the format of LabRecorder."""

from ictalwatch.recordings.xdf.chunks import MAGIC
from ictalwatch.recordings.xdf.reader import read_xdf

__all__ = ["MAGIC", "read_xdf"]
