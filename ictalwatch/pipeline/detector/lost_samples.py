"""Fills in the samples that the link lost, so that a rhythm goes on through them.

Repeating the last sample would leave a sharp step at the end of every lost packet. Instead a
linear predictor is fitted to the EEG around, and the missing samples are those that surprise it
least. All channels share one predictor, so what they have in common still cancels between them.
"""

import numpy as np

from ictalwatch.contract.analysis import RATE
from ictalwatch.pipeline.stage import Floats, Mask

# The predictor reads this many samples, and is fitted on this many before the new ones too.
_ORDER, CONTEXT = RATE // 8, RATE
_NOISE_SHARE = 1e-4
_LAGS = np.abs(np.subtract.outer(np.arange(_ORDER), np.arange(_ORDER)))


def filled(signal: Floats, steps: int, length: int) -> Floats:
    """The steps of `length` samples that follow the first CONTEXT, each filled from what was known
    at its end. A sample that only some channels lack is no lost packet, and stays NaN.
    """
    out = signal[:, CONTEXT : CONTEXT + steps * length].copy()
    for start in range(0, steps * length, length):
        window = signal[:, start : start + CONTEXT + length]
        missing = np.isnan(window)
        lost: Mask = np.logical_and.reduce(missing)
        if lost[CONTEXT:].any() and np.count_nonzero(~lost) > 2 * _ORDER:
            whole, first = ~(missing & ~lost).any(axis=1), int(lost.argmin())
            predicted = _predicted(window[whole, first:], lost[first:])[:, -length:]
            out[whole, start + length - predicted.shape[1] : start + length] = predicted
    return out


def _predicted(signal: Floats, lost: Mask) -> Floats:
    known, gaps = np.flatnonzero(~lost), np.flatnonzero(lost)
    # Straight lines are the first guess.
    place = np.interp(gaps, known, np.arange(len(known)))
    before, after = (signal[:, known[side(place).astype(int)]] for side in (np.floor, np.ceil))
    signal[:, gaps] = before + place % 1 * (after - before)
    slopes, gaps = np.diff(signal), gaps[gaps > _ORDER]
    moving = np.linalg.norm(slopes, axis=1) > 0
    if not (moving.any() and len(gaps)):
        return signal
    taps = _error_filter(slopes[moving])
    # [sample, error]: how each sample counts towards each error of prediction.
    behind = np.arange(len(taps) - 1, len(lost)) - np.arange(len(lost))[:, None]
    weights = np.append(taps, 0)[np.where((behind >= 0) & (behind < len(taps)), behind, -1)]
    ours, errors = weights[gaps], (signal - signal[:, :1]) @ weights
    signal[:, gaps] -= np.linalg.solve(ours @ ours.T, ours @ errors.T).T
    return signal


def _error_filter(slopes: Floats) -> Floats:
    """It is fitted to slopes, so an electrode's offset does not matter."""
    slopes = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
    count = slopes.shape[1]
    power = np.square(np.abs(np.fft.rfft(slopes * np.hanning(count) ** 0.5, 2 * count)))
    matches = np.fft.irfft(power.sum(axis=0))[: _ORDER + 1]
    matches[0] *= 1 + _NOISE_SHARE
    predictor = np.linalg.solve(matches[_LAGS], matches[1:])
    return np.convolve(np.append(1, -predictor), [1, -1])
