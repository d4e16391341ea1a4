"""Five published analyses, from recordings to a report. docs/studies.md describes them."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ictalwatch.contract.validation import describe, suggest
from ictalwatch.errors import UserError
from ictalwatch.extras import require

__all__ = ["NAMES", "study"]

NAMES = ("apen", "states", "preictal", "groups", "treatment")


def study(
    name: str,
    table: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
    **parameters: Any,
) -> dict[str, Any]:
    """Run a study on the recordings that `table` lists, and give back its `result.json`.

    Writes that file, `report.html` and CSV tables into `out`. `parameters` override the paper's.
    `rate` and `unit` are for files that do not say, and `progress` is told the share done.
    """
    if name not in NAMES:
        raise UserError(f"There is no study named {name!r}. {suggest(name, NAMES)}")
    if not isinstance(seed, int) or seed < 0:
        raise UserError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    require("matplotlib", "mne", "sklearn")
    from ictalwatch.studies import figures
    from ictalwatch.studies.cohort import Cohort
    from ictalwatch.studies.report import Report

    analysis = import_module(f"{__name__}.{name}.analysis")
    presentation = import_module(f"{__name__}.{name}.presentation")
    try:
        checked = analysis.Parameters.model_validate(parameters)
    except ValidationError as error:
        raise UserError(describe(error, analysis.Parameters)) from None
    cohort = Cohort(Path(table), rate, unit, seed, progress)
    report = Report(name, Path(out), cohort, checked)
    outcome = analysis.analyse(cohort, checked)
    with figures.style():
        presentation.present(outcome, checked, report)
    result = report.write()
    progress(1.0)
    return result
