"""What repeats in a few seconds of derivations, and how often.

A train of sharp waves has most of its power in harmonics, so its rate is counted, not read from
the spectrum. Signals are (derivations, samples) in microvolts, at STEP_RATE.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ictalwatch.pipeline.detector.steps import STEP_RATE
from ictalwatch.pipeline.stage import Counts, Floats

FEWEST_CYCLES = 6
SLOWEST_HZ, FASTEST_HZ = 0.5, 4.0
# Of successive cycles, this share must differ in length by less than this ratio.
_MOST, _ALIKE = 0.7, 1.7

# Discharges are looked for at half the steps' rate, and delta at a quarter.
_SHARP_RATE, _SLOW_RATE = STEP_RATE // 2, STEP_RATE // 4


def _hann(seconds: float, rate: int) -> Floats:
    window = np.hanning(round(seconds * rate) // 2 * 2 + 3)[1:-1]
    taps: Floats = window / window.sum()
    return taps


_TO_SHARP, _TO_SLOW = _hann(0.04, STEP_RATE), _hann(0.1, _SHARP_RATE)
_DRIFT, _ENVELOPE = _hann(0.3, _SHARP_RATE), _hann(0.18, _SHARP_RATE)

# A discharge stands this far over the quiet that must lie between it and the next.
_OVER_QUIET, _QUIET_SHARE = 2.4, 0.2
# Only peaks this share of the usual discharge's height count, and this share of a cycle apart.
_OF_USUAL, _OF_CYCLE = 0.55, 0.45
_SHORTEST_CYCLE = round(0.22 * _SHARP_RATE)
_BEFORE, _AFTER, _LEEWAY = (round(seconds * _SHARP_RATE) for seconds in (0.15, 0.22, 0.08))
# The share of each discharge's power that their mean waveform explains.
_SAME_SHAPE = 0.35
# A waveform that is faster than this, on the whole, is the heart's, a muscle's, or alpha.
_FASTEST_WAVEFORM_HZ = 8.5
# With more of a cycle in one smooth wave, there is no interval between the waves.
_SMOOTH_SHARE = 0.6

# How well rhythmic delta matches itself one cycle later, and the share of the power that it has.
_SAME_WAVE, _DELTA_SHARE = 0.3, 0.6
# Slow waves are chewing if they come with this much fast activity, and it varies this much.
_MUSCLE_SHARE, _IN_BURSTS = 0.3, 0.6
_BURST = _hann(0.2, STEP_RATE)
# It is looked for in this many derivations: those with the largest slow waves.
_CANDIDATES = 4
_SLOWEST_RHYTHM_HZ, _FASTEST_RHYTHM_HZ = 1.0, 22.0
# The tallest peak is this harmonic if each lower one is a peak with this share of its power.
_LOWER_HARMONICS = {5: 0.1, 4: 0.1, 3: 0.15, 2: 0.35}


class Repetition(NamedTuple):
    hertz: float
    regularity: float  # 0 to 1: how alike the cycles are.
    sizes: Floats  # What repeats, peak to peak, in each derivation.
    start_s: float  # From the signal's first sample to the first cycle,
    end_s: float  # and to the last.


def discharges(signal: Floats) -> Repetition | None:
    """Waveforms of one shape that recur at nearly even intervals, with quiet between them."""
    halved = _smoothed(signal, _TO_SHARP, 2)
    sharp = halved - _smoothed(halved, _DRIFT, 1)
    envelope = np.sqrt(_smoothed((sharp**2).sum(axis=0, keepdims=True), _ENVELOPE, 1)[0])
    peaks = _peaks(envelope, _SHORTEST_CYCLE)
    if len(peaks) <= FEWEST_CYCLES:
        return None
    usual = np.sort(envelope[peaks])[1 - FEWEST_CYCLES]
    if not usual > _OVER_QUIET * np.sort(envelope)[round(_QUIET_SHARE * len(envelope))]:
        return None
    cycles = np.sort(np.diff(peaks[envelope[peaks] > _OF_USUAL * usual]))
    # A discharge may have several phases, of which only the tallest counts.
    peaks = _peaks(envelope, max(round(_OF_CYCLE * cycles[len(cycles) // 2]), _SHORTEST_CYCLE))
    whole = (peaks >= _BEFORE + _LEEWAY) & (peaks < len(envelope) - _AFTER - _LEEWAY)
    peaks = peaks[whole & (envelope[peaks] > _OF_USUAL * usual)]
    if not (hertz := _even_rate(peaks, _SHARP_RATE)):
        return None
    peaks = _aligned(sharp, peaks)
    each = _around(sharp, peaks)
    shape = (each / np.sqrt((each**2).sum(axis=(0, 2), keepdims=True))).mean(axis=1)
    power, steepness = (shape**2).sum(), (np.diff(shape) ** 2).sum()
    waveform_hz = np.sqrt(steepness / power) * _SHARP_RATE / (2 * np.pi)
    if power < _SAME_SHAPE or waveform_hz > _FASTEST_WAVEFORM_HZ:
        return None
    if _fundamental_share(halved, peaks, round(_SHARP_RATE / hertz)) > _SMOOTH_SHARE:
        return None
    sizes = np.ptp(_around(halved, peaks).mean(axis=1), axis=1)
    # A stray blink beforehand is not where the run began.
    first = peaks[np.argmax(np.diff(peaks) < _ALIKE * _SHARP_RATE / hertz)]
    return Repetition(hertz, float(power), sizes, first / _SHARP_RATE, peaks[-1] / _SHARP_RATE)


def delta(signal: Floats) -> Repetition | None:
    """Slow waves of one shape and length that follow each other with no interval."""
    slow = _smoothed(_smoothed(signal, _TO_SHARP, 2), _TO_SLOW, 2)
    powers = (slow**2).mean(axis=1)
    rows = np.argsort(-powers, kind="stable")[:_CANDIDATES]
    rows = rows[powers[rows] > _DELTA_SHARE * (signal[rows] ** 2).mean(axis=1)]
    if 2 * len(rows) <= min(_CANDIDATES, len(signal)):
        return None
    matches = _autocorrelation(slow[rows], round(_SLOW_RATE / SLOWEST_HZ) + 1)
    # The two most regular must agree, so that one derivation's chance does not count.
    match = np.sort(matches, axis=0)[-2:].mean(axis=0)
    lags = _peaks(match, 1)
    lags = lags[(match[lags] > _SAME_WAVE) & (lags >= _SLOW_RATE / FASTEST_HZ)]
    if not len(lags):
        return None
    cycle = int(lags[0])
    wave = slow[rows[matches[:, cycle].argmax()]]
    smooth = _smoothed(wave[None], _hann(cycle / 2, 1), 1)[0]
    crests = _peaks(smooth, cycle // 2)
    crests = crests[smooth[crests] > 0.3 * smooth.std()]
    hertz = _even_rate(crests, _SLOW_RATE)
    if not hertz or not 1 / _ALIKE < hertz * cycle / _SLOW_RATE < _ALIKE:
        return None
    if _is_chewing(signal, rows, powers[rows].sum()):
        return None
    start_s, end_s = (crests[[0, -1]] / _SLOW_RATE).tolist()
    return Repetition(hertz, float(match[cycle]), np.sqrt(8 * powers), start_s, end_s)


def _is_chewing(signal: Floats, rows: Counts, slow_power: float) -> bool:
    fast = np.abs(np.diff(signal, 2))
    powers = (fast**2).mean(axis=1)
    bursts = _smoothed(fast[powers.argmax()][None], _BURST, 1)
    loud = powers[rows].sum() > _MUSCLE_SHARE * slow_power
    return bool(loud and bursts.std() > _IN_BURSTS * bursts.mean())


def rate(signal: Floats) -> float:
    """Hertz of the discharges if there are any, and otherwise of the strongest rhythm."""
    if counted := discharges(signal):
        return counted.hertz
    length = 2 * STEP_RATE
    padded = np.pad(signal, ((0, 0), (max(length - signal.shape[1], 0), 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded[:, ::-1], length, axis=1)
    spectra = np.fft.rfft(windows[:, :: length // 4] * np.hanning(length), 5 * length)
    hertz = np.fft.rfftfreq(5 * length, 1 / STEP_RATE)
    power = (np.abs(spectra) ** 2).sum(axis=(0, 1))
    # EEG power falls with frequency; unweighted, delta would always be the rhythm.
    within = (hertz >= _SLOWEST_RHYTHM_HZ) & (hertz <= _FASTEST_RHYTHM_HZ)
    tallest = int((power * hertz * within).argmax())
    peaks = np.array([k for k in _peaks(power, 1) if power[k] > 3 * power[k : 2 * k].min()], int)
    for harmonic, share in _LOWER_HARMONICS.items():
        tall = peaks[within[peaks] & (power[peaks] > share * power[tallest])]
        lower = tallest * np.arange(1, harmonic) / harmonic
        if (np.abs(lower[:, None] - tall) <= 1.5).any(axis=1).all():
            return float(hertz[tallest] / harmonic)
    return float(hertz[tallest]) if power[tallest] else np.nan


@njit(cache=True, nogil=True)
def _smoothed(signal: Floats, taps: Floats, stride: int) -> Floats:
    """Every `stride`th sample, with no delay. Beyond the ends the signal is taken as 0."""
    count, half = signal.shape[1] // stride, len(taps) // 2
    out, phases = np.zeros((len(signal), count)), np.zeros((stride, count + len(taps)))
    for row in range(len(signal)):
        for first in range(stride):
            phase = phases[(first + half) % stride, (first + half) // stride :]
            for i in range(count):
                phase[i] = signal[row, np.uint64(first + i * stride)]
        for k in range(len(taps)):
            tap, source, sums = taps[k], phases[k % stride, k // stride :], out[row]
            for i in range(count):
                sums[i] += tap * source[i]
    return out


def _autocorrelation(waves: Floats, longest: int) -> Floats:
    count = waves.shape[1]
    products = np.fft.irfft(np.abs(np.fft.rfft(waves, 2 * count)) ** 2)[:, : longest + 1]
    match: Floats = products / products[:, :1] * count / (count - np.arange(longest + 1))
    return match


@njit(cache=True, nogil=True)
def _peaks(series: Floats, apart: int) -> Counts:
    """Where `series` is higher than anywhere else within `apart` samples."""
    peaks, count = np.empty(len(series), np.int64), 0
    for i in range(1, len(series) - 1):
        highest = series[i - 1] < series[i] >= series[i + 1]
        for k in range(max(i - apart, 0), min(i + apart + 1, len(series)) if highest else 0):
            highest &= series[k] <= series[i]
        peaks[count] = i
        count += highest
    return peaks[:count]


def _even_rate(peaks: Counts, rate: int) -> float | None:
    cycles = np.diff(peaks)
    if len(cycles) < FEWEST_CYCLES:
        return None
    if np.mean(np.abs(np.diff(np.log(cycles))) < np.log(_ALIKE)) < _MOST:
        return None
    middle = np.sort(cycles)[len(cycles) // 2]
    hertz = rate / float(cycles[np.abs(np.log(cycles / middle)) < np.log(_ALIKE)].mean())
    return hertz if 0.9 * SLOWEST_HZ <= hertz <= FASTEST_HZ else None


def _fundamental_share(signal: Floats, peaks: Counts, cycle: int) -> float:
    """How much of the mean cycle is one smooth wave."""
    starts = peaks[peaks + cycle <= signal.shape[1]]
    power = np.abs(np.fft.rfft(signal[:, starts[:, None] + np.arange(cycle)].mean(axis=1))) ** 2
    return float(power[:, 1].sum() / power[:, 1:].sum())


def _around(signal: Floats, peaks: Counts, leeway: int = 0) -> Floats:
    """(derivations, peaks, samples)"""
    return signal[:, peaks[:, None] + np.arange(-_BEFORE - leeway, _AFTER + leeway)]


def _aligned(sharp: Floats, peaks: Counts) -> Counts:
    """Each peak moved to where the waveform best matches the others'."""
    shifted = np.lib.stride_tricks.sliding_window_view(
        _around(sharp, peaks, _LEEWAY), _BEFORE + _AFTER, axis=2
    )
    model = shifted[:, len(peaks) // 2, _LEEWAY]
    for _ in range(2):
        shifts = np.einsum("dpls,ds->pl", shifted, model).argmax(axis=1)
        model = shifted[:, np.arange(len(peaks)), shifts].mean(axis=1)
    moved: Counts = peaks + shifts - _LEEWAY
    return moved
