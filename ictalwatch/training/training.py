"""Trains models, each with a threshold chosen on patients that its networks had not seen."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from math import ceil, log
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from ictalwatch.contract.analysis import Analysis
from ictalwatch.errors import UserError
from ictalwatch.parallel import Work
from ictalwatch.pipeline.detector.network.layers import Member
from ictalwatch.pipeline.detector.network.model import Ensemble
from ictalwatch.pipeline.detector.steps import STEP_S
from ictalwatch.pipeline.detector.stored_steps import StoredSteps
from ictalwatch.pipeline.detector.tracker import Tracker
from ictalwatch.pipeline.stage import Floats
from ictalwatch.training import examples
from ictalwatch.training.batches import Batches, Lookalikes
from ictalwatch.training.cases import ADMISSION, POSTICTAL, SPLICED, Case, open_case
from ictalwatch.training.examples import SIMULATED, Example
from ictalwatch.training.folds import split
from ictalwatch.training.scoring import AFTER_S, BEFORE_S, MERGED_S

FALSE_ALARMS_PER_DAY = 4.0
STEPS, TUNING_STEPS = 2800, 300
# Of a network's steps, this share is taken without the patients that it is then tried on.
_TRIAL_SHARE = 0.6
# A network is then refined against lookalikes, in a few short runs whose weights are averaged. Each
# has this share of the steps. Networks that met lookalikes all along did worse on new patients.
_REFINING_SHARE, _REFINING_RUNS = 1 / 7, 2
_MEMBERS = 3
_FEWEST_PATIENTS = 2
_SHORTEST_SEIZURE_S = 5.0
# One more simulated patient of each kind for every so many steps, up to this many.
_STEPS_A_SIMULATION, _MOST_SIMULATIONS = 60, 40
# Calm EEG must stay well below the threshold however clean the data, and seizures able to pass it.
_THRESHOLDS = (0.0, 5.0)
# The threshold with which recordings are streamed, in order to choose the real one.
_PROVISIONAL = 1.0
# The tail takes in this many peaks beyond those allowed, and is not followed far past the highest.
_TAIL, _LOWEST_PEAK, _FEWEST_ALLOWED = 10, -2.0, 0.5
# The default rule waits a second, which takes in this many steps.
_HELD_STEPS = 3
# With the seed, it sets a run's random numbers.
_Key = tuple[int, ...]


@dataclass(frozen=True)
class Recipe:
    seed: int = 0
    false_alarms_per_day: float = FALSE_ALARMS_PER_DAY
    steps: int | None = None  # Updates of each network.
    start: Ensemble | None = None  # The model to fine-tune.

    @property
    def all_steps(self) -> int:
        return self.steps or (TUNING_STEPS if self.start else STEPS)

    @property
    def trial_steps(self) -> int:
        return ceil(_TRIAL_SHARE * self.all_steps)

    @property
    def lookalikes(self) -> Lookalikes:
        """Outside the refining runs."""
        return Lookalikes.SOME if self.start else Lookalikes.NONE

    @property
    def refining_steps(self) -> int:
        """Fine-tuning needs none: it has lookalikes all along, as its model last had."""
        return 0 if self.start else int(_REFINING_SHARE * self.all_steps)


class FalsePeaks(NamedTuple):
    """The evidence of each would-be false alarm, in the network's own log-odds."""

    peaks: list[float]
    days: float


class Trial(NamedTuple):
    """A network that was fitted without some patients, and what it made of their calm EEG."""

    member: Member
    unrefined: Member  # From which training goes on.
    left_out: set[str]
    found: FalsePeaks
    veto: Member | None = None


def train(cases: Sequence[Case], recipe: Recipe, work: Work) -> Ensemble:
    return train_without(cases, [()], recipe, work)[0]


def train_without(
    cases: Sequence[Case], held_out: Sequence[Collection[str]], recipe: Recipe, work: Work
) -> list[Ensemble]:
    """One model for each group of patients, which shapes neither its weights nor its threshold.

    A model is the mean of a few networks. Each first leaves out some more patients, and the
    threshold is chosen on what it makes of those. Then it learns from them too. The last one is
    also made into the veto.
    """
    chosen = [[one for one in cases if one.patient not in out] for out in held_out]
    folds = [left_out(some, recipe.start) for some in chosen]
    models, steps = [], recipe.all_steps - recipe.trial_steps
    with _examples(cases, recipe, work) as everything:
        for number, (out, some, groups) in enumerate(zip(held_out, chosen, folds, strict=True)):
            seen, first = _without(everything, out), number * len(groups) + 1
            tried = _trials(seen, some, groups, recipe, first, work)
            members = []
            for k, trial in enumerate(tried):
                name, member = f"network {first + k}", trial.unrefined
                if steps:
                    member = _fitted(seen, member, steps, recipe, (k, 1), f"Finishing {name}", work)
                members.append(_refined(seen, member, recipe, (k, 1), name, work))
            veto = _veto(seen, member, recipe, (k, 1), name, work)
            models.append(Ensemble(tuple(members), threshold(tried, recipe), veto))
    return models


