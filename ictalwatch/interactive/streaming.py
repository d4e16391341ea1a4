"""`Analyzer`: the pipeline for blocks as they come."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ictalwatch.contract.analysis import RATE, Analysis
from ictalwatch.contract.channels import NOT_EEG, choose_channels
from ictalwatch.contract.gaps import lost_samples
from ictalwatch.contract.units import amplitude_warning, microvolts_per, spread
from ictalwatch.errors import UserError
from ictalwatch.interactive.arguments import checked, for_python
from ictalwatch.pipeline import Episode, Pipeline, Result
from ictalwatch.pipeline.stage import Floats, Mask
from ictalwatch.recordings import memory, options_of
from ictalwatch.recordings.scale import VOLTAGES
from ictalwatch.recordings.signals import doubted

_PROBE_SAMPLES = 2 * RATE


@dataclass(frozen=True, eq=False)
class Update:
    """What one block completed, which may be no hop at all."""

    times: Floats  # The end of each new hop, in seconds from the first sample.
    values: dict[str, Floats]  # Each measure as (channels, hops); NaN where it is undefined.
    # An alarm comes twice: when it is raised, with `ended` None, and again when it has ended.
    alarms: list[Episode]
    armed: Mask  # For each hop, whether the main alarm could fire. If not, calm means nothing.


class Analyzer:
    """Analyses EEG block by block, as a bed does. How the signal is cut changes no result.

    `labels` names the rows of each block, with `-` for one that is not EEG. `rate` is in hertz.
    `analysis` holds the settings, as an `Analysis` or a dict. Samples are in microvolts, unless
    `unit` says otherwise. `channels` then lists the EEG, in the order of the results' rows.

    The first results take some seconds longer, while the kernels are loaded or compiled.

    >>> import numpy as np, ictalwatch
    >>> live = ictalwatch.Analyzer(labels=["Fp1", "F3", "ECG"], rate=256)
    >>> update = live.push(np.random.default_rng(0).normal(0, 20, (3, 64)))
    >>> live.channels, update.times * 256, update.values["apen"].shape, update.alarms
    (['Fp1', 'F3'], array([30., 60.]), (2, 2), [])
    """

    def __init__(
        self,
        labels: str | Sequence[str],
        rate: float,
        analysis: Analysis | Mapping[str, Any] | None = None,
        *,
        unit: str = "uV",
    ) -> None:
        if (factor := microvolts_per(unit)) is None:
            raise UserError(f"The unit {unit!r} is not known. Give uV, mV, V, or such as 0.022uV.")
        if not (names := options_of(labels=labels).labels):
            raise UserError('labels is empty. Name each row, as in labels=["Fp1", "F3"].')
        signals = choose_channels(["" if one == NOT_EEG else one for one in names], labels=names)
        self._pipeline = Pipeline(signals, rate, checked(analysis))
        self._gains = np.array([[factor if one.kind in VOLTAGES else 1.0] for one in signals])
        self._is_eeg = np.array([one.kind == "eeg" for one in signals])
        self._probe: Floats | None = np.empty((self._is_eeg.sum(), 0))
        self.channels = [one.name for one in self._pipeline.layout.eeg]
        self.warnings: list[str] = []
        doubt = doubted(signals)
        self._warn([f"Not analysed, because they name no electrode: {doubt}."] if doubt else [])

    def push(self, block: ArrayLike) -> Update:
        """Take (channels, samples) of any length. NaN is a missing sample.

        A hop is 30 samples at 256 Hz, or 117 ms. What is left over waits for the next block.
        """
        array, rows = memory.as_numbers(block, "The block"), len(self._gains)
        if not array.size or (array.ndim == 1 and rows in (1, array.size)):
            array = array.reshape(rows, array.size // rows)
        if array.ndim != 2 or len(array) != rows:
            hint = " It looks the wrong way round: give block.T" * (array.shape[1:] == (rows,))
            raise UserError(
                f"The block's shape is {array.shape}, and must be ({rows}, samples).{hint}"
            )
        return self._update(self._pipeline.push(memory.as_floats(array) * self._gains))

    def skip(self, seconds: float) -> Update:
        """Say that so much signal was lost. After more than 1 s, every window starts again."""
        if not isfinite(seconds) or seconds < 0:
            raise UserError(f"{seconds:g} s cannot be skipped. Give 0 or more.")
        if (lost := lost_samples(seconds, self._pipeline.rate)) is None:
            self._pipeline.start_segment(self._pipeline.now + seconds)
        return self._update(self._pipeline.push(np.full((len(self._gains), lost or 0), np.nan)))

    def _update(self, results: list[Result]) -> Update:
        self._warn(self._check_amplitude(results), depth=4)
        nothing = np.empty((len(self.channels), 0))
        return Update(
            np.concatenate([nothing[0], *(one.times for one in results)]),
            {
                name: np.hstack([nothing, *(one.values[name] for one in results)])
                for name in self._pipeline.traces
            },
            [episode for one in results for episode in one.episodes],
            np.concatenate([np.empty(0, np.bool_), *(one.armed for one in results)]),
        )

    def _check_amplitude(self, results: list[Result]) -> list[str]:
        """Volts taken for microvolts look like dead leads, and nothing would ever alarm."""
        if self._probe is None:
            return []
        self._probe = np.hstack([self._probe, *(one.signal[self._is_eeg] for one in results)])
        if self._probe.shape[1] < _PROBE_SAMPLES:
            return []
        probe = self._probe
        # While every lead is flat or missing, there is nothing to judge by.
        self._probe = None if spread(probe) else probe[:, :0]
        return [for_python(warning)] if (warning := amplitude_warning(probe)) else []

    def _warn(self, remarks: list[str], depth: int = 3) -> None:
        for remark in (*remarks, *self._pipeline.problems):
            if remark not in self.warnings:
                self.warnings.append(remark)
                warnings.warn(remark, stacklevel=depth)
