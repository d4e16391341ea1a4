"""Follows one patient from step to step: from descriptors to the likelihood of a seizure."""

from typing import NamedTuple

import numpy as np

from ictalwatch.pipeline.detector import spike_wave
from ictalwatch.pipeline.detector.baseline import Baseline
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.descriptors import STEP_S, WINDOW_S, Step
from ictalwatch.pipeline.detector.evidence import HIGHEST, Evidence, log_odds
from ictalwatch.pipeline.detector.features import Features
from ictalwatch.pipeline.detector.model import Model
from ictalwatch.pipeline.detector.similarity import Similarity
from ictalwatch.pipeline.episode import Finding
from ictalwatch.pipeline.stage import Counts, Floats, Stage

# Margins are log-odds over the model's threshold: 0 is a likelihood of one half.
_SUSPECT, _RELEASED = -0.7, -1.5
_HELD_BACK = -1.0
_CERTAIN = 5.0
# The baseline stays shut this long after a seizure, in steps.
_AFTERMATH = round(30 / STEP_S)
# Doubt that never becomes a seizure is a new state of the patient, and is learnt after this.
_LONGEST_DOUBT = round(60 / STEP_S)
_CLEARING = round(WINDOW_S / STEP_S)
# A hold no longer than this was a chance match, and what had been gathered is kept.
_PASSING_HOLD = round(3.5 / STEP_S)
# Runs that follow closely on one another may be one seizure, so holding back has a limit.
_LONGEST_HOLD = round(14 / STEP_S)
# Places in the counters.
_SHUT, _DOUBTED = range(2)
_CLEARS_IN, _HELD = range(2)


class Reading(NamedTuple):
    """Arrays have a value for each derivation, and NaN where it is not usable."""

    margins: Floats  # Gathered over time and neighbours.
    instant: Floats  # This step's own.
    finding: Finding | None


def likelihood(margins: Floats) -> Floats:
    chances: Floats = 1 / (1 + np.exp(-margins))
    return chances


class Tracker(Stage):
    LASTING = ("_counters",)
    TRANSIENT = ("_brief",)

    def __init__(
        self, derivations: Derivations, model: Model, spike_wave_s: float = spike_wave.SEIZURE_S
    ) -> None:
        self._model = model
        self._alarming_run_s = spike_wave_s - spike_wave.DOUBT_S
        self.baseline = Baseline(len(derivations))
        self.features = Features(derivations)
        self.similarity = Similarity()
        self._evidence = Evidence(derivations)
        self._spike_wave = spike_wave.SpikeWave(derivations)
        self._counters: Counts = np.zeros(2, np.int64)
        self.reset()

    def parts(self) -> dict[str, Stage]:
        # Snapshots store these names, so they outlast any change of the attributes' names.
        return {
            "calm": self.baseline,
            "features": self.features,
            "likeness": self.similarity,
            "evidence": self._evidence,
            "spike_wave": self._spike_wave,
        }

    def reset(self) -> None:
        # Steps until a brief spike-and-wave run has left the window, and steps lately held back.
        self._brief: Floats = np.zeros(2)

    def push(self, step: Step, time: float) -> Reading:
        model = self._model
        inputs, settled = self.features.push(step, self.baseline)
        instant = log_odds(model, inputs, settled) - model.threshold
        self.similarity.adjust(instant, self.features.means)
        showing, finding = self._spike_wave.push(step, time)
        instant[showing] = HIGHEST - model.threshold
        margins = self._evidence.push(instant + model.threshold, step.usable, settled)
        margins -= model.threshold
        self._apply_spike_wave(margins)
        instant[~step.usable] = np.nan
        if step.usable.any():
            self.baseline.offer(step, time, self._is_suspect(float(np.nanmax(margins))))
        return Reading(margins, instant, finding)

    def _apply_spike_wave(self, margins: Floats) -> None:
        """A run alarms by its length alone. It never interrupts a seizure already under way."""
        length, brief = self._spike_wave.length, self._brief
        if length >= self._alarming_run_s and np.isfinite(margins).any():
            brief[_CLEARS_IN] = 0
            np.maximum(margins, _CERTAIN, out=margins, where=margins >= np.nanmedian(margins))
        elif length > 0 and (brief[_CLEARS_IN] or self._began_from_calm(margins, length)):
            brief[_CLEARS_IN] = _CLEARING
        if brief[_HELD] >= _LONGEST_HOLD:
            brief[_CLEARS_IN] = 0
        if not brief[_CLEARS_IN]:
            brief[_HELD] = max(brief[_HELD] - 0.5, 0) if np.isnan(length) else brief[_HELD]
            return
        np.minimum(margins, _HELD_BACK, out=margins)
        brief[_HELD] += 1
        brief[_CLEARS_IN] -= 1
        if not brief[_CLEARS_IN] and brief[_HELD] > _PASSING_HOLD:
            self._evidence.reset()
            self.features.reset()

    def _began_from_calm(self, margins: Floats, length: float) -> bool:
        seizing = self._counters[_SHUT] == _AFTERMATH
        return not seizing and length < STEP_S and not (margins > 0).any()

    def _is_suspect(self, margin: float) -> bool:
        counters = self._counters
        seizing = margin > (_RELEASED if counters[_SHUT] == _AFTERMATH else 0)
        counters[_SHUT] = _AFTERMATH if seizing else max(counters[_SHUT] - 1, 0)
        doubtful = margin > _SUSPECT
        counters[_DOUBTED] = counters[_DOUBTED] + 1 if doubtful else max(counters[_DOUBTED] - 1, 0)
        counters[_DOUBTED] = 0 if seizing else min(counters[_DOUBTED], 2 * _LONGEST_DOUBT)
        if counters[_SHUT] or self._spike_wave.length > 1:
            return True
        return doubtful and bool(counters[_DOUBTED] < _LONGEST_DOUBT)
