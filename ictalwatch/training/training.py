"""Trains models, each with a threshold chosen on patients that its networks had not seen."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import ceil, log
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ictalwatch.contract.analysis import Analysis
from ictalwatch.errors import UserError
from ictalwatch.parallel import Work
from ictalwatch.pipeline.detector.descriptors import STEP_S
from ictalwatch.pipeline.detector.evidence import LOWEST
from ictalwatch.pipeline.detector.model import Model
from ictalwatch.pipeline.detector.stored_steps import StoredSteps
from ictalwatch.pipeline.detector.tracker import Tracker
from ictalwatch.pipeline.stage import Floats
from ictalwatch.training import fitting
from ictalwatch.training.cases import Case, open_case
from ictalwatch.training.examples import Examples, Source, collect
from ictalwatch.training.folds import split
from ictalwatch.training.scoring import AFTER_S, BEFORE_S, MERGED_S

FALSE_ALARMS_PER_DAY = 4.0
_MEMBERS = 5
_FEWEST_PATIENTS = 2
# Baseline must stay well below the threshold however clean the data, and seizures able to pass it.
_THRESHOLDS = (-1.0, 3.0)
# The tail takes in this many peaks beyond those allowed, and is not followed far past the highest.
_TAIL, _LOWEST_PEAK, _FEWEST_ALLOWED = 10, -3.0, 0.5
# The default rule waits a second, which takes in this many steps.
_HELD_STEPS = 3


@dataclass(frozen=True)
class Recipe:
    seed: int = 0
    false_alarms_per_day: float = FALSE_ALARMS_PER_DAY


class _Trial(NamedTuple):
    case: Case
    models: dict[int, Model]


def train(cases: Sequence[Case], recipe: Recipe, work: Work) -> Model:
    return train_without(cases, [()], recipe, work)[0]


def train_without(
    cases: Sequence[Case], held_out: Sequence[Collection[str]], recipe: Recipe, work: Work
) -> list[Model]:
    """One model for each group of patients, which shapes neither its weights nor its threshold.

    A model is the mean of a few members. Each member leaves out some more patients, and the
    threshold is chosen on what the members make of those.
    """
    inner = [_inner_folds([one for one in cases if one.patient not in out]) for out in held_out]
    examples = collect(cases, recipe.seed, work)
    members: list[list[Model]] = []
    for number, (out, folds) in enumerate(zip(held_out, inner, strict=True)):
        work.on_progress("Fitting", number, len(inner))
        members.append(
            [_member(examples, {*out, *fold}, [recipe.seed, k]) for k, fold in enumerate(folds)]
        )
    work.on_progress("Fitting", len(inner), len(inner))
    trials = [
        _Trial(
            case,
            {
                number: member
                for number, folds in enumerate(inner)
                for member, fold in zip(members[number], folds, strict=True)
                if case.patient in fold
            },
        )
        for case in cases
    ]
    peaks: list[list[float]] = [[] for _ in inner]
    days = np.zeros(len(inner))
    for seconds, by_model in work.map("Choosing the threshold", _false_peaks, trials):
        for number, found in by_model.items():
            peaks[number] += found
            days[number] += seconds / 86400
    return [
        replace(_mean(group), threshold=threshold_for(found, recipe.false_alarms_per_day * span))
        for group, found, span in zip(members, peaks, days.tolist(), strict=True)
    ]


def threshold_for(peaks: Sequence[float], allowed: float) -> float:
    """The level that `allowed` false peaks are expected to pass.

    A few hours allow only one or two, too few to count on, so an exponential tail is fitted.
    """
    allowed = max(allowed, _FEWEST_ALLOWED)
    *tail, foot = sorted([*peaks, _LOWEST_PEAK], reverse=True)[: ceil(allowed) + _TAIL + 1]
    level = foot + (fmean(tail) - foot) * log(len(tail) / allowed) if tail else foot
    return round(float(np.clip(level, *_THRESHOLDS)), 2)


def _inner_folds(cases: Sequence[Case]) -> list[set[str]]:
    folds = split(cases, _MEMBERS)
    if len(folds) < _FEWEST_PATIENTS:
        count = len({case.patient for case in cases if case.seizures})
        raise UserError(
            f"Training needs seizures from at least {_FEWEST_PATIENTS} patients, and has them from "
            f"{count}: the threshold is chosen on patients that were left out. Add recordings, or "
            "name each file's patient in cases.csv."
        )
    return folds


def _member(examples: Examples, without: set[str], seed: list[int]) -> Model:
    chosen = ~np.isin(examples.patients, sorted(without))
    if not (chosen & (examples.sources == Source.SEIZURE)).any():
        raise UserError(
            "Too little of the marked seizures is usable EEG: they last under 5 s, or their leads "
            "are flat or missing. Check the annotations and the unit."
        )
    rng = np.random.default_rng(seed)
    return Model(
        fitting.fit(examples, chosen, True, rng), fitting.fit(examples, chosen, False, rng), 0
    )


def _mean(members: Sequence[Model]) -> Model:
    settled = fitting.averaged([member.settled for member in members])
    return Model(settled, fitting.averaged([member.cold for member in members]), 0)


def _false_peaks(trial: _Trial) -> tuple[float, dict[int, list[float]]]:
    """The recording's length, and for each model the evidence of each would-be false alarm."""
    recording = open_case(trial.case)
    stored = StoredSteps(
        [signal.channel for signal in recording.signals], recording.rate, Analysis()
    )
    trackers = {key: Tracker(stored.derivations, model) for key, model in trial.models.items()}
    count = int(recording.duration / STEP_S) + 2
    evidence = {key: np.full(count, LOWEST, np.float32) for key in trackers}
    for time, step in stored.steps(recording.blocks(), trackers.values()):
        for key, tracker in trackers.items():
            margins = tracker.push(step, time).margins
            evidence[key][round(time / STEP_S)] = np.fmax.reduce(margins, initial=LOWEST)
    for series in evidence.values():
        for onset, end in trial.case.seizures:
            series[max(0, round((onset - BEFORE_S) / STEP_S)) : round((end + AFTER_S) / STEP_S)] = (
                LOWEST
            )
    return recording.duration, {
        key: _peaks(series.astype(float)) for key, series in evidence.items()
    }


def _peaks(evidence: Floats) -> list[float]:
    padded = np.pad(evidence, (_HELD_STEPS, 0), constant_values=LOWEST)
    held = np.lib.stride_tricks.sliding_window_view(padded, _HELD_STEPS).min(axis=1)
    peaks, reach = [], round(MERGED_S / STEP_S)
    while held.max() > _LOWEST_PEAK:
        at = int(held.argmax())
        peaks.append(float(held[at]))
        held[max(0, at - reach) : at + reach] = LOWEST
    return peaks
