"""The report's figures, as data addresses that need no other file."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ictalwatch.pipeline.conditioning.filters import BandPass, butterworth
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.stage import Singles
from ictalwatch.training.cases import Case, open_case
from ictalwatch.training.evaluation import montage_rows

_PAGE_S, _CONTEXT_S, _SETTLING_S = 24.0, 90.0, 3.0
_MOST_TRACES = 32
_LEFT, _RIGHT, _NEUTRAL, _MARK = "#2b5d9b", "#a8403a", "#333333", "#e8a33d"


class Error(NamedTuple):
    case: Case
    montage: str
    missed: bool
    onset: float
    ended: float
    centre: float  # The moment that the page of EEG is about.
    likelihood: Singles


def curve(points: Sequence[Mapping[str, Any]], chosen: Mapping[str, Any]) -> str:
    figure = Figure((7, 3.8), layout="constrained")
    axes = figure.subplots()
    rates = [point["false_alarms_per_day"] for point in points]
    shares = [100 * point["sensitivity"] for point in points]
    axes.plot(rates, shares, "o-", color=_LEFT, label="likelihood levels")
    for place, point in dict(zip(zip(rates, shares, strict=True), points, strict=True)).items():
        axes.annotate(f"{point['level']:g}", place, xytext=(5, -12), textcoords="offset points")
    here = chosen["false_alarms_per_day"], 100 * chosen["sensitivity"]
    axes.plot(*here, "o", color=_RIGHT, markersize=12, fillstyle="none", label="these settings")
    axes.set_xscale("symlog", linthresh=1)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="False alarms per 24 h", ylabel="Seizures found, %", ylim=(0, 103))
    axes.set_xlim(-0.1, 2 * max(*rates, here[0], 1))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return _address(figure)


def of_error(error: Error) -> str:
    figure = Figure((11, 5.5), layout="constrained")
    eeg, trend = figure.subplots(2, height_ratios=(5, 1))
    start = max(0.0, error.centre - _PAGE_S * 0.7)
    _draw_eeg(eeg, error, start)
    first = int(max(0, min(error.onset, start) - _CONTEXT_S))
    values = error.likelihood[first : int(error.ended + _CONTEXT_S)]
    trend.plot(first + 0.5 + np.arange(len(values)), values, color=_NEUTRAL)
    trend.axvspan(error.onset, error.ended, color=_MARK, alpha=0.3)
    trend.axvspan(*eeg.get_xlim(), ymax=0.06, color=_LEFT)
    trend.set(ylim=(0, 1.05), ylabel="Likelihood", xlabel="Seconds")
    return _address(figure)


def _draw_eeg(axes: Axes, error: Error, start: float) -> None:
    recording = open_case(error.case)
    kept = [recording.signals[row].channel for row in montage_rows(recording, error.montage)]
    channels = [channel for channel in kept if channel.kind == "eeg"]
    derivations, early = Derivations(channels), max(0.0, start - _SETTLING_S)
    samples = recording.samples(early, start + _PAGE_S)
    samples = samples[[recording.channels.index(channel.name) for channel in channels]]
    band = [butterworth(2, 1, True, recording.rate), butterworth(4, 35, False, recording.rate)]
    filtered = BandPass(len(samples), np.vstack(band)).push(samples)
    paired = derivations.plus != derivations.other
    traces = filtered[derivations.plus] - paired[:, None] * filtered[derivations.other]
    shown = np.unique(np.linspace(0, len(traces) - 1, _MOST_TRACES).round().astype(int)).tolist()
    spacing = max(10 * float(np.median(np.abs(traces))), 1e-6) if traces.size else 1.0
    time = early + np.arange(traces.shape[1]) / recording.rate
    for place, row in enumerate(shown):
        across = derivations.across[row]
        colour = _LEFT if across < 0 else _RIGHT if across > 0 else _NEUTRAL
        axes.plot(time, place + np.clip(traces[row] / spacing, -3, 3), color=colour, linewidth=0.5)
    # Labels are the user's text, and a $ in one must not start a formula.
    axes.set_yticks(range(len(shown)), [derivations.names[row] for row in shown], parse_math=False)
    axes.set(xlim=(start, min(start + _PAGE_S, recording.duration)), ylim=(len(shown), -1))
    axes.set_title(
        f"1–35 Hz, negative up, {spacing:.3g} µV between traces", fontsize=9, loc="right"
    )


def _address(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="webp", dpi=100)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()
