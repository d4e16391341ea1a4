"""Telling two groups apart by a threshold, on a band and channels that the data choose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ictalwatch.pipeline.stage import Counts, Floats, Mask
from ictalwatch.studies import statistics
from ictalwatch.studies.groups.clusters import Block, Cluster, ClusterTest
from ictalwatch.studies.groups.spectra import band_entropy


class Choice(NamedTuple):
    """A band, everyone's entropy in it, and three ways to make that one score per subject.

    "cluster" and "subset" average the band's entropy over some channels, as the paper does.
    "cells" is ours: the mean local entropy of the whole cluster.
    """

    block: Block
    bins: range
    entropy: Floats  # (subject, channel)
    channels: dict[str, Counts]
    scores: dict[str, Floats]


@dataclass(frozen=True)
class Classifier:
    powers: Sequence[Floats]
    local: Floats
    is_first: Mask
    pairs: Sequence[tuple[int, int]]
    width: int
    cell_p: float

    def choose(self, training: Mask) -> Choice:
        """Sees the groups of the `training` subjects alone."""
        is_first = self.is_first[training]
        test = ClusterTest(self.local[training], self.pairs, self.cell_p)
        t = test.t(is_first)
        if clusters := test.clusters(is_first):
            cluster = clusters[0]
        else:
            # A fold must still be tested, or only the lucky ones would count.
            sizes = np.abs(t)
            cluster = Cluster(sizes == sizes.max(), sizes.max())
        block = cluster.common_block(t)
        bins = block.bins(self.width)
        entropy = band_entropy(self.powers, bins)
        subset = _best_subset(entropy[training], is_first)
        channels = {"cluster": block.channels, "subset": subset, "cells": cluster.channels}
        scores = {
            "cluster": entropy[:, block.channels].mean(axis=1),
            "subset": entropy[:, subset].mean(axis=1),
            "cells": self.local[:, cluster.cells].mean(axis=1),
        }
        return Choice(block, bins, entropy, channels, scores)

    def held_out(self, folds: Sequence[Mask], choices: Sequence[Choice], selection: str) -> Floats:
        """Each subject's distance beyond a threshold that was set without them, in SDs."""
        margins = np.empty(len(self.is_first))
        for fold, choice in zip(folds, choices, strict=True):
            scores = choice.scores[selection]
            threshold = statistics.best_threshold(scores[~fold], self.is_first[~fold])
            margins[fold] = threshold.margin(scores[fold]) / (scores[~fold].std() or 1.0)
        return margins


def _best_subset(entropy: Floats, is_first: Mask) -> Counts:
    """Ranks the channels by their own AUC, and takes as many as give the best mean."""
    alone = statistics.auc(entropy[is_first].T, entropy[~is_first].T) - 0.5
    # Small groups often tie on AUC, and the wider gap is then the less likely to be luck.
    gaps = (entropy[is_first].mean(0) - entropy[~is_first].mean(0)) / (entropy.std(0) + 1e-300)
    sign = 1 if alone[np.lexsort((np.abs(gaps), np.abs(alone).round(9)))[-1]] >= 0 else -1
    order = np.lexsort((-sign * gaps, -sign * alone))
    sums = sign * np.cumsum(entropy[:, order], axis=1)
    return np.sort(order[: statistics.auc(sums[is_first].T, sums[~is_first].T).argmax() + 1])
