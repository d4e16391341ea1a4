"""An MNE `Raw` as a source of samples, whether it came from a file or from a program."""

import math
import re
import threading
from collections.abc import Mapping
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from ictalwatch.recordings.recording import Annotation, Samples
from ictalwatch.recordings.sampled import Source
from ictalwatch.recordings.signals import Column
from ictalwatch.recordings.timestamps import Timeline

_TYPES = ("eeg", "seeg", "ecog", "dbs", "ecg", "eog", "emg", "stim")
_FIFF_VOLT = 107
_BREAK = re.compile(r"(edge )?boundary|new segment/?|bad_acq_skip", re.IGNORECASE)


def raw_source(
    raw: Any, rate: float, times: Mapping[int, float], warnings: list[str], reject: bool = False
) -> Source:
    """`times` are the seconds at which some samples were taken, which show the pauses.

    With `reject`, what a `BAD_` annotation covers is blank.
    """
    breaks = breaks_of(raw, rate)
    timeline = Timeline.of_parts(rate, int(raw.n_times), times, warnings)
    if joined := [index for index in breaks if index not in times or 0 not in times]:
        warnings.append(
            f"The recording was paused or cut in {len(joined)} places, first at "
            f"{joined[0] / rate:g} s. The parts are joined, so later times of day may be early."
        )
    lock = threading.Lock()
    options = {"reject_by_annotation": "NaN" if reject else None, "verbose": "error"}

    def fetch(first: int, stop: int) -> Samples:
        # MNE misplaces Nihon Kohden samples when one read crosses a pause.
        edges = [first, *(index for index in breaks if first < index < stop), stop]
        with lock:
            return np.hstack([raw.get_data(start=a, stop=b, **options) for a, b in pairwise(edges)])

    start = raw.info["meas_date"]
    if start is not None:
        start = start.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    notes = [note._replace(onset=timeline.with_pauses(note.onset)) for note in _notes(raw)]
    return Source(_columns(raw), timeline, fetch, notes, start)


def breaks_of(raw: Any, rate: float) -> list[int]:
    """The samples that do not follow the one before."""
    marked = {math.ceil(n.onset * rate - 0.01) for n in _notes(raw) if _BREAK.fullmatch(n.text)}
    return sorted(index for index in marked if 0 < index < raw.n_times)


def _notes(raw: Any) -> list[Annotation]:
    marks = raw.annotations
    return [
        Annotation(round(float(onset - raw.first_time), 6), float(duration), str(text))
        for onset, duration, text in zip(
            marks.onset, marks.duration, marks.description, strict=True
        )
        if math.isfinite(onset + duration)
    ]


def _columns(raw: Any) -> list[Column]:
    return [
        Column(
            channel["ch_name"],
            "V" if channel["unit"] == _FIFF_VOLT or kind == "eeg" else "",
            kind if kind in _TYPES else "other",
            channel["ch_name"] in raw.info["bads"],
        )
        for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ]
