"""What a caller asks the simulator to show."""

import math
from dataclasses import dataclass
from typing import Literal

from ictalwatch.contract.montage import mirror
from ictalwatch.errors import UserError
from ictalwatch.simulator.scalp import ELECTRODES


@dataclass(frozen=True)
class Event:
    """One of `KINDS`, from `start` for `duration` seconds, and again each `every` seconds.

    `electrode` moves a focus or a fault from its usual place on `side`. `gain` scales the size.
    `frequency` fixes the rhythm in hertz, which the seed otherwise chooses.
    """

    kind: str
    start: float
    duration: float
    side: Literal["left", "right"] = "left"
    electrode: str | None = None
    gain: float = 1.0
    frequency: float | None = None
    every: float | None = None

    def __post_init__(self) -> None:
        if not (0 <= self.start < math.inf and self.duration > 0):
            raise UserError(f"{self}: give a start of 0 or later and a duration above 0.")
        if self.side not in ("left", "right"):
            raise UserError(f"{self}: give the side as 'left' or 'right'.")
        if self.electrode not in (None, *ELECTRODES):
            raise UserError(f"{self}: choose the electrode from {', '.join(ELECTRODES)}.")
        if not all(0 < size < math.inf for size in (self.gain, self.frequency) if size is not None):
            raise UserError(f"{self}: give a gain and a frequency above 0.")
        if self.every is not None and not self.every >= max(self.duration, 0.1):
            raise UserError(f"{self}: make `every` at least the duration, and at least 0.1 s.")

    def place(self, usual_on_left: str) -> str:
        return self.electrode or (usual_on_left if self.side == "left" else mirror(usual_on_left))
