"""Puts gaps on record."""

import math
import secrets

from ictalwatch.contract.base import moment
from ictalwatch.ward.records import Gap
from ictalwatch_bus.clock import Clock

# A stream that drops packets all the time gives one growing record, not thousands.
_JOIN_S = 2.0
_REWRITE_S = 10.0

SET_UP = "channels or unit changed"


def cause(lasted_s: float, jump: float) -> str:
    """`jump` is what the timestamps said, or NaN if the stream was not being read."""
    if math.isnan(jump):
        return "no signal"
    if abs(jump - lasted_s) > 1 or jump < 0:
        return f"timestamps jumped by {jump:+.0f} s"
    return "samples lost"


class GapLog:
    def __init__(self, stay: str, clock: Clock) -> None:
        self._stay, self._clock = stay, clock
        self._latest: Gap | None = None
        self._unwritten: list[Gap] = []
        self._grown = False
        self._written = -math.inf

    def add(self, start: float, end: float, reason: str) -> None:
        """`start` and `end` are UTC seconds."""
        latest = self._latest
        if latest and reason == latest.reason and start - latest.end.timestamp() < _JOIN_S:
            self._latest, self._grown = latest.revised(self._clock.now(), end=moment(end)), True
            return
        self._unwritten += [latest] if latest and self._grown else []
        self._latest, self._grown = (
            Gap(
                id=f"{self._stay}-{secrets.token_hex(5)}",
                stay=self._stay,
                at=self._clock.now(),
                start=moment(start),
                end=moment(end),
                reason=reason,
            ),
            False,
        )
        self._unwritten.append(self._latest)

    def due(self, now: float) -> list[Gap]:
        if self._latest and self._grown and now - self._written > _REWRITE_S:
            self._unwritten.append(self._latest)
            self._grown = False
        due, self._unwritten = self._unwritten, []
        if due:
            self._written = now
        return due
