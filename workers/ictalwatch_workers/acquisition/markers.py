"""Turns an LSL marker stream into a stay's bedside events."""

import math
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

from pylsl.util import LostError

from ictalwatch.contract.streams import Source, Stream, same_text
from ictalwatch.ward.markers import event_in
from ictalwatch.ward.records import EventKind
from ictalwatch_workers.acquisition.discovery import Directory, Unreachable, subscribe

# A stimulus program can send hundreds a second, which are no bedside events.
_MOST_A_MINUTE = 120


class Marker(NamedTuple):
    kind: EventKind
    text: str
    # On the clock of the signal's sender; None if it came from another computer.
    stamp: float | None


def companion_id(source_id: str) -> str:
    """The source id of the marker stream that goes with a replay."""
    return f"{source_id}-markers"


def interpret(value: object) -> tuple[EventKind, str]:
    return event_in(value.decode(errors="replace") if isinstance(value, bytes) else f"{value:g}")


class MarkerFeed:
    def __init__(self, directory: Directory, pool: Executor) -> None:
        self._directory, self._pool = directory, pool
        self._opening: Future[tuple[Any, Stream]] | None = None
        self._inlet: Any = None
        self._same_clock = False
        self._kept, self._minute = 0, -math.inf
        self.warning: str | None = None

    def pull(self, source: Source, signal: Stream, speed: float, now: float) -> list[Marker]:
        if self._inlet is None:
            self._connect(source, signal)
            return []
        try:
            values, stamps = self._inlet.pull_chunk(0.0, 256, as_numpy=True)
        except LostError:
            self._inlet = None
            return []
        if now - self._minute > 60:
            self._minute, self._kept, self.warning = now, 0, None
        kept = min(len(stamps), max(0, int(_MOST_A_MINUTE * speed) - self._kept))
        self._kept += kept
        if kept < len(stamps):
            self.warning = f"Markers beyond {_MOST_A_MINUTE} a minute are left out."
        return [
            Marker(*interpret(row[0]), float(stamp) if self._same_clock else None)
            for row, stamp in zip(values[:kept], stamps[:kept], strict=True)
        ]

    def close(self) -> None:
        # Closing an inlet waits for its threads, so let the pool drop the last reference.
        held, self._inlet, self._opening = [self._inlet, self._opening], None, None
        self._pool.submit(held.clear)

    def _connect(self, source: Source, signal: Stream) -> None:
        if self._opening:
            if self._opening.done():
                opening, self._opening = self._opening, None
                try:
                    self._inlet, stream = opening.result()
                except Unreachable:
                    return
                self._same_clock, self.warning = stream.host == signal.host, None
            return
        listed = self._directory.streams.values()
        if source.markers:
            matches = [
                one for one in listed if not one.is_signal and same_text(one.name, source.markers)
            ]
            if len(matches) != 1:
                self.warning = (
                    f"{len(matches)} marker streams are named {source.markers!r}, so no markers "
                    "are recorded. There must be exactly one."
                )
        else:
            companion = companion_id(signal.source_id)
            matches = [one for one in listed if one.source_id == companion and not one.is_signal]
        if len(matches) == 1:
            self._opening = self._pool.submit(self._open, matches[0].uid)

    def _open(self, uid: str) -> tuple[Any, Stream]:
        inlet, stream = self._directory.open(uid)
        subscribe(inlet)
        return inlet, stream
