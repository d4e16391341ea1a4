"""What the networks are given: each derivation's waveform at 64 Hz, and a few fixed features."""

import numpy as np

from ictalwatch.entropy._native import kernel, pointer
from ictalwatch.pipeline.detector.network.affine import affine, packed
from ictalwatch.pipeline.detector.steps import STEP_RATE, STEP_SAMPLES
from ictalwatch.pipeline.stage import Counts, Floats, Singles

WAVE_RATE, WAVE_SAMPLES = STEP_RATE // 2, STEP_SAMPLES // 2
# A step's size and spectrum are those of the 1.9 s that end with it.
_WINDOW = 4 * WAVE_SAMPLES
WAVE_PAST = _WINDOW - WAVE_SAMPLES
LINES = 56  # Of the spectrum, 0.53 Hz apart.

# The middles of the bands, in lines, between the feet of the first and the last.
_MIDDLES = np.array([*range(1, 17), 17.5, 19, 21, 23, 25.5, 28.5, 32, 37, 43, 50, 57])
_BANDS = len(_MIDDLES) - 2
# Regularity is the highest autocorrelation within each of these spans of lags.
_LAG_EDGES = (4, 10, 16, 24, 36)
# The size, each band's amplitude against it, and the regularities.
FEATURES = 1 + _BANDS + len(_LAG_EDGES) - 1

_CUTOFF_HZ, _TAPS, _KAISER_BETA = 27.0, 17, 6.0
LOW_PASS_PAST = _TAPS - 1
_LEAST_SIZE_UV, _USUAL_SIZE_UV = 0.5, 20.0
# The waveform is in units of its size, and never passes this many.
_WIDEST = 3.0
_LEAST_POWER, _LEAST_SHARE = 0.02, 1e-4
# EEG power falls with frequency, so up to this line it is weighted by frequency.
_WHITENED_TO = 16
# These only bring the features to about zero mean and unit spread.
_SIZE_SCALE, _REGULARITY_SCALE = 1.5, 4.0
_BAND_OFFSETS = np.log(_MIDDLES[1:-1]) / 2 - 3.2


