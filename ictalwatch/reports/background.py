"""The background of a span: its dominant rhythm, symmetry, continuity and voltage.

Symmetry and continuity come from the stored trends. Rhythm and voltage come from samples of the
EEG, in longitudinal bipolar channels. Medians keep an artefact from deciding any of them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ictalwatch.archive import Archive
from ictalwatch.contract import spans
from ictalwatch.contract.spans import Interval
from ictalwatch.pipeline.measures.trends.hemispheres import Hemispheres, place
from ictalwatch.pipeline.stage import Floats

SAMPLE_S, MOST_SAMPLES = 8.0, 120
_WINDOW_S = 2.0
_HERTZ = np.arange(1.0, 20.25, 0.5)
_POSTERIOR = {"O1", "O2", "P3", "P4", "P7", "P8"}
# A rhythm has this many times the power that the spectrum's slope alone would give it.
_PEAK_HEIGHT = 2.0
_RHYTHM_BAND_HZ = 4.0, 14.0
_BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 20.5)}
# Each class, and the suppression ratio in per cent from which it holds.
_CONTINUITY = {
    "continuous": 0,
    "nearly continuous": 1,
    "discontinuous": 10,
    "burst suppression": 50,
    "suppressed": 99,
}
_TREND_BIN_S, _MOST_BINS = 10, 4000
# Quieter than any amplifier: a dead lead, or two that are shorted.
_DEAD_UV = 0.1


@dataclass(frozen=True)
class Background:
    """A part is None or empty where nothing could be measured."""

    samples: int
    bipolar: bool  # Otherwise the channels are as they were recorded.
    posterior: bool  # Whether the rhythm was looked for at the back of the head.
    rhythm_hz: dict[str, float | None]  # By side.
    band_shares: dict[str, float]  # Of the power from 1 to 20 Hz.
    voltage_uv: float | None  # Peak to peak.
    right_to_left: float | None  # The ratio of their voltages.
    continuity: dict[str, float]  # Each class's share of the time.


def measure_background(archive: Archive, quiet: Sequence[Interval]) -> Background:
    """`quiet` is the time that was analysed and had no seizure."""
    spectra: dict[str, list[Floats]] = {"left": [], "right": [], "all": []}
    whole, voltages, bipolar, posterior = [], [], False, False
    for start in sample_times(quiet):
        recording = archive.recording(start, start + SAMPLE_S)
        if recording is None or recording.duration < 2 * _WINDOW_S or not recording.channels:
            continue
        head = Hemispheres([one.channel for one in recording.signals if one.channel.kind == "eeg"])
        eeg = recording.samples()
        eeg = eeg[head.plus] - eeg[head.minus] * (head.plus != head.minus)[:, None]
        rows = [row for row in head.pooled if np.ptp(eeg[row]) > _DEAD_UV]
        if not rows:
            continue
        power = _power(eeg[rows], recording.rate)
        channels = [head.rows[row] for row in rows]
        back = np.array([bool(place(one) & _POSTERIOR) for one in channels])
        bipolar, posterior = all(one.reference for one in channels), bool(back.any())
        for side, found in spectra.items():
            chosen = np.array([side in ("all", one.side) for one in channels])
            if (chosen := chosen & back if posterior else chosen).any():
                found.append(np.median(power[chosen], axis=0))
        whole.append(np.median(power, axis=0))
        voltages.append(_peak_to_peak(eeg[rows], recording.rate))
    sides = ["left", "right"] if spectra["left"] and spectra["right"] else ["all"]
    asymmetry, suppression = _trends(archive, quiet)
    return Background(
        samples=len(whole),
        bipolar=bipolar,
        posterior=posterior,
        rhythm_hz={side: _rhythm(np.median(spectra[side], axis=0)) for side in sides if whole},
        band_shares=_band_shares(np.median(whole, axis=0)) if whole else {},
        voltage_uv=float(np.median(voltages)) if whole else None,
        right_to_left=_voltage_ratio(float(np.median(asymmetry))) if len(asymmetry) else None,
        continuity=_continuity(suppression),
    )


def sample_times(quiet: Sequence[Interval]) -> Iterator[float]:
    """Spread evenly over the spans, and each wholly within one."""
    counts = [int((end - start) / SAMPLE_S) for start, end in quiet]
    ends, total = np.cumsum(counts), sum(counts)
    for number in np.linspace(0, total - 1, min(total, MOST_SAMPLES)).astype(int).tolist():
        span = int(ends.searchsorted(number, "right"))
        yield quiet[span][0] + (number - ends[span] + counts[span]) * SAMPLE_S


# Not with scipy.signal, whose import would hold up the web server for seconds.
def _power(eeg: Floats, rate: float) -> Floats:
    """Welch's estimate at `_HERTZ`, in no unit, from windows without their linear drift."""
    length = round(_WINDOW_S * rate)
    windows = sliding_window_view(eeg, length, axis=1)[:, :: length // 2]
    ramp = np.linspace(-1, 1, length)
    drift = windows.mean(axis=2, keepdims=True) + (windows @ ramp)[..., None] * ramp / (ramp @ ramp)
    power = np.abs(np.fft.rfft((windows - drift) * np.hanning(length))) ** 2
    hertz = np.fft.rfftfreq(length, 1 / rate)
    return np.array([np.interp(_HERTZ, hertz, row) for row in power.mean(axis=1)])


def _peak_to_peak(eeg: Floats, rate: float) -> float:
    """The median over channels and seconds."""
    mirrored, second = np.hstack([eeg, eeg[:, ::-1]]), round(rate)  # So that its ends meet.
    hertz = np.fft.rfftfreq(mirrored.shape[1], 1 / rate)
    band = (hertz >= _HERTZ[0]) & (hertz <= _HERTZ[-1])
    whole = np.fft.irfft(np.fft.rfft(mirrored) * band)[:, : eeg.shape[1] // second * second]
    return float(np.median(np.ptp(whole.reshape(len(eeg), -1, second), axis=2)))


def _rhythm(power: Floats) -> float | None:
    """Power falls with frequency in any EEG, so a rhythm is a peak that stands over that slope."""
    across, level = np.log(_HERTZ), np.log(power + 1e-12)
    height = level - np.polyval(np.polyfit(across, level, 1), across)
    lower = height <= np.median(height)
    height = level - np.polyval(np.polyfit(across[lower], level[lower], 1), across)
    peaks = np.r_[False, (level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:]), False]
    peaks &= (_RHYTHM_BAND_HZ[0] <= _HERTZ) & (_RHYTHM_BAND_HZ[1] >= _HERTZ)
    peaks &= height >= math.log(_PEAK_HEIGHT)
    return float(_HERTZ[peaks][power[peaks].argmax()]) if peaks.any() else None


def _band_shares(power: Floats) -> dict[str, float]:
    return {
        name: float(power[(low <= _HERTZ) & (high > _HERTZ)].sum() / power.sum())
        for name, (low, high) in _BANDS.items()
    }


def _trends(archive: Archive, quiet: Sequence[Interval]) -> Iterator[Floats]:
    """Asymmetry, then the suppression ratio, in the bins that are mostly quiet."""
    names = "asymmetry", "suppression"
    if not quiet:
        yield from (np.empty(0) for _ in names)
        return
    start, end = quiet[0][0], quiet[-1][1]
    bins = min(_MOST_BINS, math.ceil((end - start) / _TREND_BIN_S))
    step, series = (end - start) / bins, archive.trends(start, end, bins, names).series
    edges = start + step * np.arange(bins)
    chosen = np.array([spans.seconds(quiet, edge, edge + step) > step / 2 for edge in edges])
    for name in names:
        values = series[name]["all"].mean[chosen] if name in series else np.empty(0)
        yield values[np.isfinite(values)]


def _voltage_ratio(asymmetry: float) -> float:
    """From 100 (R − L) / (R + L) of the power."""
    share = min(max(asymmetry / 100, -0.9999), 0.9999)
    return math.sqrt((1 + share) / (1 - share))


def _continuity(suppression: Floats) -> dict[str, float]:
    classes = np.searchsorted(list(_CONTINUITY.values()), suppression, "right") - 1
    counts = np.bincount(classes, minlength=len(_CONTINUITY)).tolist()
    return {name: n / len(classes) for name, n in zip(_CONTINUITY, counts, strict=True) if n}
