"""Pulls one stream's samples, and hands them on in microvolts, cut at every gap."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictalwatch.contract.streams import Stream
from ictalwatch.contract.units import microvolts_per
from ictalwatch_workers.clocks import RateMeter
from ictalwatch_workers.discovery import buffer_seconds
from ictalwatch_workers.ring import Ring
from ictalwatch_workers.timeline import Timeline

# Also the most that one bed takes in one turn, so that a fast replay cannot starve the others.
_RING_S = 8
_VOLTAGES = ("eeg", "ecg", "eog", "emg")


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
        self._to_microvolts, self.units, self.warnings = _scales(stream, unit)

    def pull(self, now: float) -> list[Piece]:
        """Raises pylsl's LostError once the sender has gone."""
        pulled = 0
        while len(room := self._ring.room()):
            _, stamps = self._inlet.pull_chunk(0.0, len(room), room, as_numpy=True)
            self._ring.commit(stamps)
            pulled += len(stamps)
            if len(stamps) < len(room):
                break
        if not pulled:
            return []
        per_second = self.stream.rate * self.stream.speed
        unread = 0 if len(room) else self._inlet.samples_available()
        self.buffer_used = unread / self.stream.rate / buffer_seconds(self.stream.speed)
        if self.stream.origin == "amplifier" and not unread:
            self.rate_meter.observe(pulled, now)

        pieces, stamps, taken = [], self._ring.stamps(), 0
        for count, jump in self._timeline.split(stamps):
            samples = self._ring.take(count).T * self._to_microvolts
            taken += count
            age = (len(self._ring) + unread) / per_second
            pieces.append(Piece(samples, jump if self._begun else np.nan, stamps[taken - 1], age))
            self._begun = True
        return pieces


def _scales(stream: Stream, unit: str | None) -> tuple[NDArray[np.float64], list[str], list[str]]:
    """Each channel's factor to microvolts and unit after it, and what had to be assumed."""
    warnings = []
    if len(stream.labels) != stream.channel_count or not any(stream.labels):
        warnings.append(
            f"The stream labels {sum(map(bool, stream.labels))} of its {stream.channel_count} "
            "channels, so they are numbered and have no montage. Label them in the sender."
        )
    declared = stream.units if len(stream.units) == stream.channel_count else None
    factors, units, unknown = [], [], set()
    for row, channel in enumerate(stream.channels):
        said = declared[row] if declared else ""
        is_voltage = channel.kind in _VOLTAGES
        factor = microvolts_per(unit if unit and channel.kind == "eeg" else said)
        if factor is None and is_voltage:
            factor = microvolts_per(unit)
        if factor is None and channel.kind == "eeg":
            unknown.add(said)
        # Our own senders have converted already, and "0" is no exponent on a trigger channel.
        factors.append(factor if is_voltage and factor else 1.0)
        units.append("uV" if is_voltage else said)
    if unknown:
        said = ", ".join(sorted(map(repr, unknown - {""})))
        found = f"The stream's unit {said} is not a voltage" if said else "The stream gives no unit"
        warnings.append(
            f"{found}, so microvolts are assumed. If that is wrong, set the bed's unit."
        )
    return np.array(factors)[:, None], units, warnings
