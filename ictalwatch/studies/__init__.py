"""Five published analyses, from recordings to a report. docs/studies.md describes them."""

import os
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from ictalwatch.contract.validation import describe, suggest
from ictalwatch.errors import UserError
from ictalwatch.extras import require

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["NAMES", "study"]

NAMES = ("apen", "states", "preictal", "groups", "treatment")


def study(
    name: str,
    table: "str | os.PathLike[str] | pd.DataFrame",
    out: str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    channels: str | Sequence[str] | None = None,
    labels: str | Sequence[str] | None = None,
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
    **parameters: Any,
) -> dict[str, Any]:
    """Run a study on the recordings that `table` lists, and give back its `result.json`.

    `name` is one of `NAMES`. `table` is a table's path or a DataFrame, with a row a recording and
    the columns file, subject and group. Files are relative to the table, or for a DataFrame to the
    working folder. The optional columns start and stop are in seconds.

    Writes `result.json`, `report.html` and CSV tables into the folder `out`, and prints nothing:
    read `result["warnings"]`. `parameters` override the paper's. `rate` in hertz, `unit`,
    `channels` and `labels` are those of `read`. `progress` is told the share done, from 0 to 1.

    A 3 Hz wave is more regular than noise, so its approximate entropy is far lower:

    >>> import tempfile, pathlib, numpy as np, pandas as pd, ictalwatch
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> seconds = np.arange(10 * 256) / 256
    >>> np.save(folder / "wave.npy", 100 * np.sin(2 * np.pi * 3 * seconds))
    >>> np.save(folder / "noise.npy", np.random.default_rng(0).normal(0, 20, len(seconds)))
    >>> table = pd.DataFrame(
    ...     {
    ...         "file": [folder / "wave.npy", folder / "noise.npy"],
    ...         "subject": ["p1", "c1"],
    ...         "group": ["patient", "control"],
    ...     }
    ... )
    >>> result = ictalwatch.study("apen", table, folder / "out", rate=256, labels="F8")
    >>> {row["subject"]: round(row["mean"], 1) for row in result["subjects"]}
    {'p1': 0.2, 'c1': 0.9}
    """
    if name not in NAMES:
        raise UserError(f"There is no study named {name!r}. {suggest(name, NAMES)}")
    if not isinstance(seed, int) or seed < 0:
        raise UserError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    require("matplotlib", "mne", "sklearn")
    from ictalwatch.recordings.options import Options
    from ictalwatch.studies import figures
    from ictalwatch.studies.cohort import Cohort
    from ictalwatch.studies.parameters import as_list
    from ictalwatch.studies.report import Report
    from ictalwatch.studies.subject_table import SubjectTable

    analysis = import_module(f"{__name__}.{name}.analysis")
    presentation = import_module(f"{__name__}.{name}.presentation")
    chosen = [] if channels is None else [str(each) for each in as_list(channels)]
    if "channels" in analysis.Parameters.model_fields:
        parameters["channels"] = chosen
    try:
        checked = analysis.Parameters.model_validate(parameters)
    except ValidationError as error:
        raise UserError(describe(error, analysis.Parameters)) from None
    cohort = Cohort(
        SubjectTable(table), Options(rate, unit, None, chosen or None, labels), seed, progress
    )
    report = Report(name, Path(out), cohort, checked)
    outcome = analysis.analyse(cohort, checked)
    with figures.style():
        presentation.present(outcome, checked, report)
    result = report.write()
    progress(1.0)
    return result