def _low_pass_taps() -> Floats:
    taps = np.sinc((np.arange(_TAPS) - _TAPS // 2) * 2 * _CUTOFF_HZ / STEP_RATE)
    taps *= np.kaiser(_TAPS, _KAISER_BETA)
    return taps / float(taps.sum())


def _fourier() -> Singles:
    phase = 2 * np.pi * np.outer(np.arange(_WINDOW), np.arange(1, LINES + 1)) / _WINDOW
    taper = np.hanning(_WINDOW + 2)[1:-1, None] * 4 / _WINDOW
    return packed(np.pad(np.hstack([np.cos(phase), np.sin(phase)]) * taper, ((0, 1), (0, 0))))


def _from_power() -> Singles:
    """Takes a power spectrum to the bands, then to the autocorrelation at 0 and at each lag."""
    lines = np.arange(1, LINES + 1)
    bands = np.array([np.interp(lines, _MIDDLES[k : k + 3], [0, 1, 0]) for k in range(_BANDS)])
    narrow = np.flatnonzero(_MIDDLES[1:-1] <= _WHITENED_TO)
    bands[narrow] += 0.2 * (np.abs(lines - _MIDDLES[narrow + 1, None]) == 1)
    lags = np.array([0, *range(_LAG_EDGES[0], _LAG_EDGES[-1])])
    matches = np.cos(2 * np.pi * np.outer(lags, lines) / _WINDOW) * np.minimum(lines, _WHITENED_TO)
    matrix = np.vstack([bands / bands.sum(axis=1, keepdims=True), matches]).T
    return packed(np.pad(matrix, ((0, 1), (0, 0))))


_LOW_PASS, _FOURIER, _FROM_POWER = _low_pass_taps(), _fourier(), _from_power()


def low_passed(signal: Floats) -> Singles:
    """The steps' signal, after LOW_PASS_PAST earlier samples, fit to lose every other sample."""
    smooth: Singles = _convolve(signal, _LOW_PASS)
    return smooth


def describe(wave: Singles, power: Singles) -> tuple[Singles, Singles]:
    """The scaled waveform, (rows, steps, WAVE_SAMPLES), and (rows, steps, FEATURES).

    `wave` is (rows, WAVE_PAST + whole steps) in microvolts. `power` is (rows, LINES): the spectrum
    of the step before, which is brought up to date.
    """
    described: tuple[Singles, Singles] = _describe(wave, power, _FOURIER, _FROM_POWER)
    return described


@kernel
def _convolve(signal: Floats, taps: Floats) -> Singles:
    out = np.zeros((len(signal), signal.shape[1] - len(taps) + 1), np.float32)
    for row in range(len(signal)):
        single, sums = signal[row].astype(np.float32), out[row]
        for k in range(len(taps)):
            tap, source = np.float32(taps[k]), single[k:]
            for i in range(len(sums)):
                sums[i] += tap * source[i]
    return out


@kernel
def _describe(
    wave: Singles, before: Singles, fourier: Singles, from_power: Singles
) -> tuple[Singles, Singles]:
    rows, steps = len(wave), (wave.shape[1] - WAVE_PAST) // WAVE_SAMPLES
    starts = np.empty(rows * steps, np.int64)
    for at in range(len(starts)):
        starts[at] = at // steps * wave.shape[1] + at % steps * WAVE_SAMPLES
    parts = affine(wave.ravel(), starts, fourier, -np.inf)
    _to_power(parts, before)
    sums = affine(parts.ravel(), np.arange(0, parts.size, parts.shape[1]), from_power, -np.inf)
    scaled = np.empty((rows, steps, WAVE_SAMPLES), np.float32)
    features = np.empty((rows, steps, FEATURES), np.float32)
    _finish(wave, starts, sums, scaled, features)
    return scaled, features


@kernel
def _to_power(parts: Singles, before: Singles) -> None:
    """Each row's first LINES become the mean of its own power spectrum and the one before."""
    for at in range(len(parts)):
        own = pointer(parts, at * parts.shape[1])
        earlier = pointer(before, at * len(before) // len(parts) * LINES)
        for k in range(before.shape[1]):
            now = own[k] * own[k] + own[LINES + k] * own[LINES + k]
            own[k], earlier[k] = (now + earlier[k]) * np.float32(0.5), now


@kernel
def _finish(
    wave: Singles, starts: Counts, all_sums: Singles, all_scaled: Singles, features: Singles
) -> None:
    for at in range(len(starts)):
        window, sums = pointer(wave, starts[at]), pointer(all_sums, at * all_sums.shape[1])
        scaled, out = pointer(all_scaled, at * WAVE_SAMPLES), pointer(features, at * FEATURES)
        a = b = c = d = np.float32(0)
        for i in range(0, _WINDOW, 4):
            a, b = a + abs(window[i]), b + abs(window[i + 1])
            c, d = c + abs(window[i + 2]), d + abs(window[i + 3])
        size = np.float32((a + b + c + d) / _WINDOW + _LEAST_SIZE_UV)
        for i in range(WAVE_SAMPLES):
            x = window[WAVE_PAST + i]
            scaled[i] = x / np.sqrt(size * size + x * x * np.float32(_WIDEST**-2))
        level = np.log(size / _USUAL_SIZE_UV)
        out[0] = _SIZE_SCALE * level
        least = np.float32(_LEAST_POWER + _LEAST_SHARE * size * size)
        for band in range(_BANDS):
            out[1 + band] = np.log(sums[band] + least) / 2 + _BAND_OFFSETS[band] - level
        for span in range(len(_LAG_EDGES) - 1):
            highest = np.float32(-np.inf)
            for lag in range(_LAG_EDGES[span], _LAG_EDGES[span + 1]):
                match = sums[_BANDS + 1 + lag - _LAG_EDGES[0]]
                highest = match if match > highest else highest
            out[1 + _BANDS + span] = _REGULARITY_SCALE * highest / (sums[_BANDS] + least) - 1
