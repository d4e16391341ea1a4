"""Splits patients into folds, so that nobody is scored by a model that has seen them."""

from collections import Counter
from collections.abc import Sequence

from ictalwatch.training.cases import Case


def split(cases: Sequence[Case], most: int) -> list[set[str]]:
    """Up to `most` groups of patients, each with seizures, and about as many as the others."""
    seizures = Counter(case.patient for case in cases for _ in case.seizures)
    folds: list[set[str]] = [set() for _ in range(max(1, min(most, len(seizures))))]
    for patient in sorted(seizures, key=lambda one: (-seizures[one], one)):
        min(folds, key=lambda fold: sum(seizures[one] for one in fold)).add(patient)
    for number, patient in enumerate(sorted({case.patient for case in cases} - set(seizures))):
        folds[number % len(folds)].add(patient)
    return folds
