"""The mains frequency, found from its hum in the signal."""

import numpy as np
from numpy.typing import NDArray

_FREQUENCIES = (50.0, 60.0)
_WINDOW_S = 1.0
_PEAK_HZ, _FLANK_HZ = 0.6, (2.5, 7.5)


def mains_frequency(block_uv: NDArray[np.floating], rate: float) -> float | None:
    """50.0 or 60.0 from unfiltered (channels, samples), or None if neither clearly stands out.

    It needs a second of signal, and about ten to find a faint hum. A frequency at or above half
    the rate cannot be found. Offsets, scale, flat leads and NaNs do not count.
    """
    block = np.atleast_2d(block_uv)
    size = round(rate * _WINDOW_S)
    count = block.shape[1] // size if size > 2 * _FREQUENCIES[0] else 0
    if not count:
        return None
    windows = block[:, : count * size].reshape(len(block), count, size).astype(np.float64)
    whole = (np.abs(windows) < 1e30).all(axis=2)
    windows[~whole] = 0.0
    windows -= windows[:, :, :1]
    windows -= windows.mean(axis=2, keepdims=True)
    power = (np.abs(np.fft.rfft(windows * np.hanning(size))) ** 2).sum(axis=1)
    averaged = whole.sum(axis=1)
    live = (averaged > 0) & (power.max(axis=1, initial=0) > 0)
    if not live.any():
        return None
    # The fewer windows are averaged, the higher a peak that noise alone can raise.
    needed = 2.5 + 30 / averaged[live]
    hertz = np.fft.rfftfreq(size, 1 / rate)
    heights = {
        mains: float(np.quantile(_prominence(power[live], np.abs(hertz - mains)) / needed, 0.75))
        for mains in _FREQUENCIES
        if mains < rate / 2
    }
    best = max(heights, key=heights.__getitem__)
    return best if heights[best] > 1 else None


def _prominence(power: NDArray[np.float64], distance: NDArray[np.floating]) -> NDArray[np.float64]:
    peak = power[:, distance <= _PEAK_HZ].max(axis=1)
    flanks = power[:, (distance >= _FLANK_HZ[0]) & (distance <= _FLANK_HZ[1])].mean(axis=1)
    # The floor keeps the rounding error of a pure test tone from passing for a hum.
    ratio: NDArray[np.float64] = peak / (flanks + 1e-7 * power.max(axis=1))
    return ratio
