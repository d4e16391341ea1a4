"""What the last two seconds of each derivation look like, about twice a second.

These depend on the signal alone: not on the model, the baseline or the user's filters.
"""

from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np
from numba import njit

from ictalwatch import entropy
from ictalwatch.contract.analysis import HOP, HOP_S, RATE
from ictalwatch.pipeline.conditioning import quality
from ictalwatch.pipeline.conditioning.filters import BandPass, butterworth, notch
from ictalwatch.pipeline.conditioning.history import History
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.stage import Flags, Floats, Mask, Stage

STEP_HOPS = 4
STEP_S = STEP_HOPS * HOP_S
WINDOW = 2 * RATE
WINDOW_S = WINDOW / RATE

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
    RHYTHM_HZ,  # The same in hertz, but the repetition rate where that is a harmonic.
    WAVE_MATCH,  # How well the slow waves repeat, at the best period from 2.3 to 5 Hz,
    SPIKE_MATCH,  # and how well the sharp ones do at that period.
    COLUMNS,
) = range(BINS + 6, BINS + 20)

# Nothing above 40 Hz is used, because amplifiers differ most there.
_SECTIONS = np.vstack(
    [butterworth(2, 1.0, high_pass=True), butterworth(4, 40.0, high_pass=False), notch(50.0)]
)
_RATE, _LENGTH = RATE // 2, WINDOW // 2
_SLOW_RATE, _SLOW_LENGTH = _RATE // 2, _LENGTH // 2 - 8
_LINES = 2 * BAND_EDGES_HZ[-1]
_PHASE = 2 * np.pi * np.outer(np.arange(_LENGTH), np.arange(_LINES)) / _LENGTH
_TAPER = np.hanning(_LENGTH + 2)[1:-1, None] * 2 / _LENGTH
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


class Step(NamedTuple):
    """Arrays have a row for each derivation."""

    hop: int  # Its place among the hops just pushed.
    descriptors: Floats
    usable: Mask
    clean: Mask  # Free of passing artefacts too.


class Describer(Stage):
    def __init__(self, derivations: Derivations, channels: int) -> None:
        self._derivations = derivations
        self._band_pass = BandPass(channels, _SECTIONS)
        self._history = History(len(derivations), 2 * WINDOW)

    def parts(self) -> dict[str, Stage]:
        return {"band_pass": self._band_pass, "history": self._history}

    def push(self, raw: Floats, faults: Flags, first: int) -> Iterator[Step]:
        """Take whole hops of unfiltered EEG, after `first` earlier hops of the segment."""
        plus, other = self._derivations.plus, self._derivations.other
        self._history.append(self._derivations.of(self._band_pass.push(raw)))
        for hop in range(-(first + 1) % STEP_HOPS, faults.shape[1], STEP_HOPS):
            if (first + hop + 1) * HOP < WINDOW:
                continue
            start = (hop + 1) * HOP
            window = self._history.with_past(2 * WINDOW)[:, start + 1 : start + 2 * WINDOW : 2]
            descriptors = describe(np.ascontiguousarray(window))
            good, clean = quality.usable(faults[:, hop]), faults[:, hop] == quality.Fault.NONE.value
            # Two electrodes bridged by gel give no signal between them.
            usable = good[plus] & good[other] & (descriptors[:, SIZE] > np.log(_TINY) / 2)
            yield Step(hop, descriptors, usable, usable & clean[plus] & clean[other])


def describe(windows: Floats) -> Floats:
    """(derivations, 4 s at 128 Hz) to (derivations, COLUMNS). The older half may hold NaN."""
    descriptors: Floats = np.empty((len(windows), COLUMNS))
    rhythms = np.empty((len(windows), _SLOW_LENGTH))
    _describe(windows, descriptors, rhythms)
    descriptors[:, PERMUTATION_ENTROPY] = entropy.permutation(rhythms)
    # No matching templates means very irregular, and must not become a NaN here.
    descriptors[:, SAMPLE_ENTROPY] = np.fmin(entropy.sample(rhythms, r=0.35), 2.5)
    return descriptors


@njit(cache=True, nogil=True)
def _describe(windows: Floats, descriptors: Floats, rhythms: Floats) -> None:
    for row in range(len(windows)):
        newer = windows[row, _LENGTH:]
        _spectrum(newer, descriptors[row])
        _rhythm(newer, descriptors[row], rhythms[row])
        _complexes(newer, descriptors[row])
        _delta(windows[row], descriptors[row])