def trials(cases: Sequence[Case], recipe: Recipe, work: Work, vetoes: bool) -> list[Trial]:
    """The networks on which `train` chooses its threshold, and a veto made from each if asked."""
    groups = left_out(cases, recipe.start)
    with _examples(cases, recipe, work) as seen:
        tried = _trials(seen, cases, groups, recipe, 1, work)
        for k, one in enumerate(tried if vetoes else ()):
            some, name = _without(seen, one.left_out), f"network {k + 1}"
            tried[k] = one._replace(veto=_veto(some, one.unrefined, recipe, (k, 0), name, work))
        return tried


def left_out(cases: Sequence[Case], start: Ensemble | None = None) -> list[set[str]]:
    """For each network, the patients that it is tried on."""
    folds = split(cases, len(start.members) if start else _MEMBERS)
    if start:
        each = range(len(start.members))
        return [folds[k % len(folds)] if len(folds) > 1 else set() for k in each]
    if len(folds) < _FEWEST_PATIENTS:
        count = len({case.patient for case in cases if case.seizures})
        raise UserError(
            f"Training needs seizures from at least {_FEWEST_PATIENTS} patients, and has them from "
            f"{count}: the threshold is chosen on patients that were left out. Add recordings, "
            "name each file's patient in cases.csv, or fine-tune with --start-from shipped."
        )
    return folds


def threshold_for(peaks: Sequence[float], allowed: float) -> float:
    """The level that `allowed` false peaks are expected to pass.

    A few hours allow only one or two, too few to count on, so an exponential tail is fitted.
    """
    allowed = max(allowed, _FEWEST_ALLOWED)
    *tail, foot = sorted([*peaks, _LOWEST_PEAK], reverse=True)[: ceil(allowed) + _TAIL + 1]
    level = foot + (fmean(tail) - foot) * log(len(tail) / allowed) if tail else foot
    return round(float(np.clip(level, *_THRESHOLDS)), 2)


def threshold(tried: Sequence[Trial], recipe: Recipe) -> float:
    peaks, days = _pooled([trial.found for trial in tried])
    allowed = recipe.false_alarms_per_day * days
    level = threshold_for(peaks, allowed)
    if not recipe.start:
        return level
    # A site's few hours can show that a threshold is too low, but not that a lower one is safe.
    too_low = sum(peak > recipe.start.threshold for peak in peaks) > max(allowed, 1)
    return max(level, recipe.start.threshold) if too_low else recipe.start.threshold


def _pooled(found: Sequence[FalsePeaks]) -> FalsePeaks:
    return FalsePeaks([peak for one in found for peak in one.peaks], sum(one.days for one in found))


@contextmanager
def _examples(cases: Sequence[Case], recipe: Recipe, work: Work) -> Iterator[list[Example]]:
    # These repeat the seizures of other cases, and training cuts its own.
    distinct = [case for case in cases if case.kind != ADMISSION or _only_admissions(cases, case)]
    each = min(ceil(recipe.all_steps / _STEPS_A_SIMULATION), _MOST_SIMULATIONS)
    with TemporaryDirectory(prefix="ictalwatch-train-") as scratch:
        real = examples.collect(distinct, Path(scratch), work)
        yield [*real, *examples.simulate(each, recipe.seed, Path(scratch), work)]


def _without(seen: Sequence[Example], patients: Collection[str]) -> list[Example]:
    return [one for one in seen if one.set == SIMULATED or one.patient not in patients]


def _trials(
    seen: Sequence[Example],
    cases: Sequence[Case],
    groups: Sequence[set[str]],
    recipe: Recipe,
    first: int,
    work: Work,
) -> list[Trial]:
    own = [_without(seen, group) for group in groups]
    _check_seizures([[one for one in some if one.set != SIMULATED] for some in own])
    calm, tried = [one for one in cases if one.kind not in (POSTICTAL, ADMISSION, SPLICED)], []
    for k, (some, group) in enumerate(zip(own, groups, strict=True)):
        start, name = recipe.start.members[k] if recipe.start else None, f"network {first + k}"
        plain = _fitted(some, start, recipe.trial_steps, recipe, (k, 0), f"Fitting {name}", work)
        member = _refined(some, plain, recipe, (k, 0), name, work)
        items = [(Ensemble((member,), _PROVISIONAL), one) for one in calm if one.patient in group]
        found = _pooled(list(work.map(f"Trying {name}", _stream, items)))
        tried.append(Trial(member, plain, group, found))
    return tried


