"""What the pipeline gives for the hops that a block completes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ictalwatch.pipeline.episode import Episode, Finding
from ictalwatch.pipeline.stage import Flags, Floats, Mask


class Traces(Mapping[str, Floats]):
    """Each trace's (channels, hops) by name, as the rows of one `table`."""

    __slots__ = ("_rows", "names", "table")

    def __init__(self, values: Mapping[str, Floats]) -> None:
        self.names = tuple(values)
        self._rows = _rows_of(self.names)
        arrays = list(values.values())
        self.table: Floats = np.concatenate(arrays).reshape(len(arrays), *arrays[0].shape)

    def __getitem__(self, name: str) -> Floats:
        row: Floats = self.table[self._rows[name]]
        return row

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


@lru_cache(maxsize=64)
def _rows_of(names: tuple[str, ...]) -> dict[str, int]:
    return {name: row for row, name in enumerate(names)}


@dataclass(slots=True)
class Result:
    """A run of hops within one segment. Arrays are (channels, hops) unless noted."""

    first: int  # Hops of this segment that came before these.
    times: Floats  # (hops,): the end of each hop, in seconds.
    signal: Floats  # (every input channel, hops × 30): unfiltered, at the analysis rate.
    values: Traces
    extras: dict[str, Floats]  # (..., hops): what is not a number per channel. Shared: only read.
    faults: Flags
    armed: Mask  # (hops,): whether the main rule could fire.
    episodes: list[Episode]  # Those raised or ended here.
    findings: list[Finding]
