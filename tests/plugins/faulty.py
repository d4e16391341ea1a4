"""Measures and scorers that go wrong. Most do so only once the EEG is large."""

import os
import time

import numpy as np

import ictalwatch

LARGE_UV = 200


class Size(ictalwatch.Measure):
    window_s = 1.0

    def compute(self, eeg, channels):
        size = np.abs(eeg).max(axis=1)
        eeg[:] = 0
        return self.fail() if size.max() > LARGE_UV else size


class Raises(Size):
    def fail(self):
        raise ValueError("too\nlarge")


class Exits(Size):
    def fail(self):
        os._exit(3)


class Hangs(Size):
    def fail(self):
        time.sleep(600)


class OneNumber(Size):
    def fail(self):
        return 1.0


class Slow(ictalwatch.Measure):
    def compute(self, eeg, channels):
        time.sleep(0.15)
        return eeg[:, 0]


class RaisingScorer(ictalwatch.Scorer):
    window_s = 1.0

    def score(self, eeg, derivations):
        return self.fail(eeg) if np.abs(eeg).max() > LARGE_UV else np.full(len(eeg), -np.inf)

    def fail(self, eeg):
        raise ValueError("too large")


class UndefinedScorer(RaisingScorer):
    def fail(self, eeg):
        return np.full(len(eeg), np.nan)
