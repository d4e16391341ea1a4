"""Values that change seldom, as an array for each hop."""

from collections.abc import Mapping, Sequence
from math import prod

import numpy as np

from ictalwatch.pipeline.stage import Floats


class Held:
    """Parts with names, one after another in a flat array, which is replaced and never changed.

    Most pushes change nothing, and get the arrays of the push before.
    """

    def __init__(self, shapes: Mapping[str, tuple[int, ...]], traces: Sequence[str]) -> None:
        """Parts that are not among `traces` are extras."""
        self._places: list[tuple[str, slice, tuple[int, ...], bool]] = []
        self.size = 0
        for name, shape in shapes.items():
            place = slice(self.size, self.size + prod(shape))
            self._places.append((name, place, shape, name in traces))
            self.size = place.stop
        self._last: tuple[Floats | None, int] = None, 0
        self._given: tuple[dict[str, Floats], dict[str, Floats]] = {}, {}

    def parts(self, flat: Floats) -> dict[str, Floats]:
        """Views of `flat`."""
        return {name: flat[place].reshape(shape) for name, place, shape, _ in self._places}

    def spread(
        self, runs: Sequence[Floats], lengths: Sequence[int]
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Traces and extras, (..., hops), from values that each hold for so many hops."""
        if len(runs) > 1:
            return self._named(np.array(runs).reshape(len(runs), -1).T.repeat(lengths, 1))
        if self._last[0] is not runs[0] or self._last[1] != lengths[0]:
            self._last = runs[0], lengths[0]
            self._given = self._named(runs[0].reshape(-1, 1).repeat(lengths[0], 1))
        return self._given

    def _named(self, by_hop: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        traces: dict[str, Floats] = {}
        extras: dict[str, Floats] = {}
        for name, place, shape, is_trace in self._places:
            part = by_hop[place] if len(shape) == 1 else by_hop[place].reshape(*shape, -1)
            (traces if is_trace else extras)[name] = part
        return traces, extras
