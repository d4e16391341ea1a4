"""The figure of a whole recording: its likelihood and alarms, and measures by channel."""

from collections.abc import Sequence
from math import ceil
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ictalwatch.contract import spans
from ictalwatch.contract.analysis import HOP_S, LIKELIHOOD
from ictalwatch.pipeline.stage import Floats

if TYPE_CHECKING:
    from ictalwatch.interactive.results import Results

_MOST_BINS = 1200
_MOST_LABELS = 32
_SEIZURE, _OTHER, _BLANK = "#d55e00", "#e69f00", "#d5d9df"


def draw(results: "Results", names: Sequence[str]) -> Figure:
    step = float(np.median(np.diff(results.times))) if len(results.times) > 1 else HOP_S
    width = step * ceil(results.duration / step / _MOST_BINS)
    edges = np.arange(ceil(results.duration / width) + 1, dtype=np.float64) * width
    heights = [1.6, *[min(max(0.14 * len(results.channels), 1.0), 4.0)] * len(names)]
    # Names come from users, and a dollar sign in one is not mathematics.
    with pyplot.rc_context({"text.parse_math": False, "font.size": 8.5}):
        figure = pyplot.figure(figsize=(10, 0.8 + sum(heights)), layout="constrained")
        grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
        top, *panels = grid[:, 0]
        _alarms(top, results, edges)
        for axes, name in zip(panels, names, strict=True):
            _by_channel(figure, axes, results, name, edges)
        grid[-1, 0].set(xlabel="Time (s)", xlim=(0, results.duration))
    return figure


def _alarms(axes: Axes, results: "Results", edges: Floats) -> None:
    highest = np.fmax.reduce(_binned(results, LIKELIHOOD, edges))
    axes.plot(edges[1:], highest, color="#18202b", linewidth=1)
    for start, end in spans.outside(results.analysed, 0, results.duration):
        if end - start > HOP_S:
            axes.axvspan(start, end, color=_BLANK, linewidth=0, label="Not analysed")
    for alarm in results.alarms:
        colour = _SEIZURE if alarm.seizure else _OTHER
        axes.axvspan(alarm.onset, results.end_of(alarm), color=colour, alpha=0.3, label=alarm.title)
        axes.plot(alarm.raised, 1.07, "v", color=colour, label="Alarm raised")
    axes.set(ylim=(0, 1.15), yticks=(0, 0.5, 1), ylabel="Highest likelihood")
    axes.set_title(results.name, loc="left")
    handles, labels = axes.get_legend_handles_labels()
    if once := dict(zip(labels, handles, strict=True)):
        above = {"bbox_to_anchor": (1, 1), "borderaxespad": 0, "frameon": False}
        axes.legend(list(once.values()), list(once), loc="lower right", ncols=len(once), **above)


def _by_channel(figure: Figure, axes: Axes, results: "Results", name: str, edges: Floats) -> None:
    trace, count = results.traces[name], len(results.channels)
    image = axes.imshow(
        _binned(results, name, edges),
        aspect="auto",
        interpolation="nearest",
        extent=(0, edges[-1], count - 0.5, -0.5),
        vmin=trace.low,
        vmax=trace.high,
    )
    skip = ceil(count / _MOST_LABELS)
    axes.set_yticks(range(0, count, skip), results.channels[::skip], fontsize=7)
    axes.set_facecolor(_BLANK)
    label = f"{trace.label} ({trace.unit})" if trace.unit else trace.label
    figure.colorbar(image, ax=axes, label=label, pad=0.01)


def _binned(results: "Results", name: str, edges: Floats) -> Floats:
    """(channels, bins): the mean, or the likelihood's peak, so that no brief seizure is lost."""
    binned = np.full((len(results.channels), len(edges) - 1), np.nan)
    bounds = results.times.searchsorted(edges + HOP_S / 2)
    for place in np.flatnonzero(np.diff(bounds)):
        part = results.values[name][:, bounds[place] : bounds[place + 1]]
        if name == LIKELIHOOD:
            binned[:, place] = np.fmax.reduce(part, axis=1)
        else:
            with np.errstate(invalid="ignore"):
                binned[:, place] = np.nansum(part, axis=1) / np.isfinite(part).sum(axis=1)
    return binned
