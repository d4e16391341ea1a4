"""Sorts the examples into pools of seizures and of calm stretches, and draws from them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from ictalwatch.pipeline.stage import Floats
from ictalwatch.training.cases import Span
from ictalwatch.training.examples import SIMULATED, Example
from ictalwatch.training.scoring import AFTER_S
from ictalwatch.training.simulated import FAST_PATTERN

_STRETCH_S, _SHORTEST_CALM_S, _BEFORE_ONSET_S = 45.0, 15.0, 1.0
# A patient with n stretches in a pool is drawn n to this power times as often as one with one.
_PATIENT_POWER, _LONG_POWER = 0.4, 0.7
# A calm stretch is drawn by how near it lately came to an alarm, plus a little.
_FIRST_DIFFICULTY, _LEAST_DIFFICULTY, _NEW_SHARE = 0.3, 0.04, 0.6


class Pool(Enum):
    SEIZURE = auto()
    SEIZURE_IN_FEW = auto()  # Recorded with one or two derivations.
    SIMULATED_SEIZURE = auto()
    SAME_SITE = auto()  # Calm EEG from a set that has seizures too.
    OTHER_SITE = auto()
    CALM_IN_TWO = auto()
    CALM_IN_ONE = auto()
    SIMULATED_CALM = auto()
    SIMULATED_RHYTHM = auto()  # Those of the last that are the most like a seizure.


SEIZURES = (Pool.SEIZURE, Pool.SEIZURE_IN_FEW, Pool.SIMULATED_SEIZURE)
_CALM = tuple(pool for pool in Pool if pool not in SEIZURES)


@dataclass(frozen=True, eq=False)
class Stretch:
    example: Example
    span: Span
    within: Span  # The EEG around it that may be used with it.
    pool: Pool
    place: int  # In its pool.
    # Of a seizure: how high each derivation has lately scored during it.
    focus: Floats


class Pools:
    def __init__(self, examples: Sequence[Example]) -> None:
        with_seizures = {example.set for example in examples if example.seizures}
        self._stretches: dict[Pool, list[Stretch]] = defaultdict(list)
        for example in examples:
            for pool, span, within in _sorted(example, example.set in with_seizures):
                focus = np.zeros(len(example.derivations) * (pool in SEIZURES))
                place = len(self._stretches[pool])
                self._stretches[pool].append(Stretch(example, span, within, pool, place, focus))
        self._odds, self._difficulty = {}, {}
        for pool, stretches in self._stretches.items():
            counts = Counter(one.example.patient for one in stretches)
            power = (_LONG_POWER if pool is Pool.CALM_IN_ONE else _PATIENT_POWER) - 1
            self._odds[pool] = np.array([counts[one.example.patient] ** power for one in stretches])
            self._difficulty[pool] = np.full(len(stretches), _FIRST_DIFFICULTY)

    def draw(self, pool: Pool, rng: Generator, *, hard: bool = True) -> Stretch:
        """From the first pool of the same sort that has any, if this one has none."""
        alike = SEIZURES if pool in SEIZURES else _CALM
        pool = next(one for one in (pool, *alike) if one in self._odds)
        odds = np.cumsum(self._odds[pool] * (self._difficulty[pool] * hard + _LEAST_DIFFICULTY))
        return self._stretches[pool][int(np.searchsorted(odds, rng.random() * odds[-1]))]

    def note(self, stretch: Stretch, likelihood: float) -> None:
        """The highest likelihood that a calm stretch has just been given."""
        difficulty = self._difficulty[stretch.pool]
        difficulty[stretch.place] += _NEW_SHARE * (likelihood - difficulty[stretch.place])


def _sorted(example: Example, same_site: bool) -> Iterator[tuple[Pool, Span, Span]]:
    whole, count = (0.0, example.seconds), len(example.derivations)
    if example.set == SIMULATED:
        pool = Pool.SIMULATED_SEIZURE if example.seizures else Pool.SIMULATED_CALM
        yield pool, (*example.seizures, whole)[0], whole
        if example.patient in ("patting", FAST_PATTERN):
            yield Pool.SIMULATED_RHYTHM, whole, whole
        return
    for seizure in example.seizures:
        yield Pool.SEIZURE if count > 2 else Pool.SEIZURE_IN_FEW, seizure, whole
    many = Pool.SAME_SITE if same_site else Pool.OTHER_SITE
    pool, start = {1: Pool.CALM_IN_ONE, 2: Pool.CALM_IN_TWO}.get(count, many), 0.0
    for onset, end in (*sorted(example.seizures), (example.seconds + _BEFORE_ONSET_S, 0)):
        stop = onset - _BEFORE_ONSET_S
        if stop - start >= _SHORTEST_CALM_S:
            edges = np.linspace(
                start, stop, max(round((stop - start) / _STRETCH_S), 1) + 1
            ).tolist()
            yield from ((pool, span, (start, stop)) for span in pairwise(edges))
        start = max(start, end + AFTER_S)
