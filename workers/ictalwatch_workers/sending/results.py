"""Sends a bed's likelihood and chosen measures as an LSL stream. docs/closed-loop.md defines it.

It has no regular rate, so that no monitor, ours included, can take it for an amplifier. LSL has no
password, so nothing that describes the patient goes out.
"""

import math
import socket
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np
import pylsl

from ictalwatch.contract.analysis import HOP_S, LIKELIHOOD
from ictalwatch.contract.streams import Origin, Stream
from ictalwatch.pipeline import Pipeline, Result
from ictalwatch.pipeline.stage import Floats
from ictalwatch.ward.records import Stay
from ictalwatch_workers.acquisition.feed import Piece
from ictalwatch_workers.sending.outlet import open_outlet
from ictalwatch_workers.sending.stamps import Stamps

TYPE = "Measures"
FORMAT = 1
_FIRST = ("monitoring", "alarm", LIKELIHOOD)
# With no result for this long, a blank sample says so.
_QUIET_S = 1.0
_STALE_S = 2.0
_RETRY_S = 5.0


class _Layout(NamedTuple):
    origin: Origin
    speed: float
    channels: tuple[str, ...]
    units: dict[str, str]  # By measure.


class ResultOutlet:
    """Opening and closing an outlet take a while, so the pool does both."""

    def __init__(self, stay: Stay, pool: Executor) -> None:
        self._bed, self._stay, self._pool = stay.bed, stay.id, pool
        self._measures: tuple[str, ...] = ()
        self._layout: _Layout | None = None
        self._opening: Future[Any] | None = None
        self._stamps, self._host = Stamps(), socket.gethostname()
        self._monitoring = False
        self._opened = self._sent = -math.inf
        self.warning: str | None = None

    @property
    def is_wanted(self) -> bool:
        return bool(self._measures)

    def tend(self, measures: tuple[str, ...], monitoring: bool) -> None:
        """Call a few times a second. With no `measures` there is no stream."""
        self._monitoring, now = monitoring, pylsl.local_clock()
        if measures != self._measures:
            self._measures, self.warning = measures, None
            self.close()
        if self._opening and self._opening.done():
            error = self._opening.exception()
            self.warning = f"No results are sent over LSL. {error}" if error else None
            if error and now - self._opened > _RETRY_S:
                self.close()
        if self._layout and now - self._sent > _QUIET_S:
            width = len(_FIRST) + len(self._layout.units) * len(self._layout.channels)
            blank = np.full((1, width), np.nan)
            blank[0, 0] = 0
            self._send(blank, np.array([now]), now)

    def take(
        self, stream: Stream, pipeline: Pipeline, results: Sequence[Result], piece: Piece
    ) -> None:
        if not self._measures:
            return
        now = pylsl.local_clock()
        names = tuple(channel.name for channel in pipeline.layout.eeg)
        traces = pipeline.traces
        chosen = {name: traces[name].unit if name in traces else "" for name in self._measures}
        if (layout := _Layout(stream.origin, stream.speed, names, chosen)) != self._layout:
            self.close()
            self._layout, self._opened = layout, now
            self._opening = self._pool.submit(_open, self._bed, self._stay, layout)
        is_local = stream.host == self._host
        newest = self._stamps.newest(piece, pipeline.now / stream.speed, now, is_local)
        raised = min((one.raised for one in pipeline.open_episodes if one.seizure), default=np.inf)
        for result in results:
            stamps = newest - (pipeline.now - result.times) / stream.speed
            monitoring = result.armed & self._monitoring & (now - stamps < _STALE_S)
            highest = np.where(monitoring, np.fmax.reduce(result.values[LIKELIHOOD]), np.nan)
            absent = np.full(result.faults.shape, np.nan)
            values = (result.values.get(name, absent) for name in chosen)
            rows = np.vstack([monitoring, result.times >= raised, highest, *values])
            self._send(rows.T, stamps, now)

    def close(self) -> None:
        # liblsl closes an outlet when its last reference goes, which is this list's.
        held, self._opening, self._layout = [self._opening], None, None
        if held[0]:
            self._pool.submit(held.clear)

    def _send(self, rows: Floats, stamps: Floats, now: float) -> None:
        self._sent = now
        if self._opening and self._opening.done() and not self._opening.exception():
            with np.errstate(over="ignore"):
                samples = np.ascontiguousarray(rows, np.float32)
            self._opening.result().push_chunk(samples, stamps.tolist())


def _open(bed: str, stay: str, layout: _Layout) -> Any:
    # A replay's bed is named after its file, and a file may be named after a patient.
    name = f"ictalwatch {f'replay {stay}' if layout.origin == 'replay' else bed}"
    columns = dict.fromkeys(_FIRST, "") | {
        f"{measure}/{channel}": unit
        for measure, unit in layout.units.items()
        for channel in layout.channels
    }
    # An inlet reconnects by this: to the next worker, but never to another patient or layout.
    source_id = f"ictalwatch-{stay}-{sha256(repr([*columns]).encode()).hexdigest()[:8]}"
    info = pylsl.StreamInfo(name, TYPE, len(columns), pylsl.IRREGULAR_RATE, "float32", source_id)
    listing = info.desc().append_child("channels")
    for label, unit in columns.items():
        entry = listing.append_child("channel")
        for tag, text in (("label", label), ("unit", unit), ("type", "misc")):
            entry.append_child_value(tag, text)
    about = {"format": FORMAT, "stay": stay, "origin": layout.origin, "hop": HOP_S / layout.speed}
    ours = info.desc().append_child("ictalwatch")
    for tag, value in about.items():
        ours.append_child_value(tag, str(value))
    return open_outlet(info, layout.speed)
