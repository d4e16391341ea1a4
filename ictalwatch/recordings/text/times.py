"""Dates and times of day in a column, as seconds."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
from dateutil import parser

from ictalwatch.recordings.recording import Samples

DAY_S = 86_400

_WRAPPING = " \t'[]"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Only the outline, because dateutil would also make a time of a row of numbers.
_DATE_AND_CLOCK = re.compile(
    r"(\d[\w./ -]{4,20}?[T ,]+)?(?P<clock>\d\d?:[\d:]+[A-Za-z ]*([+-][\d:]+)?)"
)
_FRACTION = re.compile(r"(?<=:\d\d)[.,]\d+")


def is_time(cell: str) -> bool:
    return not math.isnan(seconds_of(cell))


def seconds_of(cell: str) -> float:
    """Since 1970 if the year comes first, or else since midnight. NaN if it is no time."""
    if ":" not in cell or len(cell) > 60:
        return math.nan
    # Without its fraction, a time is parsed once for all the samples of that second.
    fraction = _FRACTION.search(cell)
    whole = cell[: fraction.start()] + cell[fraction.end() :] if fraction else cell
    part = float(fraction[0].replace(",", ".")) if fraction else 0.0
    return _whole_seconds(whole.strip(_WRAPPING)) + part


@lru_cache(maxsize=256)
def _whole_seconds(text: str) -> float:
    parts = text.split(":")
    if len(parts) <= 3 and len(parts[-1]) == 2 and all(map(str.isdecimal, parts)):
        # Time elapsed, which may pass 24 hours or lack the hours.
        return sum(int(part) * 60.0**power for power, part in enumerate(reversed(parts)))
    if (found := _DATE_AND_CLOCK.fullmatch(text)) is None:
        return math.nan
    # 01/02/2024 is two different days in two countries, so such a date is not used.
    text = text if text[:4].isdecimal() and text[:4] > "1970" else found["clock"]
    try:
        moment = parser.parse(text, default=_EPOCH, tzinfos=lambda _, offset: offset or 0)
        return moment.timestamp()
    except (ValueError, OverflowError):
        return math.nan


class Midnights:
    """Lets times of day run on through midnight, and minutes and seconds through the hour."""

    def __init__(self, example: str) -> None:
        self._turn = 3600 if example.count(":") == 1 else DAY_S
        self._last = math.nan

    def unwrapped(self, stamps: Samples) -> Samples:
        known = np.flatnonzero(stamps < 10 * DAY_S)
        if not known.size:
            return stamps
        own = stamps[known]
        before = own[0] if math.isnan(self._last) else self._last % self._turn
        turns = np.cumsum(np.diff(own % self._turn, prepend=before % self._turn) < -self._turn / 2)
        passed = 0.0 if math.isnan(self._last) else self._last // self._turn
        stamps = stamps.copy()
        stamps[known] = own % self._turn + (passed + turns) * self._turn
        self._last = float(stamps[known[-1]])
        return stamps
