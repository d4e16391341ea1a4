"""A stream's samples against the computer's clocks: their time of day, and their true rate."""

import math
from collections import deque

# Signal time may run this much fast or slow while it is steered towards the wall clock.
_SLEW = 0.02
STEP_FORWARD_S = 2.0
_LOOK_BACK_S = 4.0

_RATE_SPAN_S = 2.0
_RATE_SPANS = 3
_RATE_ALARM, _RATE_CLEAR = 0.05, 0.03
_PAUSE_S = 1.5


class SignalClock:
    """UTC is pipeline time plus `offset`, which follows the samples' arrival.

    Arrival is used because a sender's timestamps may be on any clock, and counting samples alone
    drifts by seconds an hour. The least delayed arrival of the last few seconds is the best guess.
    Signal time never goes back, whatever the wall clock does.
    """

    def __init__(self, offset: float) -> None:
        self.offset = offset
        self.error_s = 0.0
        self._least = math.inf
        self._looking_since = self._last = math.nan

    def restart(self) -> None:
        self._least, self.error_s = math.inf, 0.0
        self._looking_since = self._last = math.nan

    def observe(self, signal_time: float, arrived_utc: float) -> None:
        if math.isnan(self._last):
            self._looking_since = self._last = signal_time
        reach = _SLEW * (signal_time - self._last)
        self._last = signal_time
        change = self.error_s if self.error_s > STEP_FORWARD_S else min(reach, self.error_s)
        change = max(change, -reach)
        self.offset += change
        self.error_s -= change
        self._least = min(self._least, arrived_utc - signal_time)
        if signal_time - self._looking_since >= _LOOK_BACK_S:
            self.error_s = self._least - self.offset
            self._least, self._looking_since = math.inf, signal_time


class RateMeter:
    """A wrong rate is wrong the same way for seconds on end; a hiccup or one gap is not."""

    def __init__(self, declared: float) -> None:
        self._declared = declared
        self._rates: deque[float] = deque(maxlen=_RATE_SPANS)
        self._count = 0
        self._since = self._last = -math.inf
        self.wrong_rate: float | None = None

    def observe(self, samples: int, now: float) -> None:
        paused, self._last = now - self._last > _PAUSE_S, now
        self._count += samples
        if paused:
            self._rates.clear()
        elif now - self._since < _RATE_SPAN_S:
            return
        else:
            self._rates.append(self._count / (now - self._since))
        self._count, self._since = 0, now
        if len(self._rates) < _RATE_SPANS:
            return
        errors = [rate / self._declared - 1 for rate in self._rates]
        mean = sum(self._rates) / _RATE_SPANS
        if min(errors) > _RATE_ALARM or max(errors) < -_RATE_ALARM:
            # The figure is quoted in the alarm, which must not change with every wobble.
            if self.wrong_rate is None or abs(mean / self.wrong_rate - 1) > _RATE_ALARM:
                self.wrong_rate = mean
        elif abs(mean / self._declared - 1) < _RATE_CLEAR:
            self.wrong_rate = None
