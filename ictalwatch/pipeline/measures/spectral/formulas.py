"""Spectral entropies of whole windows, for the monitor and for the studies alike."""

from functools import lru_cache
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ictalwatch.contract.analysis import RATE
from ictalwatch.entropy._native import LANES, kernel, load, multiply_add, pointer, spread, store
from ictalwatch.pipeline.conditioning.filters import notch
from ictalwatch.pipeline.stage import Floats

BAND_NAMES = ("low", "mid", "high")
WELCH_SEGMENT_S = 2.56
_ROWS_IN_CACHE = 4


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
    samples = np.ascontiguousarray(samples)
    for first in range(0, len(samples), _ROWS_IN_CACHE):
        rows = slice(first, first + _ROWS_IN_CACHE)
        shares = _paired_shares(np.fft.rfft(_split(samples[rows], filters)))
        bits = -np.einsum("rp,rp->r", shares, np.log2(shares))
        entropies[:, rows] = bits.reshape(len(filters), -1) / np.log2(shares.shape[1])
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


@kernel
def _split(samples: Floats, filters: Floats) -> Floats:
    """(band × row, sample)."""
    rows, taps = len(samples), filters.shape[1]
    half, count = taps // 2, samples.shape[1] - taps + 1
    if count < LANES:
        raise ValueError("the window is too short")
    out = np.empty((3 * rows, count))
    for row in range(rows):
        for start in range(0, count, LANES):
            at = min(start, count - LANES)
            x = pointer(samples, row * samples.shape[1] + at)
            centre = load(x, half)
            low, mid = spread(filters[0, half]) * centre, spread(filters[1, half]) * centre
            high = spread(filters[2, half]) * centre
            for tap in range(half):  # The filters are symmetric: mirrored samples share a weight.
                both = load(x, tap) + load(x, taps - 1 - tap)
                low = multiply_add(spread(filters[0, tap]), both, low)
                mid = multiply_add(spread(filters[1, tap]), both, mid)
                high = multiply_add(spread(filters[2, tap]), both, high)
            store(pointer(out, row * count), at, low)
            store(pointer(out, (rows + row) * count), at, mid)
            store(pointer(out, (2 * rows + row) * count), at, high)
    return out


@kernel
def _paired_shares(spectra: NDArray[np.complex128]) -> Floats:
    """Shares of each row's power, all above 0; NaN if it has none.

    They are without 0 Hz, which removes the window's mean, and with neighbours added in pairs.
    """
    shares = np.empty((len(spectra), (spectra.shape[1] - 1) // 2))
    for row in range(len(spectra)):
        total = 0.0
        for pair in range(shares.shape[1]):
            a, b = spectra[row, 2 * pair + 1], spectra[row, 2 * pair + 2]
            shares[row, pair] = a.real**2 + a.imag**2 + b.real**2 + b.imag**2
            total += shares[row, pair]
        for pair in range(shares.shape[1]):
            shares[row, pair] = shares[row, pair] / total + 1e-300
    return shares
