"""Small synthetic signals whose right answer is known."""

import numpy as np

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline import Pipeline

LABELS = ["F3", "C3", "F4", "C4"]
# Named outright, so that these tests do not depend on which rule is the default.
APEN_DROP = Analysis(rules=["apen_drop"])


def noise(seconds, rate=256, channels=4, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (channels, round(seconds * rate)))


def with_rhythm(signal, start, stop, rate=256, rows=slice(None)):
    """A large 3 Hz rhythm, whose entropy is far below that of noise."""
    time = np.arange(signal.shape[1]) / rate
    signal[rows] += 300 * np.sin(2 * np.pi * 3 * time) * ((time >= start) & (time < stop))
    return signal


def pipeline_for(analysis=APEN_DROP, rate=256, labels=LABELS):
    return Pipeline(describe_channels(labels), rate, analysis)


def joined(results, name):
    return np.hstack([result.values[name] for result in results])


def episodes(results):
    return [episode for result in results for episode in result.episodes]
