"""What one reviewed event teaches, and how several lessons are combined."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ictalwatch.pipeline.detector.similarity import COLUMNS, DERIVATION, LENGTH, REACH
from ictalwatch.pipeline.stage import Singles

Verdict = Literal["seizure", "artefact"]

# Bounds both the time a step takes and the state that a takeover must carry.
MOST_EXAMPLES = 1400


@dataclass(frozen=True, eq=False)
class Lesson:
    """It holds no EEG, only a few numbers for each step and derivation."""

    verdict: Verdict
    onset: float
    ended: float
    derivations: tuple[str, ...]
    examples: Singles  # Rows as in `similarity`, the most useful first.
    # Of a seizure, (steps, derivations, LENGTH): what no artefact's lesson may reach.
    protected: Singles


def combine(lessons: Sequence[Lesson], derivations: Sequence[str]) -> Singles:
    """The examples for these derivations. Seizures come first, and no artefact overlaps one."""
    rows = {name: row for row, name in enumerate(derivations)}
    seizures = [lesson for lesson in lessons if lesson.verdict == "seizure"]
    artefacts = [lesson for lesson in lessons if lesson.verdict != "seizure"]
    # A quarter stays for artefacts however many seizures there are.
    room = MOST_EXAMPLES - min(sum(len(one.examples) for one in artefacts), MOST_EXAMPLES // 4)
    raising = _shared_out([_renumbered(lesson, rows) for lesson in seizures], room)
    lowering = _shared_out(
        [_renumbered(lesson, rows) for lesson in reversed(artefacts)], MOST_EXAMPLES - len(raising)
    )
    for lesson in seizures:
        for own_row, name in enumerate(lesson.derivations):
            here = np.flatnonzero(lowering[:, DERIVATION] == rows.get(name, -1))
            apart = lowering[here, None, :LENGTH] - lesson.protected[:, own_row]
            nearest = np.fmin.reduce(np.linalg.norm(apart, axis=2), axis=1, initial=np.inf)
            # With room to spare, because the next seizure will be like this one, not the same.
            lowering[here, REACH] = np.minimum(lowering[here, REACH], 0.7 * nearest)
    return np.vstack([raising, lowering[lowering[:, REACH] > 1e-3]])


def _renumbered(lesson: Lesson, rows: dict[str, int]) -> Singles:
    places = np.array([rows.get(name, -1) for name in lesson.derivations])
    examples = lesson.examples.copy()
    examples[:, DERIVATION] = places[examples[:, DERIVATION].astype(int)]
    kept: Singles = examples[examples[:, DERIVATION] >= 0]
    return kept


def _shared_out(groups: Sequence[Singles], room: int) -> Singles:
    """Each lesson's best example, then each one's second best, until the room is used."""
    examples = np.vstack([np.empty((0, COLUMNS), np.float32), *groups])
    ranks = np.concatenate([np.empty(0), *(np.arange(len(group)) for group in groups)])
    return examples[np.argsort(ranks, kind="stable")[:room]]
