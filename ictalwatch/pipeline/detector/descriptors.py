"""What the last two seconds of each derivation look like, about twice a second.

Stored lessons and models of formats 1 and 2 are made of these, so they must not change.
"""

from math import log

import numpy as np
from numba import njit

from ictalwatch import entropy
from ictalwatch.pipeline.conditioning.history import History
from ictalwatch.pipeline.detector.steps import STEP_RATE, STEP_SAMPLES
from ictalwatch.pipeline.stage import Floats, Stage

WINDOW = 2 * STEP_RATE
WINDOW_S = WINDOW / STEP_RATE
# Descriptors are averaged over about 1.5 s and over about 6 s. In steps:
MEMORIES = (3, 12)

# A row of descriptors begins with the log power at each of these frequencies.
HERTZ = np.arange(2, 45) / 2
BINS = len(HERTZ)
BAND_EDGES_HZ = (1, 3, 5, 8, 13, 20, 36)
BANDS = BINS  # The log power in each band.
(
    SIZE,  # Log amplitude of the 3-15 Hz signal, little moved by a blink or a jolt.
    CREST,  # How much of the power lies in a few large waves.
    STEADINESS,  # The weakest half second against the strongest, as a logarithm.
    REGULARITY,  # The highest peak of the autocorrelation.
    SPECTRAL_ENTROPY,
    PERMUTATION_ENTROPY,
    SAMPLE_ENTROPY,
    DELTA_REGULARITY,  # Regularity again, of the 1-4 Hz signal over four seconds,
    DELTA_CREST,  # and its crest, which tells rhythmic delta from a train of blinks.
    OCTAVE,  # The strongest rhythm, as log2 of hertz.
    COLUMNS,
) = range(BINS + 6, BINS + 17)

SLOW_RATE, SLOW_LENGTH = STEP_RATE // 2, WINDOW // 2 - 8
_LINES = 2 * BAND_EDGES_HZ[-1]
_PHASE = 2 * np.pi * np.outer(np.arange(WINDOW), np.arange(_LINES)) / WINDOW
_TAPER = np.hanning(WINDOW + 2)[1:-1, None] * 2 / WINDOW
_FOURIER = (np.hstack([np.cos(_PHASE), np.sin(_PHASE)]) * _TAPER).astype(np.float32)
_LOG_OF = np.array([log(max(line, 1)) for line in range(_LINES)])
_TINY = 1e-20
# Makes SIZE about the root mean square of a rhythm in the middle of its band.
MICROVOLTS_PER_SIZE = 2.0


def _rhythm_taps() -> Floats:
    """Passes about 3 to 15 Hz: blinks lie below that, and muscle above."""
    narrow, wide = np.hanning(9)[1:-1], np.hanning(19)[1:-1]
    taps: Floats = np.pad(narrow / narrow.sum(), 5) - 0.9 * wide / wide.sum()
    return taps


_RHYTHM_TAPS = _rhythm_taps()
_DELTA_TAPS = np.hanning(26)[1:-1]
# The shortest holds two cycles of alpha, so that mere narrow-band noise scores less.
_SHORTEST_LAG, _LONGEST_LAG = 10, 40


class Describer(Stage):
    def __init__(self, derivations: int) -> None:
        self._history = History(derivations, 2 * WINDOW)

    def parts(self) -> dict[str, Stage]:
        return {"history": self._history}

    def push(self, signal: Floats, *, entropies: bool) -> Floats:
        """(steps, derivations, COLUMNS) for the signal of whole steps."""
        self._history.append(signal)
        return describe(self._history.with_past(2 * WINDOW - STEP_SAMPLES), entropies=entropies)


def describe(signal: Floats, *, entropies: bool) -> Floats:
    """Describes the first 4 s of (derivations, samples), and again after each further step.

    NaN until there are 2 s of signal. Without `entropies`, permutation and sample entropy are 0.
    """
    steps = (signal.shape[1] - 2 * WINDOW) // STEP_SAMPLES + 1
    descriptors = np.zeros((steps, len(signal), COLUMNS))
    rhythms = np.empty((steps * len(signal), SLOW_LENGTH))
    _describe(np.ascontiguousarray(signal), descriptors, rhythms)
    if entropies:
        rows = descriptors.reshape(-1, COLUMNS)
        rows[:, PERMUTATION_ENTROPY] = entropy.permutation(rhythms)
        # No matching templates means very irregular, and must not become a NaN here.
        rows[:, SAMPLE_ENTROPY] = np.fmin(entropy.sample(rhythms, r=0.35), 2.5)
    return descriptors


@njit(cache=True, nogil=True)
def _describe(signal: Floats, descriptors: Floats, rhythms: Floats) -> None:
    for step in range(len(descriptors)):
        for row in range(len(signal)):
            window = signal[row, step * STEP_SAMPLES : step * STEP_SAMPLES + 2 * WINDOW]
            out, rhythm = descriptors[step, row], rhythms[step * len(signal) + row]
            if np.isnan(window[WINDOW]):
                out[:] = rhythm[:] = np.nan
                continue
            _spectrum(window[WINDOW:], out)
            _rhythm(window[WINDOW:], out, rhythm)
            _delta(window, out)


