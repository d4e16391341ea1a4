"""The cluster permutation test over channel × frequency (Maris and Oostenveld 2007).

MNE's version gives one p for both tails and takes the permutations one by one. This gives the
paper's p for each tail, and labels the clusters of many permutations as one graph.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy import sparse, stats

from ictalwatch.pipeline.stage import Counts, Floats, Mask

_CELLS_AT_ONCE = 2**18


class Block(NamedTuple):
    """Neighbouring window starts, and the channels that are significant at every one of them."""

    starts: range
    channels: Counts

    def bins(self, width: int) -> range:
        return range(self.starts[0], self.starts[-1] + width)


class Cluster(NamedTuple):
    cells: Mask  # (channel, start)
    mass: float  # The summed t; positive where the first group is higher.

    @property
    def channels(self) -> Counts:
        return np.flatnonzero(self.cells.any(axis=1))

    def extent(self, width: int) -> range:
        """The bins that the cluster touches in any channel."""
        starts = np.flatnonzero(self.cells.any(axis=0))
        return range(int(starts[0]), int(starts[-1]) + width)

    def common_block(self, t: Floats) -> Block:
        """The range in which all channels are significant, as in the paper's Fig. 4.

        The paper had one such range. Of several, this takes the one with the largest summed t.
        If there is none, as with a focal effect, it takes the block without holes that has.
        """
        everywhere = self.cells.all(axis=0)
        cells = self.cells & everywhere if everywhere.any() else self.cells
        blocks = []
        for first in np.flatnonzero(cells.any(axis=0)).tolist():
            unbroken = np.logical_and.accumulate(cells[:, first:], axis=1)
            masses = (np.abs(t[:, first:]).cumsum(axis=1) * unbroken).sum(axis=0)
            last = int(masses.argmax())
            block = Block(range(first, first + last + 1), np.flatnonzero(unbroken[:, last]))
            blocks.append((masses[last], block))
        return max(blocks, key=itemgetter(0))[1]


class ClusterTest:
    """`values` is (subject, channel, start). Cells whose own p is below `cell_p` form clusters."""

    def __init__(self, values: Floats, pairs: Sequence[tuple[int, int]], cell_p: float) -> None:
        self._shape = values.shape[1:]
        flat = values.reshape(len(values), -1)
        self._centred = flat - flat.mean(axis=0)
        self._squares = np.square(self._centred).sum(axis=0)
        self._limit = stats.t.isf(cell_p / 2, len(values) - 2)
        cell = np.arange(flat.shape[1]).reshape(self._shape)
        links = [(cell[:, :-1], cell[:, 1:]), *((cell[a], cell[b]) for a, b in pairs)]
        self._from, self._to = (np.concatenate([link[i].ravel() for link in links]) for i in (0, 1))

    def t(self, is_first: Mask) -> Floats:
        return self._t(is_first[None]).reshape(self._shape)

    def clusters(self, is_first: Mask) -> list[Cluster]:
        """The strongest first."""
        _, cells, labels, masses = self._label(self._t(is_first[None]))
        found = []
        for label in np.argsort(-np.abs(masses)):
            mask = np.zeros(self._shape, bool)
            mask.flat[cells[labels == label]] = True
            found.append(Cluster(mask, float(masses[label])))
        return found

    def p_values(
        self, is_first: Mask, masses: Sequence[float], count: int, random: np.random.Generator
    ) -> list[float]:
        """For each mass, the share of relabellings with as strong a cluster of the same sign."""
        highest, lowest = np.zeros(count), np.zeros(count)
        step = max(1, _CELLS_AT_ONCE // self._centred.shape[1])
        for done in range(0, count, step):
            shuffled = random.permuted(np.tile(is_first, (min(step, count - done), 1)), axis=1)
            rows, _, labels, found = self._label(self._t(shuffled))
            np.maximum.at(highest, done + rows, found[labels])
            np.minimum.at(lowest, done + rows, found[labels])
        # A relabelling that is the true one must count, however its sums were rounded.
        beaten = [
            np.sum((highest if mass > 0 else -lowest) >= abs(mass) * (1 - 1e-9)) for mass in masses
        ]
        return [float(times + 1) / (count + 1) for times in beaten]

    def _t(self, labellings: Mask) -> Floats:
        """Student's t as (labelling, cell), which needs only the first group's centred sum."""
        n, first = labellings.shape[1], labellings[0].sum()
        scaled = labellings @ self._centred * np.sqrt(n / (first * (n - first)))
        t: Floats = scaled / np.sqrt(np.maximum(self._squares - scaled**2, 1e-300) / (n - 2))
        return t

    def _label(self, t: Floats) -> tuple[Counts, Counts, Counts, Floats]:
        """The row, cell and cluster of every t beyond the limit, and each cluster's mass."""
        signs = (t > self._limit).astype(np.int8) - (t < -self._limit)
        rows, cells = np.nonzero(signs)
        if len(rows) == 0:
            return rows, cells, cells, np.empty(0)
        node = np.zeros(t.shape, np.int64)
        node[rows, cells] = np.arange(len(rows))
        row, link = np.nonzero(signs[:, self._from] * signs[:, self._to] > 0)
        ends = (node[row, self._from[link]], node[row, self._to[link]])
        graph = sparse.coo_array((np.ones(len(row)), ends), shape=(len(rows), len(rows)))
        _, labels = sparse.csgraph.connected_components(graph, directed=False)
        return rows, cells, labels, np.bincount(labels, t[rows, cells]).astype(float)
