"""Scores every patient with a model that was trained, and tuned, without them."""

from collections.abc import Sequence
from pathlib import Path

from ictalwatch.errors import UserError
from ictalwatch.parallel import Work
from ictalwatch.training.cases import Case
from ictalwatch.training.folds import split
from ictalwatch.training.training import Recipe, train_without

_FEWEST_PATIENTS, _FEWEST_TO_FINE_TUNE = 4, 2


def fold_files(cases: Sequence[Case], folds: int, folder: Path) -> dict[str, Path]:
    """Where in `folder` each patient's model lies."""
    groups = split(cases, folds)
    return {one: folder / f"fold{k}.npz" for k, group in enumerate(groups) for one in group}


def train_folds(
    cases: Sequence[Case], folds: int, folder: Path, recipe: Recipe, work: Work
) -> dict[str, Path]:
    with_seizures = len({case.patient for case in cases if case.seizures})
    fewest = _FEWEST_TO_FINE_TUNE if recipe.start else _FEWEST_PATIENTS
    if with_seizures < fewest:
        raise UserError(
            f"Cross-validation needs seizures from at least {fewest} patients, and has "
            f"them from {with_seizures}. Add recordings, or leave --folds out."
        )
    files, groups = fold_files(cases, folds, folder), split(cases, folds)
    for group, model in zip(groups, train_without(cases, groups, recipe, work), strict=True):
        files[min(group)].write_bytes(model.to_bytes())
    return files
