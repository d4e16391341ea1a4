"""Tests of before against after, within one subject and across subjects."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import stats

from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import statistics


def friedman(before: Floats, after: Floats) -> float:
    """The p of Friedman's test with epochs as blocks. SciPy's needs three conditions."""
    signs = np.sign(after - before)
    untied = np.abs(signs).sum()
    return float(stats.chi2.sf(signs.sum() ** 2 / untied, 1)) if untied > 0 else np.nan


def corrected_p(changes: Floats, permutations: int, random: np.random.Generator) -> Floats:
    """For (subject, test) changes: two-sided p by the largest t under swaps of before and after.

    Unlike Holm's, this correction does not charge for tests that move together, as these do.
    """
    count = len(changes)
    if count < 2:
        return np.full(changes.shape[1], np.nan)
    if 2**count <= permutations:
        swaps = np.array(list(product((1, -1), repeat=count)))
    else:
        swaps = np.vstack([np.ones(count), random.choice((1, -1), (permutations, count))])
    known = np.nan_to_num(changes)
    # A swap leaves the sum of squares alone, so this orders the swaps as t would.
    sizes = np.abs(swaps @ (known / np.maximum(np.linalg.norm(known, axis=0), 1e-300)))
    p = (sizes.max(axis=1)[:, None] >= sizes[0] - 1e-9).mean(axis=0)
    return np.where(known.any(axis=0), p, np.nan)


def component_scores(own: Floats, teachers: Sequence[Floats]) -> Floats:
    """`own` (condition, epoch, feature) on the teachers' first principal component.

    The component points the way that the teachers moved. NaN if nobody can teach.
    """
    taught = [_standard(each) for each in teachers if np.isfinite(each).all()]
    if not taught or not np.isfinite(own).all():
        return np.full(own.shape[:2], np.nan)
    axis = _first_component(np.concatenate(taught, axis=1))
    moved = np.mean([statistics.auc(each[1] @ axis, each[0] @ axis) for each in taught])
    scores: Floats = _standard(own) @ (axis if moved >= 0.5 else -axis)
    return scores


def complexity_scores(own: Floats) -> Floats:
    """`own` on its first principal component, which points to where the features are higher.

    The conditions play no part in that, so a fall in complexity gives an AUC under 0.5.
    """
    if not np.isfinite(own).all():
        return np.full(own.shape[:2], np.nan)
    axis = _first_component(_standard(own))
    scores: Floats = _standard(own) @ (axis if axis.sum() >= 0 else -axis)
    return scores


def _first_component(standard: Floats) -> Floats:
    rows = standard.reshape(-1, standard.shape[-1])
    axis: Floats = np.linalg.eigh(rows.T @ rows).eigenvectors[:, -1]
    return axis


def _standard(values: Floats) -> Floats:
    """By the subject's own mean and SD over both conditions, which needs no labels."""
    standard: Floats = (values - values.mean((0, 1))) / np.maximum(values.std((0, 1)), 1e-300)
    return standard
