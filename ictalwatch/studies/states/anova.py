"""One-way analysis of variance with Scheffé's test, which SciPy lacks."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import stats

from ictalwatch.pipeline.stage import Floats

Test = tuple[float, float]


def anova_with_scheffe(groups: Sequence[Floats]) -> tuple[Test, list[Test]]:
    """F and p; then S and p for each pair of groups, in the order of `combinations`."""
    pairs = list(combinations(groups, 2))
    between, within = len(groups) - 1, sum(map(len, groups)) - len(groups)
    if within < 1 or min(map(len, groups)) == 0 or not any(map(np.ptp, groups)):
        return (np.nan, np.nan), [(np.nan, np.nan)] * len(pairs)
    variance = sum(len(group) * group.var() for group in groups) / within
    contrasts = [
        float((a.mean() - b.mean()) ** 2 / (variance * (1 / len(a) + 1 / len(b)) * between))
        for a, b in pairs
    ]
    overall = stats.f_oneway(*groups)
    scheffe = [(s, float(stats.f.sf(s, between, within))) for s in contrasts]
    return (float(overall.statistic), float(overall.pvalue)), scheffe
