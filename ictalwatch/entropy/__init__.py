"""Entropy measures of EEG, for whole arrays and for streams. docs/measures.md defines them."""

from ictalwatch.entropy._approximate import SlidingApproximate, approximate, sample
from ictalwatch.entropy._loading import load_lightly as _load_lightly
from ictalwatch.entropy._permutation import SlidingPermutation, permutation
from ictalwatch.entropy._time_frequency import SlidingTimeFrequency, time_frequency

__all__ = [
    "SlidingApproximate",
    "SlidingPermutation",
    "SlidingTimeFrequency",
    "approximate",
    "permutation",
    "sample",
    "time_frequency",
]

_load_lightly()
