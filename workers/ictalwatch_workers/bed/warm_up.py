"""Runs every kernel once, so that none is compiled or loaded while a patient's signal waits."""

import numpy as np

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline import Pipeline
from ictalwatch.pipeline.detector.similarity import COLUMNS


def warm_up(analysis: Analysis) -> None:
    # Not the analysis rate, so that the resampler runs too.
    rate, labels = 250, ["F7", "T7", "F8", "T8", "ECG"]
    pipeline = Pipeline(describe_channels(labels), rate, analysis)
    # As if an event had been reviewed.
    pipeline.detector.tracker.similarity.examples = np.ones((1, COLUMNS), np.float32)
    noise = np.random.default_rng(0).normal(0, 20, (len(labels), 15 * rate))
    for block in np.split(noise, [rate // 8, rate // 4], axis=1):
        pipeline.push(block)
    # A lone channel's samples are contiguous, and take a faster path.
    Pipeline(describe_channels(labels[:1]), rate, analysis).push(noise[:1, :rate])
