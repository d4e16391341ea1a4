"""Collects a study's text, figures and tables, and writes them as HTML, CSV and JSON."""

import base64
import csv
import io
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from ictalwatch import __version__
from ictalwatch.contract.base import Model
from ictalwatch.contract.text import inert
from ictalwatch.errors import UserError
from ictalwatch.studies.cohort import Cohort
from ictalwatch.studies.statistics import Estimate, Rows

VERSION = 1
_MOST_ROWS_SHOWN = 30
_READING_OPTIONS = ("rate", "unit", "channels", "labels")
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "mne")


class Report:
    def __init__(self, name: str, folder: Path, cohort: Cohort, parameters: Model) -> None:
        self.title = self.source = ""
        self.cohort = cohort
        self.result: dict[str, Any] = {}
        self._name, self._folder, self._parameters = name, folder, parameters
        self._blocks: list[dict[str, Any]] = []
        self._comparisons: list[tuple[str, str, str, str]] = []
        self._files: dict[str, str] = {}
        with self._writing():  # Fail now, and not after the long work.
            folder.mkdir(parents=True, exist_ok=True)

    def compare(self, what: str, paper: str, same_way: str, strictly: str = "") -> None:
        """A line of the summary: the paper's figure, ours by its method, and ours by a stricter."""
        self._comparisons.append((what, paper, same_way, strictly))

    def section(self, title: str, text: str) -> None:
        self._blocks.append({"kind": "section", "title": title, "text": text})

    def figure(self, figure: Figure | None, caption: str) -> None:
        if figure is None:
            self.cohort.warn("No channel is named for its place on the scalp, so none is mapped.")
            return
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=140, metadata={"Software": None})
        encoded = base64.b64encode(image.getvalue()).decode()
        self._blocks.append({"kind": "figure", "image": encoded, "caption": caption})

    def table(self, name: str, rows: Rows, caption: str | None = None) -> None:
        """Always a CSV file. With a `caption`, it is also in the page and in the JSON."""
        file = f"{self._name}_{name}.csv"
        if rows:
            self.attach(file, "\ufeff" + _csv(rows))  # Without the mark, Excel garbles accents.
        if caption is None:
            return
        self.result[name] = rows
        if rows:
            self._blocks.append(
                {
                    "kind": "table",
                    "caption": caption,
                    "file": file,
                    "rows": rows[:_MOST_ROWS_SHOWN],
                    "total": len(rows),
                }
            )

    def attach(self, file: str, text: str) -> None:
        self._files[file] = text

    def is_left_over(self, file: str) -> bool:
        """Whether the folder holds this file from an earlier run."""
        return file not in self._files and (self._folder / file).exists()

    def write(self) -> dict[str, Any]:
        cohort, table = self.cohort, self.cohort.table.path
        inputs = [
            {
                "file": entry.file,
                "subject": entry.subject,
                "group": entry.group,
                "rate_hz": entry.recording.rate,
                "channels": len(entry.recording.channels),
                "start": entry.span[0],
                "stop": entry.span[1],
                "seizures": len(entry.seizures),
            }
            for entry in cohort.entries
        ]
        result: dict[str, Any] = _plain(
            {
                "version": VERSION,
                "study": self._name,
                **self.result,
                "warnings": cohort.warnings,
                "seed": cohort.seed,
                "parameters": self._parameters.model_dump(mode="json"),
                "table": {
                    "file": table.name if table else None,
                    **{name: getattr(cohort.options, name) for name in _READING_OPTIONS},
                },
                "inputs": inputs,
                "software": {"ictalwatch": __version__} | {n: version(n) for n in _LIBRARIES},
            }
        )
        self.attach("result.json", json.dumps(result, indent=1, allow_nan=False) + "\n")
        self.attach("report.html", self._page(result))
        with self._writing():
            for file in self._files:
                if table and (self._folder / file).resolve() == table.resolve():
                    raise UserError(f"The results would overwrite {file}. Give another --out.")
            for file, text in self._files.items():
                (self._folder / file).write_text(text, "utf-8", "replace", newline="")
        return result

    def _page(self, result: dict[str, Any]) -> str:
        environment = Environment(
            loader=PackageLoader(__package__, "."),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["shown"] = shown
        return environment.get_template("report.html").render(
            title=self.title,
            source=self.source,
            comparisons=self._comparisons,
            blocks=self._blocks,
            result=result,
        )

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise UserError(
                f"Cannot write to {self._folder}: {error.strerror}. Give --out a folder that you "
                "can write to and that has room."
            ) from None


def shown(value: Any) -> str:
    """A value for people to read."""
    if isinstance(value, Estimate):
        interval = f" ({shown(value.low)} to {shown(value.high)})"
        return shown(value.value) + (interval if math.isfinite(value.low) else "")
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value)) or "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        if not math.isfinite(value):
            return "–"
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.{3 + (abs(value) >= 1)}g}"
    return "–" if value is None else str(value)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def percent(share: Estimate) -> str:
    if math.isnan(share.value):
        return "–"
    interval = f" ({share.low:.0%} to {share.high:.0%})" if math.isfinite(share.low) else ""
    return f"{share.value:.1%}{interval}"


def _plain(value: Any) -> Any:
    """As strict JSON holds it: what is undefined is null."""
    if isinstance(value, Estimate):
        return _plain(value._asdict())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv(rows: Rows) -> str:
    flat = [dict(_cells(row)) for row in _plain(rows)]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(flat[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)
    return text.getvalue()


def _cells(row: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for column, value in row.items():
        if isinstance(value, dict):
            yield column, value["value"]
            yield from ((f"{column}_{end}", value[end]) for end in ("low", "high"))
        elif isinstance(value, list):
            yield column, inert(" ".join(map(str, value)))
        else:
            yield column, inert(value) if isinstance(value, str) else value
