"""Cuts 45 s from a stretch of EEG, at another pace and in fewer derivations, and labels it."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.random import Generator

from ictalwatch.pipeline.detector.network.inputs import WAVE_RATE, WAVE_SAMPLES
from ictalwatch.pipeline.detector.steps import FILLING_STEPS, STEP_RATE, STEP_S
from ictalwatch.pipeline.stage import Counts, Floats, Mask, Singles
from ictalwatch.training.examples import SIMULATED
from ictalwatch.training.pools import SEIZURES, Pool, Stretch
from ictalwatch.training.simulated import FAST_PATTERN, PATTERNS

STEPS = 96
SECONDS = STEPS * STEP_S
# Seconds from a crop's start to each of its samples, and to the end of each of its steps.
SAMPLE_TIMES = np.arange(STEPS * WAVE_SAMPLES, dtype=np.float32) / WAVE_RATE
STEP_TIMES = np.arange(1, STEPS + 1) * STEP_S
_LOG_PACES = (-0.28, 0.22)
# Played any faster, a pattern could pass 2.5 Hz, and would then be a seizure.
_LOG_PATTERN_PACES = dict.fromkeys(PATTERNS, (-0.28, 0.0)) | {FAST_PATTERN: (-0.05, 0.0)}
# Calm EEG is also played much slower, as the rhythmic background of a small child or in coma.
_SLOWED, _LOG_SLOW_PACES = 0.25, (-1.1, -0.2)
_MAY_BE_SLOWED = (Pool.OTHER_SITE, Pool.SAME_SITE, Pool.CALM_IN_TWO)
# The weight of a seizure's steps once the baseline has learnt that same seizure.
_MATURE_STEPS, _LEARNT_SEIZURE_WEIGHT = 48, 0.3
# Of a seizure's crops, these shares have a run-up and begin at its onset. The rest begin later.
_WITH_RUN_UP, _AT_ONSET = 0.63, 0.22
# Marked onsets and ends are uncertain by this much. The simulator's ends are not.
_BEFORE_S, _EARLY_S, _AFTER_S, _SIMULATED_AFTER_S = 1.0, 3.0, 10.0, 2.0
# While a network is refined, a seizure's first seconds weigh more, so that it alarms sooner.
_URGENT_S, _URGENT_WEIGHT = 12.0, 2.5
# Most crops begin calm. Without a lower weight there, a young recording would pass for a safe one.
_YOUNG_STEPS, _YOUNG_CALM_WEIGHT = 24, 0.5
# How often the baseline stops learning near the change, as it does once a seizure is suspected.
_SHUT_IN_SEIZURE, _SHUT_IN_CALM, _EARLIEST_SHUT_S = 0.8, 0.2, 13.0
_WITHOUT_BASELINE, _BLIND_TO_FOCUS = 0.22, 0.35


@dataclass
class Crop:
    """Arrays over time have a value for each step."""

    stretch: Stretch
    rows: Counts  # The derivations that it has.
    wave: Singles  # (rows, samples) in microvolts.
    usable: Mask  # (rows, steps)
    change_s: float  # The seizure's onset; in a calm crop, a moment drawn as an onset would be.
    seizure: Mask
    before: Mask  # No seizure has begun.
    weight: Floats
    learnt: Mask  # By the baseline.
    slowed: bool


def crop(stretch: Stretch, most_rows: int, lookalikes: bool, rng: Generator) -> Crop:
    paces = _LOG_PATTERN_PACES if stretch.example.set == SIMULATED else {}
    pace = float(np.exp(rng.uniform(*paces.get(stretch.example.patient, _LOG_PACES))))
    slowed = lookalikes and stretch.pool in _MAY_BE_SLOWED and rng.random() < _SLOWED
    if slowed:
        pace = float(np.exp(rng.uniform(*_LOG_SLOW_PACES)))
    (first, last), (earliest, latest), length = stretch.span, stretch.within, SECONDS * pace
    run_up, draw = rng.uniform(0.2, 0.7) * length, rng.random()
    if stretch.pool not in SEIZURES:
        start = max(min(rng.uniform(first, last) - 0.6 * length, latest - length), earliest)
        onset = start + run_up
    else:
        late = (
            rng.uniform(-1, 2)
            if draw < _WITH_RUN_UP + _AT_ONSET
            else rng.uniform(0, max(last - first - 15, 1))
        )
        start, onset = first + (-run_up if draw < _WITH_RUN_UP else late), first
        start = max(min(start, last - STEP_S), 0)
    rows = _some_rows(stretch, most_rows, rng)
    wave, usable = signal(stretch, rows, start, pace)
    times = start + STEP_TIMES * pace
    seizure, before = np.zeros(STEPS, np.bool_), np.ones(STEPS, np.bool_)
    weight = (times < latest).astype(float)
    after_s = _SIMULATED_AFTER_S if stretch.example.set == SIMULATED else _AFTER_S
    for begun, ended in stretch.example.seizures:
        seizure |= (times > begun) & (times <= ended)
        before &= (times <= begun) | (start > ended + after_s)
        weight[(times > begun - _BEFORE_S) & (times < begun + _EARLY_S)] = 0
        weight[(times > ended) & (times < ended + after_s)] = 0
        if lookalikes:
            weight[(times > begun) & (times < min(begun + _URGENT_S, ended))] *= _URGENT_WEIGHT
    weight[:_YOUNG_STEPS] *= np.where(seizure[:_YOUNG_STEPS], 1, _YOUNG_CALM_WEIGHT)
    change_s = (onset - start) / pace
    learnt = np.full(STEPS, rng.random() > _WITHOUT_BASELINE)
    # Only a mature baseline shuts. A young one that stopped ageing would give the label away.
    shuts = rng.random() < (_SHUT_IN_SEIZURE if seizure.any() else _SHUT_IN_CALM)
    if shuts and change_s > _EARLIEST_SHUT_S + _EARLY_S:
        learnt &= max(change_s + rng.uniform(-8, 3), _EARLIEST_SHUT_S) >= STEP_TIMES
    if lookalikes and change_s < _EARLY_S and learnt.all():
        weight[_MATURE_STEPS:] *= _LEARNT_SEIZURE_WEIGHT
    return Crop(stretch, rows, wave, usable, change_s, seizure, before, weight, learnt, slowed)


def signal(stretch: Stretch, rows: Counts, start: float, pace: float) -> tuple[Singles, Mask]:
    """A crop's waveform, and where it is usable. Short EEG is played back and forth."""
    example = stretch.example
    stop = min(round(min(start + SECONDS * pace + 1, stretch.within[1]) / STEP_S), example.steps)
    first = min(int(start / STEP_S), stop - 1)
    samples, usable = example.read(first, stop, rows)
    offset = start - first * STEP_S
    steps = np.minimum((offset + STEP_TIMES * pace) // STEP_S, stop - first - 1).astype(int)
    usable = usable[:, steps]
    usable[:, :FILLING_STEPS] = False
    return _resampled(samples, offset * STEP_RATE, pace * STEP_RATE / WAVE_RATE), usable


def _some_rows(stretch: Stretch, count: int, rng: Generator) -> Counts:
    """Those of a seizure mostly include one where it shows, and often that one's mirror."""
    derivations = stretch.example.derivations
    rows = np.arange(len(derivations))
    if len(rows) <= count:
        return rows
    if len(stretch.focus) and not stretch.focus.any():
        # Until the network has seen it whole, a seizure is taken to be where it is largest.
        stretch.focus[:] = np.log1p(signal(stretch, rows, stretch.span[0], 0.5)[0].std(axis=1))
    focus = stretch.focus if len(stretch.focus) else np.zeros(len(rows))
    # A real montage is not chosen with the focus in mind, so some miss it.
    focus = focus * (count == 1 or rng.random() > _BLIND_TO_FOCUS)
    first = int(np.argmax(2 * focus / (focus.std() + 1e-6) + rng.gumbel(size=len(rows))))
    # Small montages tend to lie on one ring of the head.
    outward = np.abs(np.nan_to_num(derivations.across))
    order = rng.random(len(rows)) + rng.uniform(0, 1.5) * np.abs(outward - outward[first])
    order[derivations.mirror[first]] -= 9 * (rng.random() < 0.6)
    order[first] = -np.inf
    return np.sort(np.argsort(order)[:count])


@njit(cache=True, nogil=True)
def _resampled(samples: Singles, offset: float, stride: float) -> Singles:
    out, last = np.empty((len(samples), len(SAMPLE_TIMES)), np.float32), samples.shape[1] - 2
    wholes, parts = np.empty(out.shape[1], np.uint64), np.empty(out.shape[1], np.float32)
    for i in range(out.shape[1]):
        at = offset + stride * i
        at = at if at <= last else last - abs(at % (2 * last) - last)
        wholes[i], parts[i] = int(at), at - int(at)
    for row in range(len(samples)):
        now, later = samples[row], samples[row, 1:]
        for i in range(out.shape[1]):
            out[row, i] = now[wholes[i]] + parts[i] * (later[wholes[i]] - now[wholes[i]])
    return out
