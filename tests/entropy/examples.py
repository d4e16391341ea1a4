"""Signals that break careless kernels, and a comparison of whole results."""

from importlib import import_module
from unittest.mock import patch

import numba
import numpy as np


def peer():
    """antropy. Left alone, importing it compiles kernels for half a minute that no test calls."""
    with patch("numba.jit", lambda *_signature, **_options: numba.njit):
        return import_module("antropy")


def eeg(channels, samples, seed=0):
    random = np.random.default_rng(seed)
    time = np.arange(samples) / 256
    alpha = 20 * np.sin(2 * np.pi * (10 * time + random.random((channels, 1))))
    shape = channels, samples
    return alpha + random.normal(0, 2, shape).cumsum(axis=1) + random.normal(0, 3, shape)


def awkward(samples, seed=0):
    """Eleven channels, so that the last group of SIMD lanes is only partly used."""
    x = eeg(11, samples, seed)
    x[1] = np.round(x[1] / 10)  # Ties.
    x[2] = np.round(x[2] / 10) * 0.1  # Ties that depend on the order of a sum.
    x[3] += 1e7
    x[4] = 0.1  # Flat, at a value whose mean rounds.
    x[5, samples // 4 : samples // 4 * 3] = -3.0
    x[6, samples // 2] = np.nan
    x[7, [0, samples - 1]] = np.inf, -np.inf
    x[8] = np.clip(x[8], -5, 5)
    x[9] *= 1e-6  # Volts.
    x[10, samples // 3] = 1e6
    return x


def assert_close(actual, expected, tolerance):
    assert actual.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(
            actual[name], values, rtol=0, atol=tolerance, err_msg=name, strict=True
        )


def assert_identical(actual, expected):
    assert_close(actual, expected, tolerance=0)
