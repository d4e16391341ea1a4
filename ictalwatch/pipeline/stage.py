"""What every stage shares: array types, and state that can be saved as plain arrays."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Flags = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Counts = NDArray[np.int64]
State = dict[str, NDArray[Any]]


class Stage:
    """Keeps its state in the array attributes that it lists.

    LASTING state outlives a gap (baselines, open episodes). TRANSIENT state does not (windows,
    filters), so `reset` must set it, and a takeover does not need it.
    """

    LASTING: ClassVar[tuple[str, ...]] = ()
    TRANSIENT: ClassVar[tuple[str, ...]] = ()

    def reset(self) -> None:
        """Forget the transient state. Called before each segment, the first one too."""

    def parts(self) -> dict[str, "Stage"]:
        """Stages within this one. The pipeline resets and saves them along with it."""
        return {}

    def family(self, name: str) -> dict[str, "Stage"]:
        """This stage under `name`, and all that are within it."""
        family = {name: self}
        for own_name, part in self.parts().items():
            family |= part.family(f"{name} {own_name}")
        return family

    def save(self, transient: bool) -> State:
        names = self.LASTING + self.TRANSIENT if transient else self.LASTING
        return {name: np.array(getattr(self, name)) for name in names}

    def load(self, state: Mapping[str, NDArray[Any]]) -> None:
        for name in self.LASTING + self.TRANSIENT:
            if name in state:
                setattr(self, name, np.array(state[name]))
