"""Pulls one stream's samples, and hands them on in microvolts, cut at every gap."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictalwatch.contract.streams import Stream
from ictalwatch.contract.units import microvolts_per
from ictalwatch.recordings.scale import microvolt_factors
from ictalwatch_workers.acquisition.clocks import RateMeter
from ictalwatch_workers.acquisition.discovery import buffer_seconds
from ictalwatch_workers.acquisition.ring import Ring
from ictalwatch_workers.acquisition.timeline import Timeline

# Also the most that one bed takes in one turn, so that a fast replay cannot starve the others.
_RING_S = 8
_PULL_ANYWAY_S = 0.3


class Piece(NamedTuple):
    """`jump` is None if it follows the last piece; else the seconds between, or NaN if unknown."""

    samples: NDArray[np.float64]
    jump: float | None
    last_stamp: float
    age_s: float  # How long ago its newest sample reached this computer, at most.


class Feed:
    def __init__(self, inlet: Any, stream: Stream, unit: str | None) -> None:
        self.stream = stream
        self.rate_meter = RateMeter(stream.rate)
        self.buffer_used = 0.0  # The share of liblsl's buffer that was left unread.
        self._inlet = inlet
        self._ring = Ring(int(_RING_S * stream.rate), stream.channel_count, inlet.np_dtype)
        self._timeline = Timeline(stream.rate, stream.speed, exact=stream.origin != "amplifier")
        self._begun = False
        self._pulled = -math.inf
        self._unit = unit
        self._to_microvolts: NDArray[np.float64] | None = None
        self.units: list[str] = []
        self.warnings: list[str] = []

    def pull(self, now: float, wanted_s: float = 0.0) -> list[Piece]:
        """Leaves less than `wanted_s` for a later turn. Raises LostError if the sender has gone."""
        # Asking is twenty times cheaper than an empty pull, but only a pull notices a lost sender.
        wanted = max(1, int(wanted_s * self.stream.rate) - len(self._ring) - 1)
        if now - self._pulled < _PULL_ANYWAY_S and self._inlet.samples_available() < wanted:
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
        per_second = self.stream.rate * self.stream.speed
        unread = 0 if len(room) else self._inlet.samples_available()
        self.buffer_used = unread / self.stream.rate / buffer_seconds(self.stream.speed)
        if self.stream.origin == "amplifier" and not unread:
            self.rate_meter.observe(pulled, now)
        if self._to_microvolts is None:
            self._to_microvolts = self._settle_scale()
        if self._to_microvolts is None:
            return []

        pieces, stamps, taken = [], self._ring.stamps(), 0
        for count, jump in self._timeline.split(stamps):
            samples = self._ring.take(count).T * self._to_microvolts
            taken += count
            age = (len(self._ring) + unread) / per_second
            pieces.append(Piece(samples, jump if self._begun else np.nan, stamps[taken - 1], age))
            self._begun = True
        return pieces

    def _settle_scale(self) -> NDArray[np.float64] | None:
        """None while the unit is unknown, and too little has arrived to judge it by."""
        stream, channels = self.stream, self.stream.channels
        declared = stream.units if len(stream.units) == len(channels) else [""] * len(channels)
        eeg_units = (
            unit for unit, one in zip(declared, channels, strict=True) if one.kind == "eeg"
        )
        known = self._unit or all(map(microvolts_per, eeg_units))
        if not known and len(self._ring) < stream.rate:
            return None
        waiting, warnings = self._ring.peek().T.astype(np.float64), []
        if len(stream.labels) != len(channels) or not any(stream.labels):
            warnings.append(
                f"The stream labels {sum(map(bool, stream.labels))} of its {len(channels)} "
                "channels, so they are numbered and have no montage. Label them in the sender."
            )
        # Millivolts are never guessed: dead leads in microvolts would then pass for calm EEG.
        factors = microvolt_factors(
            declared, channels, self._unit, lambda rows: [waiting[list(rows)]], warnings, ["V"]
        )
        self.warnings = list(map(for_a_bed, warnings))
        self.units = ["uV" if one else unit for one, unit in zip(factors, declared, strict=True)]
        return np.array([factor or 1.0 for factor in factors])[:, None]


def for_a_bed(warning: str) -> str:
    """Advice that was worded for a file on the command line."""
    return warning.replace("--unit ", "the bed's unit = ").replace("the file", "the stream")
