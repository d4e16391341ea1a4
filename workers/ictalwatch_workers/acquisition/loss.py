"""How much of a stream's last half minute was lost."""

from collections import deque

_WINDOW_S = 30
_TOO_MUCH, _BEARABLE = 0.15, 0.1
_NOTABLE = 0.005
# A sender's jitter, or a rate that is a little off, looks like this much loss.
_UNCERTAIN = 0.025


class LossMeter:
    """Counts in signal time, a second at a time."""

    def __init__(self) -> None:
        # For each second or so: its length, its blanks, and the stream's lateness at its end.
        self._seconds: deque[tuple[float, float, float]] = deque()
        self._length_s = self._blank_s = 0.0
        self.share = 0.0
        self.too_much = False

    @property
    def warning(self) -> str | None:
        if self.share < _NOTABLE:
            return None
        share = max(self.share, 0.01)
        return f"{share:.0%} of the samples are being lost. Check the amplifier's link."

    def observe(self, length_s: float, blank_s: float, late_s: float) -> None:
        """`late_s` is all the lateness so far that could not be placed as blanks."""
        self._length_s += length_s
        self._blank_s += blank_s
        if self._length_s < 1:
            return
        self._seconds.append((self._length_s, self._blank_s, late_s))
        self._length_s = self._blank_s = 0.0
        length = sum(second[0] for second in self._seconds)
        while length - self._seconds[0][0] >= _WINDOW_S:
            length -= self._seconds.popleft()[0]
        blank = sum(second[1] for second in self._seconds)
        late = (late_s - self._seconds[0][2]) / _WINDOW_S
        self.share = blank / max(length, _WINDOW_S / 3) + (late if late > _UNCERTAIN else 0)
        # Over the whole window, so that one lost second at the start is not too much.
        self.too_much = blank / max(length, _WINDOW_S) > (_BEARABLE if self.too_much else _TOO_MUCH)
