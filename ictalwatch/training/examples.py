"""Draws a bounded sample of labelled steps from recordings of any length."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ictalwatch.contract.analysis import Analysis
from ictalwatch.parallel import Work
from ictalwatch.pipeline.detector import features
from ictalwatch.pipeline.detector.baseline import Baseline
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.descriptors import WINDOW_S, Step
from ictalwatch.pipeline.detector.features import Features
from ictalwatch.pipeline.detector.stored_steps import StoredSteps
from ictalwatch.pipeline.stage import Counts, Floats, Mask
from ictalwatch.recordings import Block, Recording
from ictalwatch.training import augmentation
from ictalwatch.training.augmentation import Excerpt
from ictalwatch.training.cases import Case, Span, open_case

# Rows of about 260 bytes: this is what bounds the memory of training.
MOST_ROWS = 4_000_000
_LEAD_IN_S, _LONGEST_SEIZURE_S, _AFTERMATH_S = 120.0, 180.0, 180.0
_PIECE_S, _MOST_PIECES = 120.0, 6
# Varied copies of each excerpt, fewer as the folder holds more seizures of its own.
_MOST_COPIES, _ENOUGH_SEIZURES = 8, 400
_SIMULATED_OF_EACH = 15
# Slow, large patterns are easily taken for a seizure, and none more so than patting.
_SIMULATED_KINDS = (
    *augmentation.ARTEFACTS,
    *augmentation.STATES,
    *("slow_wave_sleep", "burst_suppression", "movement"),
    *[augmentation.POSTICTAL] * 2,
    *["patting"] * 7,
)
# A marked onset often comes seconds before the scalp shows anything. Those steps count little,
# and so do the late ones of a long seizure: (seconds since onset, weight).
_WEIGHT_BY_AGE = ((2, 4, 8, 25, 60), (0, 0.6, 1.5, 1, 0.3))
_TRANSPLANT_WEIGHT, _ADMISSION_WEIGHT = 0.1, 0.5
# A shorter seizure leaves too little once a first window has filled.
_SHORTEST_AT_ADMISSION_S = 8.0
# A marked end is unsure, and the averages still hold the seizure.
_UNSURE_AFTER_S = 15.0


class Source(IntEnum):
    SEIZURE = 0
    SAME_PATIENT = 1  # The background of someone who also has a seizure here.
    OTHER_PATIENT = 2
    SIMULATED = 3


@dataclass(frozen=True)
class Examples:
    """Steps, each with a row of features for every usable derivation."""

    rows: NDArray[np.float16]
    settled: Mask  # For each row: whether it has a baseline.
    sizes: Counts  # For each step, as are the rest: how many rows are its own.
    sources: Counts
    weights: Floats
    patients: NDArray[np.str_]

    @staticmethod
    def joined(parts: Sequence["Examples"]) -> "Examples":
        arrays = zip(*(vars(part).values() for part in parts), strict=True)
        return Examples(*map(np.concatenate, arrays))

    def thinned(self, most_rows: int, rng: Generator) -> "Examples":
        share = min(1.0, most_rows / max(len(self.rows), 1))
        kept = rng.random(len(self.sizes)) < share
        rows = np.repeat(kept, self.sizes)
        steps = (self.sizes, self.sources, self.weights / max(share, 1e-9), self.patients)
        return Examples(self.rows[rows], self.settled[rows], *(array[kept] for array in steps))  # type: ignore[arg-type]


class _Order(NamedTuple):
    case: Case
    seed: int
    seizures_of_patient: int
    copies: int
    most_rows: int


def collect(cases: Sequence[Case], seed: int, work: Work) -> Examples:
    seizures = Counter(case.patient for case in cases for _ in case.seizures)
    copies = min(_MOST_COPIES, ceil(_ENOUGH_SEIZURES / max(seizures.total(), 1)))
    # Recordings with seizures get half of the room, however few they are.
    sharing = Counter(bool(case.seizures) for case in cases)
    orders = [
        _Order(
            case,
            seed,
            seizures[case.patient],
            copies,
            MOST_ROWS // 2 // sharing[bool(case.seizures)],
        )
        for case in cases
    ]
    each = min(_SIMULATED_OF_EACH, ceil(len(cases) / len(_SIMULATED_KINDS)))
    simulations = [(seed, number) for number in range(each * len(_SIMULATED_KINDS))]
    return Examples.joined(
        [
            *work.map("Reading recordings", _from_case, orders),
            *work.map("Simulating artefacts", _from_simulation, simulations),
        ]
    )


def _from_case(order: _Order) -> Examples:
    case = order.case
    rng = np.random.default_rng([order.seed, zlib.crc32(case.name.encode())])
    recording = open_case(case)
    calm = Source.SAME_PATIENT if order.seizures_of_patient else Source.OTHER_PATIENT
    excerpts = list(_spans(case, recording.duration, rng))
    parts = []
    for start, stop in excerpts:
        excerpt = _cut(recording, case, start, stop)
        copies = order.copies if order.seizures_of_patient else 1
        versions = Examples.joined(
            [
                _steps(one, calm, case.patient, moved)
                for one, moved in _versions(excerpt, copies, rng)
            ]
        )
        # A patient with many seizures counts for more, but not in proportion.
        versions.weights[versions.sources == Source.SEIZURE] /= (
            max(order.seizures_of_patient, 1) ** 0.5
        )
        parts.append(versions.thinned(order.most_rows // len(excerpts), rng))
    return Examples.joined(parts)


def _from_simulation(task: tuple[int, int]) -> Examples:
    kind = _SIMULATED_KINDS[task[1] % len(_SIMULATED_KINDS)]
    excerpt = augmentation.simulated(kind, np.random.default_rng(task))
    return _steps(excerpt, Source.SIMULATED, "", transplant=False)


def _spans(case: Case, duration: float, rng: Generator) -> Iterator[tuple[float, float]]:
    """Each seizure with the minutes around it, and a few pieces from elsewhere."""
    around = [
        (max(0.0, onset - _LEAD_IN_S), min(end + _AFTERMATH_S, duration))
        if end - onset < _LONGEST_SEIZURE_S
        else (max(0.0, onset - _LEAD_IN_S), min(onset + _LONGEST_SEIZURE_S, duration))
        for onset, end in case.seizures
    ]
    yield from around
    edges = np.linspace(0, duration, max(1, round(duration / _PIECE_S)) + 1).tolist()
    free = [
        (start, stop)
        for start, stop in pairwise(edges)
        if not any(start < last and first < stop for first, last in around + list(case.seizures))
    ]
    yield from (free[index] for index in sorted(rng.permutation(len(free))[:_MOST_PIECES]))


def _cut(recording: Recording, case: Case, start: float, stop: float) -> Excerpt:
    channels = tuple(one.channel for one in recording.signals if one.channel.kind == "eeg")
    seizures = tuple(
        (onset - start, min(end, stop) - start)
        for onset, end in case.seizures
        if onset < stop and end > start
    )
    return Excerpt(channels, recording.rate, recording.samples(start, stop), seizures)


def _versions(excerpt: Excerpt, copies: int, rng: Generator) -> Iterator[tuple[Excerpt, bool]]:
    """The excerpt and its variations, each with whether its seizure was transplanted."""
    yield excerpt, False
    if excerpt.duration < 5:
        return
    for _ in range(copies):
        yield augmentation.varied(excerpt, rng), False
    if not excerpt.seizures:
        return
    onset, end = excerpt.seizures[0]
    if onset > 0 and end - onset > 5:
        for _ in range(ceil(copies * 3 / 4)):
            yield augmentation.transplanted(excerpt, rng), True


def _steps(excerpt: Excerpt, calm_source: Source, patient: str, transplant: bool) -> Examples:
    """The whole excerpt, and again as if the patient had been admitted at the first onset."""
    stored = StoredSteps(excerpt.channels, excerpt.rate, Analysis())
    steps = list(stored.steps([Block(0.0, excerpt.samples, False)]))
    labelled = partial(_labelled, stored.derivations, calm_source, patient, transplant)
    whole = labelled(steps, excerpt.seizures, excerpt.shut_from)
    onset, end = excerpt.seizures[0] if excerpt.seizures else (0, 0)
    if transplant or onset == 0 or end - onset <= _SHORTEST_AT_ADMISSION_S:
        return whole
    admitted = labelled(
        [(time - onset, step) for time, step in steps if time > onset + WINDOW_S],
        [(start - onset, stop - onset) for start, stop in excerpt.seizures],
    )
    admitted.weights[admitted.sources == Source.SEIZURE] *= _ADMISSION_WEIGHT
    return Examples.joined([whole, admitted])


def _labelled(
    derivations: Derivations,
    calm_source: Source,
    patient: str,
    transplant: bool,
    steps: Sequence[tuple[float, Step]],
    seizures: Sequence[Span],
    shut_from: float = np.inf,
) -> Examples:
    """Every other step. The labels keep seizures out of the baseline, as the detector would."""
    stage, baseline = Features(derivations), Baseline(len(derivations))
    rows, settled = [np.empty((0, features.COUNT))], [np.empty(0, np.bool_)]
    seizing, weights = [], []
    for number, (time, step) in enumerate(steps):
        inputs, has_baseline = stage.push(step, baseline)
        age = next((time - onset for onset, end in seizures if onset < time <= end + 1), None)
        after = any(end < time < end + _UNSURE_AFTER_S for _, end in seizures)
        # A seizure takes some seconds to be noticed, and longer if nothing came before it.
        noticed = age is not None and age > (20 if age == time else 8)
        baseline.offer(step, time, noticed or after or time > shut_from)
        weight = float(not after) if age is None else float(np.interp(age, *_WEIGHT_BY_AGE))
        if transplant and age is not None:
            # With its muscle gone, only the rhythmic part of a seizure is still one.
            weight *= inputs[has_baseline, features.RHYTHMIC_RISE].max(initial=-9) > -1.5
        if number % 2 == 0 and weight and step.usable.any():
            rows.append(inputs[step.usable])
            settled.append(has_baseline[step.usable])
            seizing.append(age is not None)
            weights.append(weight)
    sources = np.where(np.array(seizing, np.bool_), Source.SEIZURE, calm_source)
    shares, ictal = np.array(weights), sources == Source.SEIZURE
    # Each seizure counts once, whatever its length.
    shares[ictal] *= (_TRANSPLANT_WEIGHT if transplant else 1) / max(shares[ictal].sum(), 25)
    return Examples(
        np.vstack(rows).astype(np.float16),
        np.concatenate(settled),
        np.array([len(each) for each in rows[1:]], np.int64),
        sources,
        shares,
        np.full(len(sources), patient),
    )
