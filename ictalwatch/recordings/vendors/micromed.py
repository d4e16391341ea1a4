"""Micromed's .TRC, read through Neo."""

import threading
from bisect import bisect_right
from datetime import timedelta
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from ictalwatch.contract.channels import describe_channels
from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import check_signal_count
from ictalwatch.recordings.options import settled_rate
from ictalwatch.recordings.recording import Annotation, Samples, opened
from ictalwatch.recordings.sampled import Source
from ictalwatch.recordings.signals import Column
from ictalwatch.recordings.timestamps import Timeline
from ictalwatch.recordings.vendors.catalogue import Vendor

_CHANNEL_COUNT_AT = 142
# Neo's names for the units that are no prefix of a volt.
_UNITS = {"1": "V", "dimensionless": ""}


def source_of(path: Path, vendor: Vendor, given: float | None, warnings: list[str]) -> Source:
    with opened(path) as stream:
        stream.seek(_CHANNEL_COUNT_AT)
        count = int.from_bytes(stream.read(2), "little")
    check_signal_count(count, path)
    reader = vendor.load_reader(path)(str(path.absolute()))
    with vendor.explaining(path):
        reader.parse_header()
        parts = range(reader.segment_count(0))
        sizes = [int(reader.get_signal_size(0, part, 0)) for part in parts]
        times = [float(reader.segment_t_start(0, part)) for part in parts]
        stated = float(reader.get_signal_sampling_rate(0))
    if min(sizes) < 0:
        raise UserError(f"{path} is cut: it ends before its last part begins. Copy it again.")
    rate = settled_rate(stated, given, path, warnings)
    edges = [0, *accumulate(sizes)]
    timeline = Timeline.of_parts(rate, edges[-1], dict(zip(edges, times, strict=False)), warnings)
    lock = threading.Lock()

    def fetch(first: int, stop: int) -> Samples:
        pieces = []
        with lock, vendor.explaining(path):
            for part in range(bisect_right(edges, first) - 1, bisect_right(edges, stop - 1)):
                span = (
                    max(first, edges[part]) - edges[part],
                    min(stop, edges[part + 1]) - edges[part],
                )
                if sizes[part]:
                    counts = reader.get_analogsignal_chunk(0, part, *span, stream_index=0)
                    pieces.append(reader.rescale_signal_raw_to_float(counts, "float64", 0))
        return np.vstack(pieces).T

    with vendor.explaining(path):
        began = reader.raw_annotations["blocks"][0]["rec_datetime"] + timedelta(seconds=times[0])
        return Source(_columns(reader), timeline, fetch, _notes(reader, timeline), began)


def _columns(reader: Any) -> list[Column]:
    """A signal is one input against another, which is usually the common reference G2."""
    described = reader.raw_annotations["blocks"][0]["segments"][0]["signals"][0]
    columns = []
    for signal, against in zip(
        reader.header["signal_channels"], described["__array_annotations__"]["ground"], strict=True
    ):
        name, unit = str(signal["name"]).strip(), str(signal["units"])
        is_pair = describe_channels([f"{name}-{against}"])[0].reference is not None
        columns.append(Column(f"{name}-{against}" if is_pair else name, _UNITS.get(unit, unit)))
    return columns


def _notes(reader: Any, timeline: Timeline) -> list[Annotation]:
    """Neo counts an event's samples from the first part's start, with the pauses closed up."""
    first, notes = reader.info_segments[0], []
    for part in range(reader.segment_count(0)):
        for row, (name, *_) in enumerate(reader.header["event_channels"]):
            places, lengths, texts = reader.get_event_timestamps(0, part, row)
            onsets = timeline.time_of(places.astype(np.int64) - sum(first)).tolist()
            lengths = np.zeros(len(onsets)) if lengths is None else lengths / timeline.rate
            for onset, length, text in zip(onsets, lengths.tolist(), texts.tolist(), strict=True):
                text = text.partition("\0")[0].strip()
                notes.append(
                    Annotation(onset, length, text if name == "Note" else f"{name} {text}")
                )
    return notes
