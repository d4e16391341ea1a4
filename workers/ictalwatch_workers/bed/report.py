"""What a worker tells the web servers and the pages about a bed, beside its measures."""

import math
from typing import Any

import numpy as np

from ictalwatch.contract import frames
from ictalwatch.contract.analysis import LIKELIHOOD
from ictalwatch_workers.bed.analyser import Analyser

_CLOCK_WARNING_S = 5.0


def analysis_status(analyser: Analyser, monitoring: bool, now: float) -> dict[str, Any]:
    """Fields of a BedStatus."""
    if analyser.latest is None:
        return {}
    span, offset = analyser.pipeline.baseline_span(), analyser.clock.offset
    newest = analyser.latest.values[LIKELIHOOD][:, -1]
    likelihood = float(np.fmax.reduce(newest)) if monitoring else math.nan
    return {
        "lag": max(0.0, now - analyser.analysed_at),
        "time": float(analyser.latest.times[-1]) + offset,
        "baseline": span and (span[0] + offset, span[1] + offset),
        "mains_hz": analyser.mains_hz,
        "likelihood": None if math.isnan(likelihood) else likelihood,
    }


def analysis_warnings(analyser: Analyser) -> list[str | None]:
    ahead_s = -analyser.clock.error_s
    clock = (
        f"This bed's times are {ahead_s:.0f} s ahead of the computer's clock, which may have been "
        "set back. They stay in order."
    )
    return [analyser.amplitude_warning, clock if ahead_s > _CLOCK_WARNING_S else None]


def levels(stay: str, analyser: Analyser) -> frames.Frame:
    rules = [
        {
            "name": watch.rule.name,
            "measure": watch.rule.measure,
            "direction": watch.rule.direction,
            "thresholds": watch.thresholds.round(6),
            "baseline": watch.baseline.round(6) if watch.rule.relative else None,
        }
        for watch in analyser.pipeline.rules
    ]
    message = {"type": "levels", "stay": stay, "rules": rules, "faults": analyser.leads.present}
    return frames.Frame(frames.encode(message), b"")
