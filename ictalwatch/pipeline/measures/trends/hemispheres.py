"""Which signals the trends are computed on, and how they are pooled into left, right and all."""

from collections.abc import Sequence

import numpy as np

from ictalwatch.contract.channels import Channel
from ictalwatch.contract.montage import LONGITUDINAL
from ictalwatch.entropy._native import kernel, pointer
from ictalwatch.pipeline.measures.trends.extras import membership
from ictalwatch.pipeline.stage import Counts, Floats


class Hemispheres:
    """Its rows are the recorded channels, then the longitudinal pairs derived from them.

    A row is channel `plus` less channel `minus`; a recorded one has itself in both places.
    """

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.recorded = len(channels)
        known: dict[frozenset[str], int] = {}
        for row, channel in enumerate(channels):
            known.setdefault(place(channel), row)
        derived: list[Channel] = []
        sources, pooled = [], []
        for front, back in LONGITUDINAL:
            ends = known.get(frozenset([front])), known.get(frozenset([back]))
            if (pair := frozenset([front, back])) in known:
                pooled.append(known[pair])
            elif ends[0] is not None and ends[1] is not None:
                pooled.append(len(channels) + len(derived))
                derived.append(Channel("", f"{front}-{back}", "eeg", front, back))
                sources.append((ends[0], ends[1]))
        self.rows = [*channels, *derived]
        # Pairs on one side and single electrodes on the other could not be compared.
        sides = {channel.side for channel in channels} & {"left", "right"}
        if not sides or not sides <= {self.rows[row].side for row in pooled}:
            self.rows, sources, pooled = list(channels), [], list(range(len(channels)))
        self.pooled = pooled  # The rows that make the sides.
        ends_of_rows = [(row, row) for row in range(len(channels))] + sources
        self.plus: Counts = np.array([plus for plus, _ in ends_of_rows], np.int64)
        self.minus: Counts = np.array([minus for _, minus in ends_of_rows], np.int64)
        self.members: Floats = membership(self.rows) * np.isin(range(len(self.rows)), pooled)

    def means(self, values: Floats) -> Floats:
        """From (row, n) to (side, n), leaving NaN out."""
        return side_means(np.ascontiguousarray(values), self.members)


def place(channel: Channel) -> frozenset[str]:
    """A channel's electrodes, whichever way round it is wired."""
    return frozenset(name for name in (channel.electrode, channel.reference) if name)


@kernel
def side_means(values: Floats, members: Floats) -> Floats:
    """`values` must be contiguous."""
    # A matrix product would add in an order that depends on how many hops came at once.
    out, counts = np.zeros((len(members), values.shape[1])), np.empty(values.shape[1])
    for side in range(len(members)):
        totals = pointer(out, side * len(counts))
        for column in range(len(counts)):
            counts[column] = 0
        for row in range(len(values)):
            own = pointer(values, row * len(counts))
            for column in range(len(counts) if members[side, row] else 0):
                known = not np.isnan(own[column])
                totals[column] += own[column] if known else 0.0
                counts[column] += known
        for column in range(len(counts)):
            totals[column] = totals[column] / counts[column] if counts[column] else np.nan
    return out
