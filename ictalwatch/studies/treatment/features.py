"""The five time-frequency features of an epoch."""

import numpy as np

from ictalwatch.entropy._time_frequency import whole_and_sliced
from ictalwatch.pipeline.stage import Floats

# The paper's abbreviations.
FEATURES = {
    "NoC": "Components",
    "VT": "SVD entropy",
    "MN": "Mean of sliced components",
    "SN": "SD of sliced components",
    "MV": "Mean sliced SVD entropy",
}


def features(
    epochs: Floats, rate: float = 1000, taps: int = 200, columns: int = 21, max_hz: float = 100
) -> Floats:
    """(..., sample) to (..., feature), in the order of FEATURES."""
    whole, sliced = whole_and_sliced(epochs, rate, taps, columns, max_hz)
    return np.stack(
        [
            whole["components"],
            whole["svd"],
            np.mean(sliced["components"], axis=-1),
            np.std(sliced["components"], axis=-1, ddof=1),
            np.mean(sliced["svd"], axis=-1),
        ],
        axis=-1,
    )
