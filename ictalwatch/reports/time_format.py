"""Times and durations as a report prints them."""

import math
from dataclasses import dataclass
from datetime import datetime, tzinfo

_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_DAY_S = 86400
_MOST_TICKS = 9


@dataclass(frozen=True)
class Clock:
    """For a span of UTC seconds. Without a zone, times count from the span's start."""

    start: float
    end: float
    zone: tzinfo | None

    @property
    def name(self) -> str:
        if self.zone is None:
            return "hours, minutes and seconds from the start"
        ends = (self._local(time) for time in (self.start, self.end))
        offsets = dict.fromkeys(f"UTC{end:%z}"[:6] + ":" + f"{end:%z}"[3:5] for end in ends)
        return f"{self.zone} ({', then '.join(offsets)})"

    def full(self, time: float) -> str:
        if self.zone is None:
            return self.short(time)
        local = self._local(time)
        return f"{local:%a} {local.day} {local:%b %Y, %H:%M:%S}{self._suffix(local)}"

    def short(self, time: float | datetime) -> str:
        """With the day only if the span has more than one."""
        seconds = time.timestamp() if isinstance(time, datetime) else time
        if self.zone is None:
            elapsed = round(seconds - self.start)
            minutes, rest = divmod(abs(elapsed), 60)
            return f"{'−' * (elapsed < 0)}{minutes // 60}:{minutes % 60:02d}:{rest:02d}"
        local = self._local(seconds)
        days = {self._local(one).date() for one in (self.start, self.end, seconds)}
        day = f"{local.day} {local:%b} " if len(days) > 1 else ""
        return f"{day}{local:%H:%M:%S}{self._suffix(local)}"

    def time_of_day(self, time: float) -> str:
        return f"{self._local(time):%H:%M:%S}" if self.zone else self.short(time)

    def ticks(self) -> list[tuple[float, str]]:
        """Round times across the span, with their labels."""
        least = (self.end - self.start) / _MOST_TICKS
        step = next((s for s in _TICK_STEPS_S if s >= least), math.ceil(least / _DAY_S) * _DAY_S)
        offset = self._local(self.start).utcoffset() if self.zone else None
        shift = -self.start if offset is None else offset.total_seconds()
        first = math.ceil((self.start + shift) / step) * step - shift
        times = [first + step * n for n in range(math.floor((self.end - first) / step) + 1)]
        if self.zone is None:
            return [(time, self.short(time)) for time in times]
        form = "%H:%M:%S" if step < 60 else "%H:%M" if step < 21600 else "%d %b %H:%M"
        return [(time, self._local(time).strftime(form)) for time in times]

    def _local(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, self.zone)

    def _suffix(self, local: datetime) -> str:
        # When daylight saving ends, an hour happens twice.
        changes = self._local(self.start).utcoffset() != self._local(self.end).utcoffset()
        return f" {local:%Z}" if changes else ""


def duration(seconds: float) -> str:
    """In its two largest units, which never part at the end of a line."""
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    parts = [(hours, "h"), (minutes, "min")] if hours else [(minutes, "min"), (rest, "s")]
    text = " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"
    return text.replace(" ", "\N{NO-BREAK SPACE}")
