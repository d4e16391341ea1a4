"""What repeats in a few seconds of derivations, and how often.

A train of sharp waves has most of its power in harmonics, so its rate is counted, not read from
the spectrum. Signals are (derivations, samples) in microvolts, at STEP_RATE.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit

from ictalwatch.entropy._native import (
    LANES,
    Pointer,
    kernel,
    lane_sum,
    load,
    pointer,
    routine,
    spread,
    store,
    variable,
)
from ictalwatch.pipeline.detector.steps import STEP_RATE
from ictalwatch.pipeline.stage import Counts, Floats

FEWEST_CYCLES = 6
SLOWEST_HZ, FASTEST_HZ = 0.5, 4.0
# Of successive cycles, this share must differ in length by less than this ratio.
_MOST, _ALIKE = 0.7, 1.7

# Discharges are looked for at half the steps' rate, and delta at a quarter.
_SHARP_RATE, _SLOW_RATE = STEP_RATE // 2, STEP_RATE // 4


@lru_cache(maxsize=128)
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
    signal = np.ascontiguousarray(signal)
    halved, sharp, envelope = _sharp_waves(signal, _TO_SHARP, _DRIFT, _ENVELOPE)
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
    signal = np.ascontiguousarray(signal)
    slow, powers, rows, matches, match = _slow_waves(signal, _TO_SHARP, _TO_SLOW)
    if 2 * len(rows) <= min(_CANDIDATES, len(signal)):
        return None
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


@kernel
def _smoothed(signal: Floats, taps: Floats, stride: int) -> Floats:
    """Every `stride`th sample, with no delay. Beyond the ends the signal is taken as 0."""
    count, half, block = signal.shape[1] // stride, len(taps) // 2, 3 * LANES
    out, sums = np.empty((len(signal), count)), np.empty(count + block)
    phases, starts = np.zeros((stride, count + len(taps) + block)), np.empty(len(taps), np.int64)
    for k in range(len(taps)):
        starts[k] = k % stride * phases.shape[1] + k // stride
    for row in range(len(signal)):
        for first in range(stride):
            at = (first + half) % stride * phases.shape[1] + (first + half) // stride
            phase = pointer(phases, at)
            for i in range(count):
                phase[i] = signal[row, np.uint64(first + i * stride)]
        for i in range(0, count, block):
            a = b = c = spread(0.0)
            for k in range(len(taps)):
                tap, source = spread(taps[k]), pointer(phases, starts[k] + i)
                a, b = a + tap * load(source, 0), b + tap * load(source, LANES)
                c = c + tap * load(source, 2 * LANES)
            store(pointer(sums, i), 0, a)
            store(pointer(sums, i), LANES, b)
            store(pointer(sums, i), 2 * LANES, c)
        for i in range(count):
            out[row, i] = sums[i]
    return out


@kernel
def _sharp_waves(
    signal: Floats, to_sharp: Floats, drift: Floats, smoothing: Floats
) -> tuple[Floats, Floats, Floats]:
    """The signal at half its rate, the same without its drift, and that one's overall size."""
    halved = _smoothed(signal, to_sharp, variable(2))
    sharp, power = _smoothed(halved, drift, variable(1)), np.zeros((1, halved.shape[1]))
    for row in range(len(halved)):
        for i in range(halved.shape[1]):
            sharp[row, i] = halved[row, i] - sharp[row, i]
            power[0, i] += sharp[row, i] ** 2
    envelope = _smoothed(power, smoothing, variable(1))[0]
    for i in range(len(envelope)):
        envelope[i] = np.sqrt(envelope[i])
    return halved, sharp, envelope


@routine
def _product(one: Pointer, other: Pointer, count: int) -> float:
    sums, whole = spread(0.0), count // LANES * LANES
    for i in range(0, whole, LANES):
        sums = sums + load(one, i) * load(other, i)
    total: float = lane_sum(sums)
    for i in range(whole, count):
        total += one[i] * other[i]
    return total


@kernel
def _slow_waves(
    signal: Floats, to_sharp: Floats, to_slow: Floats
) -> tuple[Floats, Floats, Counts, Floats, Floats]:
    """The signal at a quarter of its rate, its `_slowest_rows`, and their `_matches`."""
    slow = _smoothed(_smoothed(signal, to_sharp, variable(2)), to_slow, variable(2))
    powers, rows = _slowest_rows(signal, slow)
    matches, match = _matches(slow, rows, round(_SLOW_RATE / SLOWEST_HZ) + 1)
    return slow, powers, rows, matches, match


@routine
def _slowest_rows(signal: Floats, slow: Floats) -> tuple[Floats, Counts]:
    """Each row's slow power. Then, largest first, the candidates whose power is mostly slow."""
    powers, left = np.empty(len(slow)), np.empty(len(slow))
    for row in range(len(slow)):
        wave = pointer(slow, row * slow.shape[1])
        powers[row] = left[row] = _product(wave, wave, slow.shape[1]) / slow.shape[1]
    rows, count = np.empty(_CANDIDATES, np.int64), 0
    for _ in range(min(_CANDIDATES, len(slow))):
        largest = 0
        for row in range(len(slow)):
            largest = row if left[row] > left[largest] else largest
        left[largest], rows[count] = -1.0, largest
        wave = pointer(signal, largest * signal.shape[1])
        whole = _product(wave, wave, signal.shape[1]) / signal.shape[1]
        count += powers[largest] > _DELTA_SHARE * whole
    return powers, rows[:count]


@routine
def _matches(slow: Floats, rows: Counts, longest: int) -> tuple[Floats, Floats]:
    """The autocorrelation of each of `rows`, and at each lag the mean of the two highest.

    The two most regular must agree, so that one derivation's chance does not count.
    """
    count = slow.shape[1]
    matches, match = np.empty((len(rows), longest + 1)), np.empty(longest + 1)
    for k, row in enumerate(rows):
        wave = pointer(slow, row * count)
        power = _product(wave, wave, count)
        for lag in range(longest + 1):
            product = _product(wave, pointer(wave, lag), max(count - lag, 0))
            matches[k, lag] = product / power * count / (count - lag)
    for lag in range(longest + 1):
        highest = second = -np.inf
        for k in range(len(rows)):
            second = max(second, min(highest, matches[k, lag]))
            highest = max(highest, matches[k, lag])
        match[lag] = (highest + second) / 2 if len(rows) > 1 else highest
    return matches, match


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
