"""Pulls one stream's samples, and hands them on in microvolts, cut at every gap.

A few lost samples are no gap: blanks take their place.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictalwatch.contract.devices import ready_made
from ictalwatch.contract.gaps import lost_samples
from ictalwatch.contract.streams import Stream
from ictalwatch_workers.acquisition.clocks import RateMeter
from ictalwatch_workers.acquisition.discovery import buffer_seconds
from ictalwatch_workers.acquisition.loss import LossMeter
from ictalwatch_workers.acquisition.ring import Ring
from ictalwatch_workers.acquisition.scale import Scale
from ictalwatch_workers.acquisition.timeline import Timeline

# Also the most that one bed takes in one turn, so that a fast replay cannot starve the others.
_RING_S, _SHORTEST_RING_S, _RING_CHANNEL_S = 8, 2, 64
_OVERDUE_S = 0.2
_UNUSABLE_STAMPS = (
    "The stream's timestamps are not in seconds, so they are ignored, and lost samples cannot be "
    "noticed. Stamp with LSL's local_clock() in the sender."
)


class Piece(NamedTuple):
    """`jump` is None if it follows the last piece; else the seconds between, or NaN if unknown."""

    samples: NDArray[np.float64]
    jump: float | None
    last_stamp: float
    age_s: float  # How long ago its newest sample reached this computer, at most.


class Feed:
    def __init__(self, inlet: Any, stream: Stream) -> None:
        self.rate_meter = RateMeter(stream.rate)
        self.buffer_used = 0.0  # The share of liblsl's buffer that was left unread.
        self.speed = stream.speed  # A replay's may change.
        self._inlet = inlet
        ring_s = min(max(_RING_CHANNEL_S / stream.channel_count, _SHORTEST_RING_S), _RING_S)
        self._ring = Ring(int(ring_s * stream.rate), stream.channel_count, inlet.np_dtype)
        self._timeline = Timeline(stream.rate, stream.speed, exact=stream.origin != "amplifier")
        self._pulled = -math.inf
        self._waiting = 0  # Samples that were left for a later turn.
        self.arrived = -math.inf  # When the newest sample was first seen.
        self.loss_meter = LossMeter()
        self.read_as(stream)

    @property
    def warnings(self) -> list[str]:
        return self._unnamed + self.scale.warnings + [_UNUSABLE_STAMPS] * self._timeline.unusable

    @property
    def unread_s(self) -> float:
        return float(self._inlet.samples_available() / self.stream.rate)

    @property
    def waiting_s(self) -> float:
        """The signal that the last pull left for a later turn."""
        return self._waiting / self.stream.rate

    def read_as(self, stream: Stream) -> None:
        """Go on with another setup of the same stream. No sample is lost."""
        self.stream, self.scale, self._unnamed = stream, Scale(stream), _unnamed(stream)
        self._begun = False

    def pull(self, now: float, wanted_s: float = 0.0) -> list[Piece]:
        """Leaves less than `wanted_s` for a later turn. Raises LostError if the sender has gone."""
        # Asking is twenty times cheaper than an empty pull, but only a pull notices a lost sender.
        wanted = max(1, int(wanted_s * self.stream.rate) - len(self._ring) - 1)
        overdue = now - self._pulled >= wanted_s + _OVERDUE_S
        seen, self._waiting = self._waiting, 0
        if not overdue and (available := self._inlet.samples_available()) < wanted:
            self._waiting, self.arrived = available, now if available > seen else self.arrived
            return []
        self._pulled, pulled = now, 0
        while len(room := self._ring.room()):
            _, stamps = self._inlet.pull_chunk(0.0, len(room), room, as_numpy=True)
            self._ring.commit(stamps)
            pulled += len(stamps)
            if len(stamps) < len(room):
                break
        if not pulled:
            self.buffer_used = 0.0
            return []
        self.arrived = now if pulled > seen else self.arrived
        unread = 0 if len(room) else self._inlet.samples_available()
        self.buffer_used = unread / self.stream.rate / buffer_seconds(self.speed)
        if self.scale.factors is None and len(self._ring) >= self.scale.needs:
            self.scale.judge(self._ring.peek().T.astype(np.float64))
        pieces: list[Piece] = []
        blanks = 0
        if self.scale.factors is not None:
            pieces, blanks = self._take(unread, now - self.arrived)
        if self.stream.origin == "amplifier" and not unread:
            # Loss that can be bridged has a warning of its own, and is no wrong rate.
            bridged = 0 if self.loss_meter.too_much else blanks
            self.rate_meter.observe(pulled + bridged, self.arrived)
        return pieces

    def _take(self, unread: int, waited_s: float) -> tuple[list[Piece], int]:
        """The pieces that can be judged by now, and how many blanks they were given."""
        stream, stamps = self.stream, self._ring.stamps()
        runs: list[tuple[list[NDArray[np.float64]], float | None, int]] = []
        taken = blanks = 0
        for count, jump in self._timeline.split(stamps):
            values = self._ring.take(count).T
            rescaled = self.scale.revise(values)
            parts, taken = [values * self.scale.factors], taken + count
            if rescaled or not self._begun:
                jump, self._begun = math.nan, True
            if jump is not None and (lost := lost_samples(jump, stream.rate)) is not None:
                parts.insert(0, np.full((stream.channel_count, lost), np.nan))
                jump, blanks = None, blanks + lost
            if jump is None and runs:
                earlier, jump, _ = runs.pop()
                parts = earlier + parts
            runs.append((parts, jump, taken))
        pieces = []
        for parts, jump, end in runs:
            samples = parts[0] if len(parts) == 1 else np.hstack(parts)
            blank = np.count_nonzero(np.isnan(samples[0]))
            if blank:  # Only what every channel lacks was lost.
                blank = np.count_nonzero(np.isnan(np.fmax.reduce(samples)))
            self.loss_meter.observe(
                samples.shape[1] / stream.rate, blank / stream.rate, self._timeline.late_s
            )
            age = waited_s + (len(stamps) - end + unread) / stream.rate / self.speed
            pieces.append(Piece(samples, jump, stamps[end - 1], age))
        return pieces, blanks


def _unnamed(stream: Stream) -> list[str]:
    if stream.setup and stream.setup.labels:
        return []
    remedy = "Seizures are then missed more often. Name them under Channels on the bed's page."
    if not stream.is_labelled:
        return [
            f"The stream labels {sum(map(bool, stream.labels))} of its {stream.channel_count} "
            f"channels, so they are numbered and have no montage. {remedy}"
        ]
    placed = any(channel.electrode for channel in stream.channels)
    if not placed and ready_made(stream):
        return [f"The stream only numbers its inputs, so they have no montage. {remedy}"]
    return []
