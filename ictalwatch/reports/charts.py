"""The geometry of the report's trend panels. The template turns it into SVG."""

import base64
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ictalwatch.archive import Series, Trends
from ictalwatch.pipeline.measures.base import Trace
from ictalwatch.pipeline.stage import Floats

WIDTH, HEIGHT = 640, 46
# Other traces are drawn only if an alarm in the span was raised on them.
_ORDER = (
    "likelihood",
    "apen",
    "aeeg",
    "rhythmicity_spectrogram",
    "spectrogram",
    "asymmetry",
    "adr",
    "suppression",
    "heart_rate",
    "quality",
)
# A mean would hide a brief seizure in these, so each bin's whole range is shaded.
_RANGED = ("likelihood", "apen", "aeeg")
_WARM = ((16, 24, 64), (38, 96, 170), (60, 180, 170), (245, 220, 70), (225, 70, 40), (130, 0, 20))
_INK = ((250, 250, 244), (140, 190, 170), (30, 100, 130), (10, 20, 70))
# Title, colours, the value at the top of the scale, and the power that compresses it.
_SPECTRA = {
    "spectrogram": ("Spectrogram", _WARM, 25.0, 0.5),
    "rhythmicity_spectrogram": ("Rhythmicity", _INK, 0.5, 1.0),
}


@dataclass(frozen=True)
class Curve:
    side: str
    line: str
    band: str


@dataclass(frozen=True)
class Panel:
    title: str
    note: str
    ticks: list[tuple[float, str]]
    curves: list[Curve] = field(default_factory=list)
    image: str = ""
    side: str = ""


def panels(trends: Trends, traces: Mapping[str, Trace], alarmed: list[str]) -> Iterator[Panel]:
    """Those that have something to show."""
    for name in dict.fromkeys([*_ORDER[:2], *alarmed, *_ORDER[2:]]):
        if name in trends.spectra:
            yield from _spectrum_panels(name, trends)
        elif name in trends.series and name in traces:
            series = trends.series[name]
            if sides := _sides({side: one.mean for side, one in series.items()}, name):
                shown = {side: series[side] for side in sides}
                yield _series_panel(traces[name], shown, name in (*_RANGED, *alarmed))


def _sides(values: Mapping[str, Floats], name: str) -> list[str]:
    known = [side for side, one in values.items() if np.isfinite(one).any()]
    hemispheres = [side for side in known if side != "all"]
    # The alarm is judged on the whole head.
    return known[-1:] if name == "likelihood" else hemispheres or known


def _series_panel(trace: Trace, series: Mapping[str, Series], ranged: bool) -> Panel:
    share: Callable[[Floats], Floats]
    if trace.name == "aeeg":
        marks, share = np.array([0.0, 10, 100]), _semilogarithmic
    else:
        means = np.concatenate([one.mean for one in series.values()])
        low, high = _widened(trace.low, trace.high, *np.nanpercentile(means, [1, 99]))
        marks = np.linspace(low, high, 3)

        def share(values: Floats) -> Floats:
            return (values - low) / (high - low)

    def heights(values: Floats) -> Floats:
        return HEIGHT * (1 - np.clip(share(values), 0, 1))

    curves = [
        Curve(
            side,
            "" if trace.name == "aeeg" else _path(heights(one.mean)),
            _path(heights(one.max), heights(one.min)) if ranged else "",
        )
        for side, one in series.items()
    ]
    ticks = [(float(y), f"{mark:g}") for y, mark in zip(heights(marks), marks, strict=True)]
    note = f"{trace.unit}, right is up" if trace.name == "asymmetry" else trace.unit
    return Panel(trace.label, note, ticks, curves)


def _widened(low: float, high: float, least: float, most: float) -> tuple[float, float]:
    """The usual axis, in steps of half its length, until it holds nearly all the data."""
    step = (high - low) / 2
    below, above = (
        max(0.0, np.ceil(excess / step - 0.01)) for excess in (low - least, most - high)
    )
    return low - below * step, high + above * step


def _semilogarithmic(microvolts: Floats) -> Floats:
    """Linear to 10 µV and logarithmic to 100, each on half the axis."""
    return np.where(microvolts < 10, microvolts / 20, np.log10(np.maximum(microvolts, 10)) / 2)


def _path(upper: Floats, lower: Floats | None = None) -> str:
    """A line, or the band between two, broken wherever a bin has no data."""
    step = WIDTH / len(upper)
    edges = np.flatnonzero(np.diff(np.isfinite(upper), prepend=False, append=False))
    parts = []
    for first, stop in edges.reshape(-1, 2).tolist():
        # A run reaches its outer bins' edges, so that a single bin shows too.
        xs = np.array([first, *(np.arange(first, stop) + 0.5), stop]) * step
        bins = [first, *range(first, stop), stop - 1]
        points = list(zip(xs, upper[bins], strict=True))
        if lower is not None:
            points += reversed(list(zip(xs, lower[bins], strict=True)))
        parts.append("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points))
    return "".join(parts)


def _spectrum_panels(name: str, trends: Trends) -> Iterator[Panel]:
    title, colours, top, power = _SPECTRA[name]
    hertz, unit = trends.frequencies[name], trends.scales[name].unit
    ticks = [
        (HEIGHT * (1 - (index + 0.5) / len(hertz)), f"{hertz[index]:g}")
        for index in (0, len(hertz) // 2, len(hertz) - 1)
    ]
    for side in _sides(trends.spectra[name], name):
        shares = (trends.spectra[name][side].T[::-1] / top) ** power
        stops = np.linspace(0, 1, len(colours))
        layers = [np.interp(np.nan_to_num(shares), stops, part) for part in np.transpose(colours)]
        pixels = np.dstack([*layers, 255 * np.isfinite(shares)]).astype(np.uint8)
        note = f"Hz; {'red' if colours is _WARM else 'darkest'} is {top:g} {unit}".strip()
        yield Panel(title, note, ticks, image=_png(pixels), side="" if side == "all" else side)


def _png(pixels: NDArray[np.uint8]) -> str:
    """(row, column, RGBA) as a data URL: as rectangles, a spectrogram would take megabytes."""
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))
    content = b"\x89PNG\r\n\x1a\n"
    for chunk in (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.tobytes()),
        b"IEND",
    ):
        content += struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return "data:image/png;base64," + base64.b64encode(content).decode()
