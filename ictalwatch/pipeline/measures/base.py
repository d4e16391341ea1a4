"""What a measure is given, and what it declares."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

from ictalwatch.contract.analysis import HOP
from ictalwatch.contract.base import Model
from ictalwatch.contract.channels import Channel
from ictalwatch.pipeline.conditioning.history import History
from ictalwatch.pipeline.episode import Finding
from ictalwatch.pipeline.stage import Flags, Floats, Mask, Stage

Parameters = TypeVar("Parameters", bound=Model)


@dataclass(frozen=True)
class Trace:
    """One column of the CSV and one line on the page.

    `low` and `high` are its usual axis. It never passes `least` or `most`, and no rule may.
    """

    name: str
    label: str
    unit: str
    window_s: float
    low: float
    high: float
    least: float | None = None
    most: float | None = None


@dataclass(frozen=True)
class Layout:
    """The EEG channels, and the others (ECG, motion and so on), in the order of their rows."""

    eeg: tuple[Channel, ...]
    other: tuple[Channel, ...]


@dataclass(slots=True)
class Hops:
    """One or more whole hops at the analysis rate, in microvolts."""

    first: int  # Hops of this segment that came before these.
    times: Floats  # The end of each hop.
    raw: History  # EEG, unfiltered; NaN where missing.
    filtered: History  # EEG, band-passed; NaN where missing.
    bridged: History  # The same, but finite through dropouts.
    other: History  # The other channels, unfiltered.
    faults: Flags  # (channels, hops) of quality.Fault.
    usable: Mask  # The same shape: where a channel counts.
    all_usable: bool
    # Filled in by the measures as they run.
    spectra: dict[int, Floats] = field(default_factory=dict)  # By hop, for the trends to share.
    values: dict[str, Floats] = field(default_factory=dict)  # (channels, hops)
    extras: dict[str, Floats] = field(default_factory=dict)  # (..., hops): spectra and the like.
    findings: list[Finding] = field(default_factory=list)


class Measure(Stage, ABC, Generic[Parameters]):
    """Gives one number per EEG channel and hop for each of its traces, for any chunking.

    It may give the same arrays again while their values hold, so nobody may change them.
    """

    TABLE: ClassVar[str]
    PARAMETERS: ClassVar[type[Model]]

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        self.layout = layout
        self.parameters = parameters

    @classmethod
    @abstractmethod
    def traces(cls, parameters: Parameters) -> list[Trace]: ...

    @property
    @abstractmethod
    def past(self) -> int:
        """Samples needed before a hop."""

    @abstractmethod
    def push(self, hops: Hops) -> Mapping[str, Floats]: ...

    @property
    def lacks(self) -> str | None:
        """What this signal would need in order to give any value, such as "ECG channel"."""
        return None

    @property
    def failure(self) -> str | None:
        """A sentence while it gives no values because another's code has failed."""
        return None

    def explain(self, trace: str, onset: float, raised: float) -> dict[str, Any]:
        """Details for an alarm that a rule on `trace` raised within the hops just pushed."""
        return {}

    def stagger(self, share: float) -> None:
        """Before the first push: bring a seldom, costly update forward by a share of its period."""

    def pin_baseline(self, teacher: Self | None) -> None:
        """Hold the baseline that `teacher` learnt; with None, follow the patient again."""


class Kernel(Protocol):
    @property
    def window(self) -> int: ...

    def push(self, block: Floats) -> Mapping[str, Floats]: ...

    def reset(self) -> None: ...


class SlidingMeasure(Measure[Parameters]):
    """Runs a sliding kernel on the filtered EEG.

    A kernel's result depends on its window alone, so it needs no saving: after a gap or a
    restore it is primed from the history, which also puts its windows on the hop grid.
    """

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self._kernel = self.kernel()
        self._primed = False

    @abstractmethod
    def kernel(self) -> Kernel: ...

    @property
    def past(self) -> int:
        return self._kernel.window - HOP

    def reset(self) -> None:
        self._kernel.reset()
        self._primed = False

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        block = hops.filtered.new if self._primed else hops.filtered.with_past(self.past)
        self._primed = True
        return self._kernel.push(block)
