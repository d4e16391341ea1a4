"""Runs every kernel once, so that none is compiled or loaded while a patient's signal waits."""

from itertools import chain

import numpy as np

from ictalwatch.archive import eeg_blocks
from ictalwatch.archive.trend_encoder import TrendEncoder
from ictalwatch.contract.analysis import LIKELIHOOD, Analysis, Rule
from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline import Pipeline
from ictalwatch.pipeline.detector import repetition, teaching
from ictalwatch.recordings import Block
from ictalwatch_workers.bed.measure_messages import MeasureMessages


def warm_up(analysis: Analysis) -> None:
    # Not the analysis rate, so that the resampler runs too.
    rate, channels = 250, describe_channels(["F7", "T7", "F8", "T8", "ECG"])
    noise = np.random.default_rng(0).normal(0, 20, (len(channels), 15 * rate))
    # It crosses at once, so that an alarm is explained.
    certain = Rule(
        name="warm-up", measure=LIKELIHOOD, direction="below", level=0.97, min_channels=1
    )
    analysis = analysis.model_copy(update={"rules": (*analysis.rules, certain)})
    pipeline = Pipeline(channels, rate, analysis, lenient=True)
    event = [Block(0.0, noise[:, : 4 * rate], False)]
    pipeline.teach([teaching.study(channels, rate, analysis, event, 2, 4, "seizure")])
    for block in np.split(noise, [rate // 8, rate // 4], axis=1):
        results = pipeline.push(block)
    MeasureMessages("", "").lines(results[0].times, results[0].values)
    trends = TrendEncoder(channels)
    list(chain(trends.items((result, 0.0) for result in results), trends.finish()))
    eeg_blocks.encode(0.0, noise[:, :rate], False)
    repetition.delta(np.sin(np.arange(1024) / 10)[None])  # Noise has no rhythm to count.
    # A lone channel's samples are contiguous, and take a faster path.
    Pipeline(channels[:1], rate, analysis, lenient=True).push(noise[:1, :rate])
