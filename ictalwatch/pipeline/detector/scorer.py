"""The part of the detector that can be replaced: derivations in, log-odds for each step out.

Evidence, spike-and-wave, lessons, rules and explanations sit above it, and know no more than this.
"""

import sys
from abc import ABC, abstractmethod
from enum import IntFlag
from typing import Protocol, Self

import numpy as np

from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.steps import Steps
from ictalwatch.pipeline.stage import Flags, Floats, Stage

# In log-odds, and in steps.
_LOWEST, _HIGHEST, _MEMORY = -6.0, 5.0, 5.0


class Judgement(IntFlag):
    """What the detector made of a step, with all its evidence."""

    CALM = 0
    SUSPECT = 1  # A seizure, its aftermath, or doubt: no baseline may learn it.
    RUN_ENDED = 2  # A brief spike-and-wave run is over, and may be forgotten.


class Scorer(Stage, ABC):
    """Scores one bed. It is causal, and gives the same bits however the steps are grouped.

    Only `score` must be written. State goes in the arrays that `LASTING` and `TRANSIENT` name.
    """

    # `score` gets at most this many steps before `learn` is told what they were.
    most_steps: int = sys.maxsize
    # No one step counts for more than this, either way.
    lowest, highest = _LOWEST, _HIGHEST
    # The share of a derivation's evidence that is lost where its neighbours do not bear it out.
    unsupported_loss = 0.0

    def __init__(self, derivations: Derivations) -> None:
        self.derivations = derivations
        # Each derivation's scores are averaged over about this many steps. `score` may change it.
        self.memory: Floats = np.full(len(derivations), _MEMORY)

    @abstractmethod
    def score(self, steps: Steps) -> Floats:
        """(derivations, steps) of log-odds. Scores that stay above 0 raise the default alarm.

        What it gives for a derivation that is not usable is ignored.
        """

    def learn(self, judgements: Flags) -> None:
        """Take a `Judgement` for each step that was just scored."""

    @property
    def failure(self) -> str | None:
        """A sentence while another's code has failed, and it gives NaN."""
        return None

    @property
    def baseline_span(self) -> tuple[float, float] | None:
        """The times that its baseline came from; None while it has none."""
        return None

    def pin_baseline(self, teacher: Self | None) -> None:
        """Hold the baseline that `teacher` learnt; with None, follow the patient again."""

    def stored_as(self, version: str) -> dict[str, Stage]:
        """Its names in a snapshot. They hold the version, so no other scorer loads its state."""
        return {f"scorer {version}": self}


class Model(Protocol):
    """A trained detector, which every bed of a process shares."""

    @property
    def version(self) -> str:
        """Differs between any two models that could raise different alarms."""

    def scorer(self, derivations: Derivations) -> Scorer: ...
