"""What a job's process does: a what-if comparison, or the analysis of an uploaded file."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ictalwatch.contract.analysis import Analysis
from ictalwatch.errors import UserError
from ictalwatch.recordings import read
from ictalwatch.reports.file_analysis import analyse_to_folder
from ictalwatch_bus.process import log
from ictalwatch_service.jobs.queue import REQUEST, write_state
from ictalwatch_service.jobs.what_if import compare_rules

Progress = Callable[[float], None]
_REPORT_S = 0.5


def run(folder: Path) -> None:
    reported = 0.0

    def progress(share: float) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_S:
            reported = time.monotonic()
            write_state(folder, state="running", progress=round(min(share, 1), 3))

    try:
        request = json.loads((folder / REQUEST).read_text())
        work = compare_rules if request["kind"] == "what-if" else _analyse
        outcome = {"state": "done", **work(folder, request, progress)}
    except UserError as error:
        outcome = {"state": "failed", "detail": str(error).replace(f"{folder}/file/", "")}
    except Exception:
        if not folder.is_dir():
            return  # Cancelled.
        log.exception("a job failed")
        outcome = {"state": "failed", "detail": "The analysis failed. The log has the details."}
    if folder.is_dir():
        write_state(folder, progress=1, **outcome)


def _analyse(folder: Path, request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    recording = read(request["file"], **request["options"])
    results = folder / "results"
    results.mkdir(exist_ok=True)
    summary = analyse_to_folder(
        recording,
        Analysis.model_validate(request["analysis"]),
        results,
        request["every_s"],
        lambda seconds: progress(seconds / recording.duration),
    )
    return {
        "seizures": summary.seizures,
        "analysed_s": summary.analysed_s,
        "duration": recording.duration,
        "warnings": summary.warnings,
    }