def _only_admissions(cases: Sequence[Case], case: Case) -> bool:
    own = (one for one in cases if one.patient == case.patient and one.seizures)
    return all(one.kind == ADMISSION for one in own)


def _check_seizures(seen: Sequence[Sequence[Example]]) -> None:
    def usable_s(example: Example, onset: float, end: float) -> float:
        first = int(onset / STEP_S)
        stop = min(ceil(end / STEP_S), first + round(MERGED_S / STEP_S), example.steps)
        _, usable = example.read(first, stop, np.arange(len(example.derivations)))
        return float(usable.any(axis=0).sum() * STEP_S)

    for some in seen:
        if not any(
            usable_s(one, *span) >= _SHORTEST_SEIZURE_S for one in some for span in one.seizures
        ):
            raise UserError(
                "Too little of the marked seizures is usable EEG: there are none, they last under "
                "5 s, or their leads are flat or missing. Check the annotations and the unit."
            )


def _veto(
    seen: Sequence[Example], start: Member, recipe: Recipe, key: _Key, name: str, work: Work
) -> Member | None:
    """Many simulated rhythms make a network slower on real seizures, so only this one gets them."""
    rhythms, name = Lookalikes.RHYTHMS, f"the veto of {name}"
    if recipe.start is None:
        return _refined(seen, start, recipe, key, name, work, rhythms)
    # Left as it was, it would overrule the seizures that the members have just learnt.
    old, title = recipe.start.veto, f"Fitting {name}"
    return old and _fitted(seen, old, recipe.all_steps, recipe, (*key, 0), title, work, rhythms)


def _refined(
    seen: Sequence[Example],
    start: Member,
    recipe: Recipe,
    key: _Key,
    name: str,
    work: Work,
    shown: Lookalikes = Lookalikes.SOME,
) -> Member:
    if not (steps := recipe.refining_steps):
        return start
    key = (*key, shown.value)
    runs = [
        _fitted(seen, start, steps, recipe, (*key, n), f"Refining {name}, run {n}", work, shown)
        for n in range(1, _REFINING_RUNS + 1)
    ]
    return {layer: np.mean([run[layer] for run in runs], axis=0) for layer in start}


def _fitted(
    seen: Sequence[Example],
    start: Member | None,
    steps: int,
    recipe: Recipe,
    key: _Key,
    title: str,
    work: Work,
    lookalikes: Lookalikes | None = None,
) -> Member:
    from ictalwatch.training import fitting  # JAX is an extra, and scoring does without it.

    rng, report = np.random.default_rng([recipe.seed, *key]), partial(work.on_progress, title)
    tuning = recipe.start is not None
    batches = Batches(seen, lookalikes or recipe.lookalikes, rng)
    return fitting.fit(batches, steps, rng, start, tuning, lambda done: report(done, steps))


def _stream(item: tuple[Ensemble, Case]) -> FalsePeaks:
    model, case = item
    recording = open_case(case)
    channels = [signal.channel for signal in recording.signals]
    stored = StoredSteps(channels, recording.rate, Analysis())
    tracker = Tracker(stored.derivations, model)
    evidence, count = np.full(int(recording.duration / STEP_S) + 2, _LOWEST_PEAK), 0
    for steps in stored.steps(recording.blocks(), [tracker]):
        highest = np.fmax.reduce(
            tracker.push(steps).evidence + model.threshold, initial=_LOWEST_PEAK
        )
        evidence[np.round(steps.times / STEP_S).astype(int)] = highest
        count += len(highest)
    for onset, end in case.seizures:
        first, stop = round((onset - BEFORE_S) / STEP_S), round((end + AFTER_S) / STEP_S)
        evidence[max(first, 0) : stop] = _LOWEST_PEAK
    return FalsePeaks(_peaks(evidence), count * STEP_S / 86400)


def _peaks(evidence: Floats) -> list[float]:
    padded = np.pad(evidence, (_HELD_STEPS, 0), constant_values=_LOWEST_PEAK)
    held = np.lib.stride_tricks.sliding_window_view(padded, _HELD_STEPS).min(axis=1)
    peaks, reach = [], round(MERGED_S / STEP_S)
    while held.max() > _LOWEST_PEAK:
        at = int(held.argmax())
        peaks.append(float(held[at]))
        held[max(0, at - reach) : at + reach] = _LOWEST_PEAK
    return peaks
