"""What the API says of a stay in a list."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel

from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.opened_files import FileAnalysis, OpenedFile
from ictalwatch.ward.records import Binding, Stay


class AnalysisView(BaseModel):
    state: Literal["waiting", "running", "done", "failed"]
    progress: float
    detail: str = ""


def stay_summary(ledger: Ledger, stay: Stay, analysing: Mapping[str, bool]) -> dict[str, Any]:
    """`analysing` has the files' stays that are queued, each with whether it has begun."""
    binding, file = ledger.get(Binding, stay.id), ledger.get(OpenedFile, stay.id)
    return {
        **stay.model_dump(include={"id", "bed", "patient", "admitted", "discharged"}),
        "stream": stay.source.stream,
        "origin": "file" if file else binding.stream.origin if binding else None,
        "file": _file(ledger, file, analysing.get(stay.id)) if file else None,
    }


def _file(ledger: Ledger, file: OpenedFile, begun: bool | None) -> dict[str, Any]:
    analysis = ledger.get(FileAnalysis, file.id) or FileAnalysis(id=file.id, at=file.at)
    view = AnalysisView(**dict(analysis))
    if view.state == "running" and begun is None:
        view.state, view.detail = "failed", "It was interrupted."
    elif view.state == "running" and not begun:
        view.state = "waiting"
    return {
        **file.model_dump(include={"name", "upload", "has_clock"}),
        "opened": file.at,
        "warnings": [*file.warnings, *analysis.warnings],
        "analysis": view,
    }
