"""The measures written straight from their formulas, with no regard for speed."""

import math
from collections import Counter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def _matches(x, length, tolerance):
    templates = sliding_window_view(x, length)
    return np.array([np.abs(templates - each).max(axis=1) < tolerance for each in templates])


def template_entropies(x, m=2, r=0.25, absolute=False):
    x = np.asarray(x, float)
    if not np.isfinite(x).all() or (x.min() == x.max() and not absolute):
        return {"apen": math.nan, "sampen": math.nan}
    tolerance = r if absolute else r * x.std()
    short, long = _matches(x, m, tolerance), _matches(x, m + 1, tolerance)
    a, b = np.triu(long, 1).sum(), np.triu(short[:-1, :-1], 1).sum()
    return {
        "apen": np.log(short.mean(axis=1)).mean() - np.log(long.mean(axis=1)).mean(),
        "sampen": math.log(b / a) if a else math.nan,
    }


def _shannon_bits(weights):
    return -sum(w / sum(weights) * math.log2(w / sum(weights)) for w in weights if w)


def permutation(x, order=4, scale=1):
    x = np.asarray(x, float)
    if not np.isfinite(x).all():
        return math.nan
    # cumsum adds oldest first; sum() promises no order.
    means = x[: len(x) // scale * scale].reshape(-1, scale).cumsum(axis=1)[:, -1] / scale
    patterns = sliding_window_view(means, order).argsort(axis=1, kind="stable")
    counts = list(Counter(map(tuple, patterns.tolist())).values())
    return _shannon_bits(counts) / math.log2(math.factorial(order))


def permutation_scales(x, order=4, scales=5):
    return {f"pe{scale}": permutation(x, order, scale) for scale in range(1, scales + 1)}


def _spectrogram(x, rate, taps, max_hz, periodic):
    if periodic:
        x = np.pad(x, (taps // 2, (taps - 1) // 2), mode="wrap")
    n = np.arange(taps)
    window = np.sin(np.pi * (n + 1) / (taps + 1)) ** 2
    waves = np.exp(-2j * np.pi * np.outer(np.arange(int(max_hz) + 1), n) / rate)
    return np.abs(waves @ (sliding_window_view(x, taps) * window).T) ** 2


def time_frequency(x, rate=256, taps=51, max_hz=45, periodic=False):
    x = np.asarray(x, float)
    if not np.isfinite(x).all() or x.min() == x.max():
        return dict.fromkeys(["renyi", "components", "svd"], math.nan)
    tone = np.cos(2 * np.pi * 25 * np.arange(len(x)) / rate)
    power, reference = (_spectrogram(each, rate, taps, max_hz, periodic) for each in (x, tone))
    renyi, one_component = (-np.log2(((s / s.sum()) ** 2).sum()) for s in (power, reference))
    return {
        "renyi": renyi,
        "components": 2 ** (renyi - one_component),
        "svd": _shannon_bits(np.linalg.svd(power, compute_uv=False).tolist()),
    }


def slide(measure, signals, window, hop):
    """`measure` of every window, shaped like the result of a sliding class."""
    rows = [[measure(x) for x in sliding_window_view(row, window)[::hop]] for row in signals]
    return {name: np.array([[each[name] for each in row] for row in rows]) for name in rows[0][0]}
