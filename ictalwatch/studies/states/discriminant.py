"""Linear discriminant analysis of the states, in sample and on subjects that it has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from ictalwatch.pipeline.stage import Counts, Floats
from ictalwatch.studies import statistics
from ictalwatch.studies.statistics import Estimate

Labels = NDArray[np.str_]


@dataclass(frozen=True)
class Discriminant:
    """Accuracy is the mean over states, as the paper's is with its equal numbers of each."""

    lda: LinearDiscriminantAnalysis
    labels: Labels
    projected: Floats
    in_sample: Counts  # (true state, chosen state)
    held_out_by_subject: Counts  # (subject, true state, chosen state)

    @property
    def held_out(self) -> Counts:
        table: Counts = self.held_out_by_subject.sum(axis=0)
        return table

    @property
    def in_sample_accuracy(self) -> float:
        return _accuracy(self.in_sample[None])

    @property
    def held_out_accuracy(self) -> Estimate:
        """The mean diagonal of the subjects' `shares`, with a jackknife interval over subjects.

        A mean of each subject's accuracy would flatter: one who lacks a state has a higher chance.
        """
        tables = self.held_out_by_subject
        accuracy, count = _accuracy(tables), len(tables)
        if count < 2:
            return Estimate(accuracy)
        without = [_accuracy(np.delete(tables, subject, axis=0)) for subject in range(count)]
        error = float(np.std(without) * np.sqrt(count - 1))
        return Estimate(*np.clip(statistics.with_interval(accuracy, error, count - 1), 0, 1))

    def scoring(self) -> tuple[Floats, Floats]:
        """Weights and an intercept for every state; scikit-learn keeps one row for two."""
        weights, intercepts = self.lda.coef_, self.lda.intercept_
        if len(weights) == 1:
            return np.vstack([0 * weights, weights]), np.array([0.0, *intercepts])
        return weights, intercepts


def discriminate(
    features: Floats, labels: Labels, subjects: Labels, states: Sequence[str]
) -> Discriminant | None:
    """Leaves out one subject at a time. None if too few epochs have every feature."""
    defined = np.isfinite(features).all(axis=1)
    features, labels, subjects = features[defined], labels[defined], subjects[defined]
    lda = _fit(features, labels)
    if lda is None:
        return None
    tables = []
    for subject in np.unique(subjects):
        own = subjects == subject
        if others := _fit(features[~own], labels[~own]):
            tables.append(_confusion(labels[own], others.predict(features[own]), states))
    in_sample = _confusion(labels, lda.predict(features), states)
    return Discriminant(
        lda,
        labels,
        lda.transform(features),
        in_sample,
        np.array(tables, int).reshape(-1, *in_sample.shape),
    )


def shares(tables: Counts) -> Floats:
    """Each state's epochs as shares by chosen state, averaged over the subjects who have any."""
    with np.errstate(invalid="ignore"):
        return statistics.known_mean(tables / tables.sum(axis=2, keepdims=True), axis=0)


def _fit(features: Floats, labels: Labels) -> LinearDiscriminantAnalysis | None:
    states = np.unique(labels)
    if len(states) < 2 or not any(
        np.ptp(features[labels == each], axis=0).any() for each in states
    ):
        return None
    # Equal priors, or the many seizure-free epochs would win by their number.
    priors = np.full(len(states), 1 / len(states))
    return LinearDiscriminantAnalysis(priors=priors).fit(features, labels)


def _confusion(truth: Labels, chosen: Labels, states: Sequence[str]) -> Counts:
    return np.array([[np.sum((truth == a) & (chosen == b)) for b in states] for a in states])


def _accuracy(tables: Counts) -> float:
    """NaN unless every state was tested, since chance would then be another figure."""
    return float(shares(tables).diagonal().mean())
