"""A measure and a scorer to start from. docs/extending.md explains them."""

import numpy as np

import ictalwatch


class LineLength(ictalwatch.Measure):
    label, unit, window_s, axis = "Line length", "µV", 2.0, (0, 30)

    def __init__(self, lag=1):
        self.lag = lag

    def compute(self, eeg, channels):
        return np.abs(eeg[:, self.lag :] - eeg[:, : -self.lag]).mean(axis=1)


class LargeWaves(ictalwatch.Scorer):
    """A toy, which takes anything large for a seizure."""

    window_s = 4.0

    def __init__(self, usual_uv=25.0):
        self.usual_uv = usual_uv

    def score(self, eeg, derivations):
        with np.errstate(divide="ignore"):
            return 5 * np.log(np.abs(eeg).mean(axis=1) / self.usual_uv)
