"""Times runs of generalised spike-and-wave. This is a rule: no absence was there to train on."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ictalwatch.pipeline.conditioning.history import History
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.descriptors import (
    SLOW_LENGTH,
    SLOW_RATE,
    WINDOW,
    autocorrelation,
    rhythm_size,
)
from ictalwatch.pipeline.detector.steps import STEP_SAMPLES, Steps
from ictalwatch.pipeline.episode import Finding
from ictalwatch.pipeline.stage import Floats, Mask, Stage

SHORTEST_S, SEIZURE_S = 3.0, 10.0
# The periods of 5 and 2.3 Hz, in samples.
_SHORTEST_LAG, _LONGEST_LAG = round(SLOW_RATE / 5), round(SLOW_RATE / 2.3)
# Discharges at up to 2.5 Hz are no seizure, so a run must begin faster. It may then slow down.
_LONGEST_FIRST_LAG = round(SLOW_RATE / 2.65)
# Both the waves and the spikes must repeat this well, in this share of each side's derivations.
_MATCH_TO_BEGIN, _MATCH_TO_GO_ON = 0.3, 0.2
_SHARE = 0.35
# One or two derivations match by chance many times an hour, so they must match this much better.
_MARGINS = (0.2, 0.1)
# Patting is as regular and nearly as sharp, but is larger on one side by more than this.
_RATIO_TO_BEGIN, _RATIO_TO_GO_ON = 1.6, 2.0
_LONGEST_LULL_S = 1.0
# The two-second window shows a run this long after it begins, and after it ends.
_LATE_TO_BEGIN_S, _LATE_TO_END_S = 1.2, 1.0
# A run's length is known to about this, so one that falls this much short still counts.
DOUBT_S = 0.6


class Runs(NamedTuple):
    showing: Mask  # (derivations, steps): where a run shows.
    lengths: Floats  # (steps,): seconds that it is known to have lasted; NaN outside a run.
    findings: list[Finding]  # Runs that have ended short of a seizure.


class SpikeWave(Stage):
    TRANSIENT = ("_run",)

    def __init__(self, derivations: Derivations) -> None:
        sides = np.array([derivations.across < 0, derivations.across > 0])
        self._sides = sides if sides.any() else np.ones((1, len(derivations)), np.bool_)
        self._margin = (*_MARGINS, 0.0)[min(len(derivations) - 1, len(_MARGINS))]
        self._history = History(len(derivations), WINDOW)
        self.reset()

    def parts(self) -> dict[str, Stage]:
        return {"history": self._history}

    def reset(self) -> None:
        self._run: Floats = np.full(2, np.nan)  # Its onset, and its end so far.

    def push(self, steps: Steps) -> Runs:
        self._history.append(steps.signal)
        signal = np.ascontiguousarray(self._history.with_past(WINDOW - STEP_SAMPLES))
        showing, lengths, brief = _follow(
            signal, steps.usable, steps.times, self._sides, self._margin, self._run
        )
        findings = [Finding("Spike-and-wave run", *span) for span in brief.tolist()]
        return Runs(showing, lengths, findings)


@njit(cache=True, nogil=True)
def _follow(
    signal: Floats, usable: Mask, times: Floats, sides: Mask, margin: float, run: Floats
) -> tuple[Mask, Floats, Floats]:
    showing, lengths = np.zeros(usable.shape, np.bool_), np.empty(len(times))
    brief, count = np.empty((len(times), 2)), 0
    sizes, scratch = np.empty(len(signal)), np.empty(SLOW_LENGTH)
    for step, time in enumerate(times):
        running = not np.isnan(run[0])
        needed = margin + (_MATCH_TO_GO_ON if running else _MATCH_TO_BEGIN)
        longest = _LONGEST_LAG if running else _LONGEST_FIRST_LAG
        for row in range(len(signal)):
            window = signal[row, step * STEP_SAMPLES : step * STEP_SAMPLES + WINDOW]
            shows = usable[row, step] and _repeats(window, needed, longest, scratch)
            sizes[row] = rhythm_size(window, scratch) if shows else 0.0
        widest = _RATIO_TO_GO_ON if running else _RATIO_TO_BEGIN
        if _is_generalised(sizes, usable, step, sides, widest):
            run[0] = run[0] if running else time - _LATE_TO_BEGIN_S
            run[1] = time - _LATE_TO_END_S
            for row in range(len(signal)):
                showing[row, step] = sizes[row] > 0
        elif running and time - _LATE_TO_END_S - run[1] > _LONGEST_LULL_S:
            if SHORTEST_S - DOUBT_S <= run[1] - run[0] < SEIZURE_S - DOUBT_S:
                brief[count, 0], brief[count, 1] = run[0], run[1]
                count += 1
            run[0] = run[1] = np.nan
        lengths[step] = run[1] - run[0]
    return showing, lengths, brief[:count]


@njit(cache=True, nogil=True)
def _repeats(x: Floats, needed: float, longest: int, scratch: Floats) -> bool:
    """Whether slow waves and spikes both repeat that well, at one period of at most `longest`."""
    for i in range(SLOW_LENGTH):
        scratch[i] = x[2 * i + 11] + 2 * x[2 * i + 12] + x[2 * i + 13]
    waves, highest = autocorrelation(scratch, _LONGEST_LAG), 0.0
    for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
        highest = max(highest, waves[lag])
    if not highest > needed:
        return False
    for i in range(SLOW_LENGTH):
        scratch[i] = 0.0
        for j in range(2 * i + 9, 2 * i + 15):
            scratch[i] += abs(x[j + 1] - x[j - 1])
    spikes, best = autocorrelation(scratch, _LONGEST_LAG), _SHORTEST_LAG
    for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
        if waves[lag] + spikes[lag] > waves[best] + spikes[best]:
            best = lag
    if best > longest:
        return False
    # A faster rhythm repeats at this lag too, but also at a half or a third of it.
    wave_match = waves[best] - max(waves[best // 2], waves[(best + 1) // 3], 0)
    return bool(min(wave_match, spikes[best] - max(spikes[best // 2], 0)) > needed)


@njit(cache=True, nogil=True)
def _is_generalised(sizes: Floats, usable: Mask, step: int, sides: Mask, widest: float) -> bool:
    """`sizes` are 0 where no run shows."""
    smaller, larger, anywhere = np.inf, 0.0, False
    for side in sides:
        shown, possible, size = 0, 0, 0.0
        for row in range(len(sizes)):
            anywhere |= sizes[row] > 0
            if side[row]:
                shown += sizes[row] > 0
                possible += usable[row, step]
                size = max(size, sizes[row])
        if shown < _SHARE * possible:
            return False
        if shown:
            smaller, larger = min(smaller, size), max(larger, size)
    return anywhere and larger < widest * smaller
