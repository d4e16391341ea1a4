"""What the pipeline says when something starts or ends."""

from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Episode:
    """Reported when it is raised, and again with `ended` when it is over. Times are seconds."""

    rule: str
    title: str
    priority: Literal["high", "medium", "low"]
    seizure: bool
    onset: float
    raised: float
    ended: float | None = None
    channels: tuple[str, ...] = ()
    explanation: dict[str, Any] = field(default_factory=dict)
    # The signal was lost before the end was seen, so `ended` is the last that was seen of it.
    interrupted: bool = False


@dataclass(frozen=True)
class Finding:
    """Something worth marking on the EEG that is no alarm. Reported once, when it is over."""

    text: str
    onset: float
    ended: float
