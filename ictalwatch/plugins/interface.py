"""The two classes that an installed package can derive from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Measure(ABC):
    """A number for each EEG channel, every hop. Name it in the entry points `ictalwatch.measures`.

    Its settings are the arguments of `__init__`. One object serves many beds, so it must keep
    nothing from one window to the next.

    >>> import numpy as np, ictalwatch
    >>> class PeakToPeak(ictalwatch.Measure):
    ...     label, unit, window_s, axis = "Peak to peak", "µV", 2.0, (0, 500)
    ...     def compute(self, eeg, channels):
    ...         return np.ptp(eeg, axis=1)
    >>> PeakToPeak().compute(np.array([[-20.0, 30.0], [0.0, 5.0]]), ["C3", "C4"])
    array([50.,  5.])
    """

    label: str = ""  # As the pages show it. Blank is the entry point's name.
    unit: str = ""
    window_s: float = 2.0  # At most 30.
    axis: tuple[float, float] = (0.0, 1.0)  # Its usual range, for charts.
    version: str = ""  # Change it with anything but its own source file that changes its values.

    @abstractmethod
    def compute(self, eeg: NDArray[np.float64], channels: Sequence[str]) -> ArrayLike:
        """One number for each row of `eeg`; NaN where it is undefined.

        `eeg` is the newest `window_s` as (channels, samples): microvolts at 256 Hz, after the
        monitor's band-pass. It is always finite, and a dead lead is flat.
        """


class Scorer(ABC):
    """A seizure detector's core. Name it in the entry points `ictalwatch.scorers`.

    The monitor averages its scores over about 2 s into the likelihood, and its rules, lessons and
    explanations work on that. Its settings are the arguments of `__init__`. One object serves many
    beds, so it must keep nothing from one window to the next.

    >>> import numpy as np, ictalwatch
    >>> class Large(ictalwatch.Scorer):
    ...     window_s = 2.0
    ...     def score(self, eeg, derivations):
    ...         return np.log2(eeg.std(axis=1) / 50)
    >>> Large().score(np.array([[-100.0, 100.0], [-25.0, 25.0]]), ["F7-T7", "F8-T8"])
    array([ 1., -1.])
    """

    window_s: float = 4.0  # At most 20. For this long after a gap, no alarm can fire.
    version: str = ""  # Change it with anything but its own source file that changes its scores.

    @abstractmethod
    def score(self, eeg: NDArray[np.float64], derivations: Sequence[str]) -> ArrayLike:
        """The log-odds of a seizure in each row of `eeg`. Staying above 0 raises the alarm.

        It is called every 0.47 s. `eeg` is the newest `window_s` as (derivations, samples): bipolar
        microvolts at 128 Hz, filtered to 1–40 Hz. It is always finite.
        """
