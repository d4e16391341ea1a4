"""Which of a worker's beds have a turn, and in what order."""

from collections import deque
from collections.abc import Mapping

from ictalwatch_workers.bed.monitor import Bed


class Turns:
    """Of the fast replays that are behind, only one has a turn, after every other bed.

    So however many there are, a patient's bed waits for one piece of one of them at most.
    """

    def __init__(self) -> None:
        self._outrunning: deque[str] = deque()  # The next one first.

    def next(self, beds: Mapping[str, Bed], now: float) -> tuple[list[Bed], list[Bed]]:
        """Those whose every hop is awaited, and then the others."""
        due = {stay: bed for stay, bed in beds.items() if now >= bed.due}
        behind = [stay for stay, bed in due.items() if bed.outruns]
        others = [bed for stay, bed in due.items() if stay not in behind]
        later = [bed for bed in others if bed.by_steps]
        if behind:
            waiting = [stay for stay in self._outrunning if stay in behind]
            self._outrunning = deque(dict.fromkeys([*waiting, *behind]))
            later.append(due[self._outrunning[0]])
            self._outrunning.rotate(-1)
        return [bed for bed in others if not bed.by_steps], later
