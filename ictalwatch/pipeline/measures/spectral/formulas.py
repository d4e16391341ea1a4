"""Spectral entropies of whole windows, for the monitor and for the studies alike."""

from functools import lru_cache
from math import ceil

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ictalwatch.contract.analysis import RATE
from ictalwatch.pipeline.conditioning.filters import notch
from ictalwatch.pipeline.stage import Floats

BAND_NAMES = ("low", "mid", "high")
WELCH_SEGMENT_S = 2.56


def shannon_bits(power: Floats) -> Floats:
    """The entropy of each last-axis row, taken as shares of its sum. NaN if it has no power."""
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = power / power.sum(axis=-1, keepdims=True)
        bits: Floats = -(shares * np.log2(np.maximum(shares, 1e-300))).sum(axis=-1)
    return bits


def mains_notches(frequencies_hz: tuple[float, ...]) -> Floats:
    return np.vstack([np.empty((0, 5)), *map(notch, frequencies_hz)])


def band_filters(edges_hz: tuple[float, float], taps: int = 41) -> Floats:
    """Hamming-window low-pass, band-pass and high-pass filters that meet at the two edges."""
    lag = np.arange(taps) - taps // 2
    low, middle = (2 * edge / RATE * np.sinc(2 * edge / RATE * lag) for edge in edges_hz)
    filters: Floats = np.array([low, middle - low, (lag == 0) - middle]) * np.hamming(taps)
    return filters


def band_entropies(samples: Floats, filters: Floats) -> Floats:
    """Normalised spectral entropy as (band, row), from 0 to 1 (Blanco et al. 2013).

    Each row of `samples` is a window, led by the `taps − 1` samples that the filters need.
    """
    entropies = np.empty((len(filters), len(samples)))
    for row, window in enumerate(np.ascontiguousarray(samples)):  # A row at a time stays in cache.
        power = _paired_power(np.fft.rfft(_split(window, filters)))
        entropies[:, row] = shannon_bits(power) / np.log2(power.shape[1])
    return entropies


def welch_power(
    epochs: Floats,
    rate: float,
    bins: range,
    segment_s: float = WELCH_SEGMENT_S,
    overlap: float = 0.25,
) -> Floats:
    """Welch's spectrum along the last axis, unscaled, at `bins` of 1 / `segment_s` Hz.

    The transform is a matrix product, so that the bins are the same at any sampling rate.
    """
    waves = _hamming_waves(rate, bins, segment_s)
    length, step = len(waves), (1 - overlap) * segment_s * rate
    # Rounding may leave the last segment a sample over the end.
    count = int((epochs.shape[-1] + 1 - length) / step) + 1
    power = np.zeros((*epochs.shape[:-1], len(bins)))
    for segment in range(count):
        start = min(round(segment * step), epochs.shape[-1] - length)
        parts = np.square(epochs[..., start : start + length] @ waves)
        power += parts[..., : len(bins)] + parts[..., len(bins) :]
    return power / count


def bins_in(band_hz: tuple[float, float], segment_s: float = WELCH_SEGMENT_S) -> range:
    """The bins from the band's low edge up to, but without, its high edge."""
    # Edges are quoted to two decimals: 12.89 Hz means bin 33, at 12.890625 Hz.
    first, stop = (ceil((edge - 0.005) * segment_s) for edge in band_hz)
    return range(first, stop)


def line_fits(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The least-squares slope and Pearson's r along the last axis, leaving out NaN."""
    known = np.isfinite(values)

    def centred(x: Floats) -> Floats:
        mean = np.where(known, x, 0).sum(-1, keepdims=True) / known.sum(-1, keepdims=True)
        return np.where(known, x - mean, 0)

    with np.errstate(invalid="ignore", divide="ignore"):
        x, y = centred(times), centred(values)
        xy, xx, yy = (x * y).sum(-1), (x * x).sum(-1), (y * y).sum(-1)
        return xy / xx, xy / np.sqrt(xx * yy)


@lru_cache(maxsize=8)
def _hamming_waves(rate: float, bins: range, segment_s: float) -> Floats:
    length = round(segment_s * rate)
    phase = 2 * np.pi / (segment_s * rate) * np.outer(np.arange(length), bins)
    waves: Floats = np.hstack([np.cos(phase), np.sin(phase)]) * np.hamming(length)[:, None]
    return waves


@njit(cache=True, nogil=True)
def _split(x: Floats, filters: Floats) -> Floats:
    taps = filters.shape[1]
    half, count = taps // 2, len(x) - taps + 1
    out = np.empty((3, count))
    low, mid, high = out[0], out[1], out[2]
    centre = x[half:]
    for i in range(count):
        low[i] = filters[0, half] * centre[i]
        mid[i] = filters[1, half] * centre[i]
        high[i] = filters[2, half] * centre[i]
    for tap in range(half):  # The filters are symmetric, so mirrored samples share a weight.
        early, late = x[tap:], x[taps - 1 - tap :]
        a, b, c = filters[0, tap], filters[1, tap], filters[2, tap]
        for i in range(count):
            both = early[i] + late[i]
            low[i] += a * both
            mid[i] += b * both
            high[i] += c * both
    return out


@njit(cache=True, nogil=True)
def _paired_power(spectra: NDArray[np.complex128]) -> Floats:
    """Without 0 Hz, which removes the window's mean, and with neighbours added in pairs."""
    power = np.empty((len(spectra), (spectra.shape[1] - 1) // 2))
    for band in range(len(spectra)):
        for pair in range(power.shape[1]):
            a, b = spectra[band, 2 * pair + 1], spectra[band, 2 * pair + 2]
            power[band, pair] = a.real**2 + a.imag**2 + b.real**2 + b.imag**2
    return power