@njit(cache=True, nogil=True)
def _spectrum(x: Floats, out: Floats) -> None:
    parts = np.zeros(2 * _LINES, np.float32)
    # Here and in the autocorrelation, four terms a pass save most of the loads and stores.
    for i in range(0, _LENGTH, 4):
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
def _rhythm(x: Floats, out: Floats, rhythm: Floats) -> None:
    size = _TINY
    for i in range(_SLOW_LENGTH):
        total = 0.0
        for j in range(len(_RHYTHM_TAPS)):
            total += _RHYTHM_TAPS[j] * x[2 * i + j + 1]
        rhythm[i] = total
        size += np.sqrt(abs(total))
    size = (size / _SLOW_LENGTH) ** 2
    out[SIZE] = np.log(size)

    weakest, strongest, power = np.inf, 0.0, _TINY**2
    tamed = np.empty(_SLOW_LENGTH)
    for quarter in range(4):
        total = _TINY
        for i in range(quarter * _SLOW_LENGTH // 4, (quarter + 1) * _SLOW_LENGTH // 4):
            total += abs(rhythm[i])
            power += rhythm[i] ** 2
            tamed[i] = rhythm[i] / (abs(rhythm[i]) + 2 * size)
        weakest, strongest = min(weakest, total), max(strongest, total)
    out[STEADINESS] = max(np.log(weakest / strongest), -4.0)
    out[CREST] = min(np.log(power / _SLOW_LENGTH) / 2 - out[SIZE], 3.0)

    out[REGULARITY] = _regularity(tamed)


@njit(cache=True, nogil=True)
def _delta(x: Floats, out: Floats) -> None:
    slow = np.empty(_SLOW_LENGTH)
    size, power = _TINY, _TINY**2
    for i in range(_SLOW_LENGTH):
        total = 0.0
        for j in range(len(_DELTA_TAPS)):
            total += _DELTA_TAPS[j] * x[4 * i + j + 12]
        slow[i] = 0.0 if np.isnan(total) else total
        size += abs(slow[i]) / _SLOW_LENGTH
        power += slow[i] ** 2 / _SLOW_LENGTH
    out[DELTA_CREST] = min(np.log(np.sqrt(power) / size), 1.0)
    out[DELTA_REGULARITY] = _regularity(slow)


@njit(cache=True, nogil=True)
def _regularity(x: Floats) -> float:
    match, highest = _autocorrelation(x), 0.0
    for lag in range(_SHORTEST_LAG, _LONGEST_LAG):
        if match[lag - 1] < match[lag] >= match[lag + 1]:
            highest = max(highest, match[lag])
    return highest


@njit(cache=True, nogil=True)
def _complexes(x: Floats, out: Floats) -> None:
    waves, spikes = np.empty(_SLOW_LENGTH), np.empty(_SLOW_LENGTH)
    for i in range(_SLOW_LENGTH):
        at = 2 * i + 12
        waves[i] = x[at - 1] + 2 * x[at] + x[at + 1]
        spikes[i] = 0.0
        for j in range(at - 3, at + 3):
            spikes[i] += abs(x[j + 1] - x[j - 1])
    longest = round(_SLOW_RATE / 2.3)
    wave_match, spike_match = _autocorrelation(waves), _autocorrelation(spikes)
    best = round(_SLOW_RATE / 5)
    for lag in range(best, longest + 1):
        if wave_match[lag] + spike_match[lag] > wave_match[best] + spike_match[best]:
            best = lag
    # A faster rhythm repeats at this lag too, but also at a half or a third of it.
    out[WAVE_MATCH] = wave_match[best] - max(wave_match[best // 2], wave_match[(best + 1) // 3], 0)
    out[SPIKE_MATCH] = spike_match[best] - max(spike_match[best // 2], 0)
    out[RHYTHM_HZ] = _SLOW_RATE / best if out[WAVE_MATCH] > 0.3 else 2 ** out[OCTAVE]


@njit(cache=True, nogil=True)
def _autocorrelation(x: Floats) -> Floats:
    longest, mean = _LONGEST_LAG, 0.0
    for i in range(_SLOW_LENGTH):
        mean += x[i] / _SLOW_LENGTH
    centred, match = np.zeros(_SLOW_LENGTH + longest), np.zeros(longest + 1)
    for i in range(_SLOW_LENGTH):
        centred[i] = x[i] - mean
    for i in range(0, _SLOW_LENGTH, 4):
        later = centred[i:]
        a, b, c, d = later[0], later[1], later[2], later[3]
        for lag in range(longest + 1):
            half = match[lag] + a * later[lag] + b * later[lag + 1]
            match[lag] = half + c * later[lag + 2] + d * later[lag + 3]
    power = match[0] + _TINY**2
    for lag in range(longest + 1):
        match[lag] *= _SLOW_LENGTH / ((_SLOW_LENGTH - lag) * power)
    return match
