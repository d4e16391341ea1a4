"""Intervals, corrections and thresholds. Each takes one number per subject unless it says not."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from sklearn.metrics import roc_curve
from sklearn.model_selection import StratifiedKFold

from ictalwatch.pipeline.stage import Floats, Mask

Rows = list[dict[str, Any]]

_RESAMPLES = 2000
_FEWEST_FOR_INTERVAL = 3


class Estimate(NamedTuple):
    """A value with its 95% confidence interval. What cannot be known is NaN."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


class Threshold(NamedTuple):
    """The first group lies above `level` if `sign` is 1, and below it if -1."""

    level: float
    sign: int

    def margin(self, values: Floats) -> Floats:
        return self.sign * (values - self.level)


def known_mean(values: ArrayLike, axis: int = -1) -> Floats:
    """The mean of what is not NaN; NaN, with no warning, if there is nothing."""
    array = np.asarray(values, float)
    with np.errstate(invalid="ignore"):
        mean: Floats = np.nansum(array, axis=axis) / np.isfinite(array).sum(axis=axis)
    return mean


def known(values: ArrayLike) -> Floats:
    array = np.asarray(values, float)
    finite: Floats = array[np.isfinite(array)]
    return finite


def known_median(values: ArrayLike) -> float:
    return float(np.median(known(values))) if len(known(values)) else np.nan


def deviation(values: ArrayLike) -> float:
    return float(np.std(known(values), ddof=1)) if len(known(values)) > 1 else np.nan


def mean_against_zero(values: ArrayLike) -> tuple[Estimate, float]:
    """The mean, with Student's interval and two-sided p."""
    sample = known(values)
    if len(sample) < 2 or np.ptp(sample) == 0:
        return Estimate(float(known_mean(sample))), np.nan
    mean, error = float(sample.mean()), float(sample.std(ddof=1) / np.sqrt(len(sample)))
    p = 2 * special.stdtr(len(sample) - 1, -abs(mean) / error)
    return with_interval(mean, error, len(sample) - 1), float(p)


def with_interval(value: float, error: float, freedom: int) -> Estimate:
    """Student's interval, from a standard error."""
    reach = float(special.stdtrit(freedom, 0.975)) * error
    return Estimate(value, value - reach, value + reach)


def paired(changes: ArrayLike) -> dict[str, Any]:
    """How many subjects have a change, in how many it is negative, and its mean and p."""
    sample = known(changes)
    mean, p = mean_against_zero(sample)
    return {"subjects": len(sample), "lower": int(np.sum(sample < 0)), "mean": mean, "p": p}


def bounded_mean(values: ArrayLike) -> Estimate:
    """The mean of shares, with Student's interval kept within 0 to 1."""
    return Estimate(*np.clip(mean_against_zero(values)[0], 0, 1))


def proportion(hits: Mask) -> Estimate:
    """With Wilson's interval."""
    if len(hits) == 0:
        return Estimate()
    test = stats.binomtest(int(hits.sum()), len(hits))
    return Estimate(test.statistic, *test.proportion_ci(method="wilson"))


def rank_test(first: Floats, second: Floats) -> float:
    """Mann-Whitney's two-sided p."""
    return float(stats.mannwhitneyu(first, second).pvalue) if len(first) and len(second) else np.nan


def holm(p_values: ArrayLike) -> Floats:
    """Holm's step-down correction. A NaN is no test, and stays NaN."""
    p = np.array(p_values, float)
    order = np.argsort(p)[: np.isfinite(p).sum()]
    p[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)))
    return p


def add_holm(rows: Rows, column: str = "p") -> Rows:
    for row, corrected in zip(rows, holm([row[column] for row in rows]), strict=True):
        row[f"{column}_holm"] = corrected
    return rows


def auc(higher: Floats, lower: Floats) -> Floats:
    """The chance that a value of `higher` exceeds one of `lower`, along the last axis."""
    n, m = higher.shape[-1], lower.shape[-1]
    ranks = stats.rankdata(np.concatenate([higher, lower], axis=-1), axis=-1)
    area: Floats = (ranks[..., :n].sum(axis=-1) - n * (n + 1) / 2) / (n * m)
    return area


def auc_estimate(higher: Floats, lower: Floats, random: np.random.Generator) -> Estimate:
    """With a bootstrap interval, unless the groups are tiny or apart and so cannot give one."""
    area = float(auc(higher, lower))
    if min(len(higher), len(lower)) < _FEWEST_FOR_INTERVAL or area in (0, 1):
        return Estimate(area)
    draws = [random.choice(group, (_RESAMPLES, len(group))) for group in (higher, lower)]
    return Estimate(area, *np.quantile(auc(*draws), [0.025, 0.975]))


def roc(higher: Floats, lower: Floats) -> tuple[Floats, Floats]:
    truth = np.arange(len(higher) + len(lower)) < len(higher)
    false_rate, true_rate, _ = roc_curve(truth, np.concatenate([higher, lower]))
    return false_rate, true_rate


def best_threshold(values: Floats, is_first: Mask) -> Threshold:
    """The midpoint between two values that gives the highest sensitivity plus specificity."""
    sign = 1 if auc(values[is_first], values[~is_first]) >= 0.5 else -1
    distinct = np.unique(values)
    levels = (distinct[1:] + distinct[:-1]) / 2 if len(distinct) > 1 else distinct
    called = sign * (values - levels[:, None]) > 0
    merit = called[:, is_first].mean(axis=1) - called[:, ~is_first].mean(axis=1)
    return Threshold(float(levels[merit.argmax()]), sign)


def folds(is_first: Mask, count: int, random: np.random.Generator) -> Iterator[Mask]:
    """Each fold's held-out subjects, with both groups in every fold."""
    count = min(count, int(is_first.sum()), int((~is_first).sum()))
    splitter = StratifiedKFold(count, shuffle=True, random_state=int(random.integers(2**31)))
    for _, held_out in splitter.split(is_first, is_first):
        yield np.isin(np.arange(len(is_first)), held_out)


def rates(margins: Floats, is_first: Mask) -> dict[str, Estimate]:
    """How well "the margin is above zero" finds the first group."""
    return {
        "sensitivity": proportion(margins[is_first] > 0),
        "specificity": proportion(margins[~is_first] <= 0),
    }


def means_by(keys: Sequence[str], values: ArrayLike) -> dict[str, float]:
    """One number per subject, from any number of each one's values."""
    owners, array = np.array(keys), np.asarray(values, float)
    return {key: float(known_mean(array[owners == key])) for key in dict.fromkeys(keys)}
