"""Places a bed's signal on this computer's LSL clock."""

import math
from collections import deque

from ictalwatch_workers.acquisition.feed import Piece

# A sender on this computer whose stamps lie this near their arrival uses LSL's clock.
_AHEAD_S, _BEHIND_S = 0.1, 2.0
_LOOK_BACK_S = 4.0


class Stamps:
    """The sender's own stamps where they are on our clock, and otherwise the samples' arrival.

    The least delayed arrival of the last few seconds is the best guess, as for the time of day.
    """

    def __init__(self) -> None:
        self._offsets: deque[tuple[float, float]] = deque()

    def newest(self, piece: Piece, sent_s: float, now: float, is_local: bool) -> float:
        """The stamp of the piece's last sample. `sent_s` counts the seconds that were sent."""
        arrived = now - piece.age_s
        if is_local and -_AHEAD_S - piece.age_s < arrived - piece.last_stamp < _BEHIND_S:
            return float(piece.last_stamp)
        oldest = now - _LOOK_BACK_S if piece.jump is None else math.inf
        while self._offsets and self._offsets[0][0] < oldest:
            self._offsets.popleft()
        self._offsets.append((now, arrived - sent_s))
        return sent_s + min(offset for _, offset in self._offsets)
