"""The scoring report: one HTML file with the tables, the curve and a picture of every error."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from ictalwatch import __version__
from ictalwatch.parallel import Work
from ictalwatch.training import pictures, tables
from ictalwatch.training.evaluation import Outcome
from ictalwatch.training.pictures import Error


def write(file: Path, outcomes: Sequence[Outcome], summary: Mapping[str, Any], work: Work) -> None:
    """Streams the pictures to the file, so that their number does not matter."""
    errors = [error for outcome in outcomes for error in _errors(outcome, summary["montage"])]
    errors.sort(key=lambda error: not error.missed)
    environment = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
    )
    page = environment.get_template("report.html").stream(
        summary=summary,
        version=__version__,
        headings=tables.HEADINGS,
        cells=tables.cells,
        strict_headings=tables.STRICT_HEADINGS,
        strict_cells=tables.strict_cells,
        levels=[(point["level"], point) for point in summary["curve"]],
        curve=pictures.curve(summary["curve"], summary) if summary["seizures"] else None,
        errors=zip(errors, work.map("Drawing errors", pictures.of_error, errors), strict=True),
    )
    with file.open("w", encoding="utf-8", errors="replace") as stream:
        stream.writelines(page)


def _errors(outcome: Outcome, montage: str) -> Iterator[Error]:
    for onset, ended, delay in outcome.score.seizures:
        if delay is None:
            during = np.nan_to_num(outcome.likelihood[int(onset) : int(ended) + 1])
            nearest_miss = max(int(onset) + float(during.argmax()), min(onset + 15, ended))
            yield Error(outcome.case, montage, True, onset, ended, nearest_miss, outcome.likelihood)
    for onset, ended, raised in outcome.score.false_alarms:
        yield Error(outcome.case, montage, False, onset, ended, raised, outcome.likelihood)
