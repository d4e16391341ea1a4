"""When a recording began, and whether two are the same."""

from datetime import UTC, datetime
from hashlib import sha256

import numpy as np

from ictalwatch.recordings.recording import Recording

# What EDF writes in place of a start that is unknown or was removed.
_NO_START = datetime(1985, 1, 1, tzinfo=UTC).timestamp()
_PROBES, _PROBE_SAMPLES = 8, 64


def origin_of(recording: Recording) -> float:
    """A file's clock names no zone. Taking it for UTC keeps its times as they were written."""
    return recording.start.replace(tzinfo=UTC).timestamp() if recording.start else _NO_START


def has_clock(recording: Recording) -> bool:
    return origin_of(recording) != _NO_START


def fingerprint(recording: Recording) -> str:
    """Of its length and a few samples. Rounded, so that another machine gets the same."""
    digest = sha256(repr((len(recording.signals), round(recording.duration, 2))).encode())
    segment, rows = recording.segments[0], range(len(recording.signals))
    for first in np.linspace(0, segment.length, _PROBES, endpoint=False, dtype=int).tolist():
        stop = min(first + _PROBE_SAMPLES, segment.length)
        samples = np.nan_to_num(recording.read_segment(rows, segment, first, stop))
        digest.update((samples.round(2) + 0.0).tobytes())
    return digest.hexdigest()[:16]
