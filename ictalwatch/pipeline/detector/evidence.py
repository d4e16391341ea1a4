"""Turns scores into evidence, which must last, and judges each step by it."""

import numpy as np
from numba import njit

from ictalwatch.pipeline.detector import spike_wave
from ictalwatch.pipeline.detector.descriptors import WINDOW_S
from ictalwatch.pipeline.detector.scorer import Judgement, Scorer
from ictalwatch.pipeline.detector.steps import STEP_S
from ictalwatch.pipeline.stage import Counts, Flags, Floats, Mask, Stage

# Evidence is in log-odds: 0 is a likelihood of one half.
_SUSPECT, _RELEASED = -0.7, -1.5
_HELD_BACK, _CERTAIN = -1.0, 5.0
# In steps. The EEG stays suspect this long after a seizure.
_AFTERMATH = round(30 / STEP_S)
# Doubt that never becomes a seizure is a new state of the patient, and is calm after this.
_LONGEST_DOUBT = round(60 / STEP_S)
_CLEARING = round(WINDOW_S / STEP_S)
# A hold no longer than this was a chance match, and what had been gathered is kept.
_PASSING_HOLD = round(3.5 / STEP_S)
# Runs that follow closely on one another may be one seizure, so holding back has a limit.
_LONGEST_HOLD = round(14 / STEP_S)
_HOLD_FADES, _SUSPECT_RUN_S = 0.5, 1.0
_IS_SUSPECT, _RUN_ENDED = Judgement.SUSPECT.value, Judgement.RUN_ENDED.value
# Places in the counters: steps of aftermath left, and of doubt so far.
_SHUT, _DOUBTED = range(2)
# Steps until a brief spike-and-wave run has left the window, and steps lately held back.
_CLEARS_IN, _HELD = range(2)


class Evidence(Stage):
    TRANSIENT = ("_means", "_brief")

    def __init__(self, scorer: Scorer, spike_wave_s: float) -> None:
        self._scorer = scorer
        self._alarming_run_s = spike_wave_s - spike_wave.DOUBT_S
        self.reset()

    def reset(self) -> None:
        self._means: Floats = np.full(len(self._scorer.derivations), self._scorer.lowest, float)
        self._brief: Floats = np.zeros(2)

    def push(
        self, scores: Floats, usable: Mask, showing: Mask, lengths: Floats, counters: Counts
    ) -> tuple[Floats, Flags]:
        """(derivations, steps) of evidence, NaN where not usable, and each step's `Judgement`.

        `scores` are brought up to date: the highest where spike-and-wave shows, NaN if unusable.
        """
        scorer = self._scorer
        limits = float(scorer.lowest), float(scorer.highest), float(scorer.unsupported_loss)
        gathered: tuple[Floats, Flags] = _follow(
            *(scores, usable, showing, lengths, self._alarming_run_s),
            *(limits, scorer.memory, scorer.derivations.neighbours),
            *(self._means, self._brief, counters),
        )
        return gathered


@njit(cache=True, nogil=True)
def _follow(
    scores: Floats,
    usable: Mask,
    showing: Mask,
    lengths: Floats,
    alarming_run_s: float,
    limits: tuple[float, float, float],
    memory: Floats,
    neighbours: Counts,
    means: Floats,
    brief: Floats,
    counters: Counts,
) -> tuple[Floats, Flags]:
    lowest, highest, unsupported_loss = limits
    evidence, judgements = np.empty(scores.shape), np.zeros(len(lengths), np.uint8)
    now = np.empty(len(means))
    for step, length in enumerate(lengths):
        for row in range(len(means)):
            score = highest if showing[row, step] else scores[row, step]
            score = scores[row, step] = score if usable[row, step] else np.nan
            counted = lowest if np.isnan(score) else min(max(score, lowest), highest)
            means[row] += (counted - means[row]) / memory[row]
            now[row] = np.nan if np.isnan(score) else means[row]
        if unsupported_loss:
            _weigh_support(now, means, neighbours, unsupported_loss)
        ended = _apply_spike_wave(now, length, alarming_run_s, brief, counters)
        strongest = _strongest(now)
        if strongest > -np.inf and _is_suspect(strongest, length, counters):
            judgements[step] = _IS_SUSPECT
        for row in range(len(means)):
            evidence[row, step] = now[row]
            means[row] = lowest if ended else means[row]
        if ended:
            judgements[step] |= _RUN_ENDED
    return evidence, judgements


@njit(cache=True, nogil=True)
def _strongest(evidence: Floats) -> float:
    strongest = -np.inf
    for value in evidence:
        if value > strongest:
            strongest = value
    return strongest


@njit(cache=True, nogil=True)
def _weigh_support(now: Floats, means: Floats, neighbours: Counts, loss: float) -> None:
    """Only neighbours without the same electrode count, so a bad one cannot vouch for itself."""
    for row in range(len(now)):
        borne_out = means[row]
        for end in range(2):
            best = -np.inf
            for other in neighbours[row, end]:
                if other >= 0 and not np.isnan(now[other]):
                    best = max(best, means[other])
            if best > -np.inf:
                borne_out = min(borne_out, best)
        now[row] -= loss * (means[row] - borne_out)


@njit(cache=True, nogil=True)
def _apply_spike_wave(
    now: Floats, length: float, alarming_s: float, brief: Floats, counters: Counts
) -> bool:
    """A run alarms by its length alone, and never interrupts a seizure. True if a hold ends."""
    if length >= alarming_s and _strongest(now) > -np.inf:
        brief[_CLEARS_IN] = 0
        _raise_upper_half(now)
    elif length > 0:
        from_calm = length < STEP_S and counters[_SHUT] < _AFTERMATH and _strongest(now) <= 0
        if brief[_CLEARS_IN] or from_calm:
            brief[_CLEARS_IN] = _CLEARING
    if brief[_HELD] >= _LONGEST_HOLD:
        brief[_CLEARS_IN] = 0
    if not brief[_CLEARS_IN]:
        if np.isnan(length):
            brief[_HELD] = max(brief[_HELD] - _HOLD_FADES, 0)
        return False
    for row in range(len(now)):
        if now[row] > _HELD_BACK:
            now[row] = _HELD_BACK
    brief[_HELD] += 1
    brief[_CLEARS_IN] -= 1
    return bool(not brief[_CLEARS_IN] and brief[_HELD] > _PASSING_HOLD)


@njit(cache=True, nogil=True)
def _raise_upper_half(now: Floats) -> None:
    before = now.copy()
    for row in range(len(now)):
        balance = 0
        for other in before:
            balance += int(other <= before[row]) - int(other > before[row])
        if balance > 0:
            now[row] = max(now[row], _CERTAIN)


@njit(cache=True, nogil=True)
def _is_suspect(evidence: float, run_s: float, counters: Counts) -> bool:
    seizing = evidence > (_RELEASED if counters[_SHUT] == _AFTERMATH else 0)
    counters[_SHUT] = _AFTERMATH if seizing else max(counters[_SHUT] - 1, 0)
    doubtful = evidence > _SUSPECT
    counters[_DOUBTED] = counters[_DOUBTED] + 1 if doubtful else max(counters[_DOUBTED] - 1, 0)
    counters[_DOUBTED] = 0 if seizing else min(counters[_DOUBTED], 2 * _LONGEST_DOUBT)
    if counters[_SHUT] or run_s > _SUSPECT_RUN_S:
        return True
    return doubtful and bool(counters[_DOUBTED] < _LONGEST_DOUBT)
