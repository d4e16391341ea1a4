"""Times runs of generalised spike-and-wave. This is a rule: no absence was there to train on."""

import numpy as np

from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.descriptors import SIZE, SPIKE_MATCH, WAVE_MATCH, Step
from ictalwatch.pipeline.episode import Finding
from ictalwatch.pipeline.stage import Floats, Mask, Stage

SHORTEST_S, SEIZURE_S = 3.0, 10.0
# Both the waves and the spikes must repeat this well, in this share of each side's derivations.
_MATCH_TO_BEGIN, _MATCH_TO_GO_ON = 0.3, 0.2
_SHARE = 0.35
# Patting is as regular and nearly as sharp, but is larger on one side by more than this.
_RATIO_TO_BEGIN, _RATIO_TO_GO_ON = 1.6, 2.0
_LONGEST_LULL_S = 1.0
# The two-second window shows a run this long after it begins, and after it ends.
_LATE_TO_BEGIN_S, _LATE_TO_END_S = 1.2, 1.0
# A run's length is known to about this, and doubt goes to the patient.
DOUBT_S = 0.6


class SpikeWave(Stage):
    TRANSIENT = ("_run",)

    def __init__(self, derivations: Derivations) -> None:
        sides = np.array([derivations.across < 0, derivations.across > 0])
        self._sides = sides if sides.any() else np.ones((1, len(derivations)), np.bool_)
        self.reset()

    def reset(self) -> None:
        self._run: Floats = np.full(2, np.nan)

    @property
    def length(self) -> float:
        """Seconds that the present run is known to have lasted; NaN outside a run."""
        return float(self._run[1] - self._run[0])

    def push(self, step: Step, time: float) -> tuple[Mask, Finding | None]:
        """The derivations that show a run now, and a run that has just ended short of a seizure."""
        running = not np.isnan(self._run[0])
        match = np.minimum(step.descriptors[:, WAVE_MATCH], step.descriptors[:, SPIKE_MATCH])
        showing = step.usable & (match > (_MATCH_TO_GO_ON if running else _MATCH_TO_BEGIN))
        if showing.any() and self._is_generalised(showing, step, running):
            onset = self._run[0] if running else time - _LATE_TO_BEGIN_S
            self._run[:] = onset, time - _LATE_TO_END_S
            return showing, None
        finding = None
        if running and time - _LATE_TO_END_S - self._run[1] > _LONGEST_LULL_S:
            if SHORTEST_S - DOUBT_S <= self.length < SEIZURE_S - DOUBT_S:
                finding = Finding("Spike-and-wave run", *self._run.tolist())
            self.reset()
        return np.zeros_like(showing), finding

    def _is_generalised(self, showing: Mask, step: Step, running: bool) -> bool:
        shown, possible = self._sides & showing, self._sides & step.usable
        if (shown.sum(axis=1) < _SHARE * possible.sum(axis=1)).any():
            return False
        sizes = [step.descriptors[side, SIZE].max() for side in shown if side.any()]
        widest = _RATIO_TO_GO_ON if running else _RATIO_TO_BEGIN
        return not sizes or bool(np.ptp(sizes) < np.log(widest))
