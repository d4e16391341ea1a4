"""Dates and times of day in a column, as seconds."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from ictalwatch.recordings.recording import Samples

DAY_S = 86_400

_WRAPPING = " \t'[]"
_TIME = re.compile(
    r"(?:(?P<date>\d{1,4}[-./ ]\w{1,9}[-./ ]\d{1,4})[T ,]+)?(?:(?P<hours>\d{1,3}):)?"
    r"(?P<minutes>\d\d?):(?P<seconds>\d\d(?:[.,]\d+)?) ?(?P<half>[AP]M)? ?"
    r"(?:Z|UTC|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d))?",
    re.IGNORECASE | re.ASCII,
)


def is_time(cell: str) -> bool:
    return _TIME.fullmatch(cell.strip(_WRAPPING)) is not None


def seconds_of(cell: str) -> float:
    """Since 1970 if the year comes first, or else since midnight. NaN if it is no time.

    01/02/2024 is two different days in two countries, so such a date is not used.
    """
    time = _TIME.fullmatch(cell.strip(_WRAPPING))
    if time is None:
        return math.nan
    hours, minutes = int(time["hours"] or 0), int(time["minutes"])
    if time["half"]:
        hours = hours % 12 + 12 * (time["half"].upper() == "PM")
    if time["sign"]:
        zone = 60 * int(time["zone_hours"]) + int(time["zone_minutes"])
        minutes -= zone if time["sign"] == "+" else -zone
    seconds = float(time["seconds"].replace(",", "."))
    return _midnight(time["date"] or "") + 3600 * hours + 60 * minutes + seconds


class Midnights:
    """Lets times of day run on through midnight, and minutes and seconds through the hour."""

    def __init__(self, example: str) -> None:
        time = _TIME.fullmatch(example.strip(_WRAPPING))
        self._turn = DAY_S if time and time["hours"] else 3600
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


@lru_cache(maxsize=16)
def _midnight(date: str) -> float:
    try:
        year, month, day = map(int, re.split("[-./ ]", date))
        return datetime(year, month, day, tzinfo=UTC).timestamp() if year > 1970 else 0.0
    except ValueError:
        return 0.0