@njit(cache=True, nogil=True)
def _spectrum(x: Floats, out: Floats) -> None:
    parts = np.zeros(2 * _LINES, np.float32)
    # Here and in the autocorrelation, four terms a pass save most of the loads and stores.
    for i in range(0, WINDOW, 4):
        a, b = np.float32(x[i]), np.float32(x[i + 1])
        c, d = np.float32(x[i + 2]), np.float32(x[i + 3])
        for k in range(2 * _LINES):
            half = parts[k] + a * _FOURIER[i, k] + b * _FOURIER[i + 1, k]
            parts[k] = half + c * _FOURIER[i + 2, k] + d * _FOURIER[i + 3, k]
    power = np.empty(_LINES)
    for k in range(_LINES):
        power[k] = float(parts[k]) ** 2 + float(parts[_LINES + k]) ** 2 + _TINY
    for band in range(len(BAND_EDGES_HZ) - 1):
        total = 0.0
        for k in range(2 * BAND_EDGES_HZ[band], 2 * BAND_EDGES_HZ[band + 1]):
            total += power[k]
        out[BANDS + band] = np.log(total)
    total = weighted = highest = 0.0
    for column in range(BINS):
        k = column + 2
        smoothed = power[k] / 2 + (power[k - 1] + power[k + 1]) / 4
        out[column] = np.log(smoothed)
        # EEG power falls with frequency; without this, delta would always be the rhythm.
        level = smoothed * k
        total += level
        weighted += level * (out[column] + _LOG_OF[k])
        if level > highest:
            highest, out[OCTAVE] = level, np.log2(k / 2)
    out[SPECTRAL_ENTROPY] = (np.log(total) - weighted / total) / np.log(BINS)


@njit(cache=True, nogil=True)
def rhythm_size(x: Floats, rhythm: Floats) -> float:
    """Fills `rhythm` with the 3-15 Hz part of a window, and gives its size."""
    size = _TINY
    for i in range(SLOW_LENGTH):
        total = 0.0
        for j in range(len(_RHYTHM_TAPS)):
            total += _RHYTHM_TAPS[j] * x[2 * i + j + 1]
        rhythm[i] = total
        size += np.sqrt(abs(total))
    return (size / SLOW_LENGTH) ** 2


@njit(cache=True, nogil=True)
def _rhythm(x: Floats, out: Floats, rhythm: Floats) -> None:
    size = rhythm_size(x, rhythm)
    out[SIZE] = np.log(size)

    weakest, strongest, power = np.inf, 0.0, _TINY**2
    tamed = np.empty(SLOW_LENGTH)
    for quarter in range(4):
        total = _TINY
        for i in range(quarter * SLOW_LENGTH // 4, (quarter + 1) * SLOW_LENGTH // 4):
            total += abs(rhythm[i])
            power += rhythm[i] ** 2
            tamed[i] = rhythm[i] / (abs(rhythm[i]) + 2 * size)
        weakest, strongest = min(weakest, total), max(strongest, total)
    out[STEADINESS] = max(np.log(weakest / strongest), -4.0)
    out[CREST] = min(np.log(power / SLOW_LENGTH) / 2 - out[SIZE], 3.0)

    out[REGULARITY] = _regularity(tamed)


@njit(cache=True, nogil=True)
def _delta(x: Floats, out: Floats) -> None:
    slow = np.empty(SLOW_LENGTH)
    size, power = _TINY, _TINY**2
    for i in range(SLOW_LENGTH):
        total = 0.0
        for j in range(len(_DELTA_TAPS)):
            total += _DELTA_TAPS[j] * x[4 * i + j + 12]
        slow[i] = 0.0 if np.isnan(total) else total
        size += abs(slow[i]) / SLOW_LENGTH
        power += slow[i] ** 2 / SLOW_LENGTH
    out[DELTA_CREST] = min(np.log(np.sqrt(power) / size), 1.0)
    out[DELTA_REGULARITY] = _regularity(slow)


@njit(cache=True, nogil=True)
def _regularity(x: Floats) -> float:
    match, highest = autocorrelation(x, _LONGEST_LAG), 0.0
    for lag in range(_SHORTEST_LAG, _LONGEST_LAG):
        if match[lag - 1] < match[lag] >= match[lag + 1]:
            highest = max(highest, match[lag])
    return highest


@njit(cache=True, nogil=True)
def autocorrelation(x: Floats, longest: int) -> Floats:
    mean = 0.0
    for i in range(SLOW_LENGTH):
        mean += x[i] / SLOW_LENGTH
    centred, match = np.zeros(SLOW_LENGTH + longest), np.zeros(longest + 1)
    for i in range(SLOW_LENGTH):
        centred[i] = x[i] - mean
    for i in range(0, SLOW_LENGTH, 4):
        later = centred[i:]
        a, b, c, d = later[0], later[1], later[2], later[3]
        for lag in range(longest + 1):
            half = match[lag] + a * later[lag] + b * later[lag + 1]
            match[lag] = half + c * later[lag + 2] + d * later[lag + 3]
    power = match[0] + _TINY**2
    for lag in range(longest + 1):
        match[lag] *= SLOW_LENGTH / ((SLOW_LENGTH - lag) * power)
    return match
