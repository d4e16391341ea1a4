"""What a worker says of itself several times a second. A lost report is replaced by the next."""

from typing import Literal

from pydantic import ConfigDict, Field

from ictalwatch.contract.base import Model
from ictalwatch.contract.streams import Stream
from ictalwatch.ward.replays import ReplayState

BedState = Literal["starting", "monitoring", "standby", "not_monitoring"]
# How long any layer lets the one before it stay silent. The page must know within 5 s.
SILENCE_S = 3.0


class Question(Model):
    """Something that only a person can settle, by confirming one of `streams` (uids)."""

    kind: Literal["ambiguous", "stream_changed", "same_patient", "new_replay"]
    text: str
    streams: tuple[str, ...]


class BedStatus(Model):
    model_config = ConfigDict(extra="ignore")

    stay: str
    epoch: int
    state: BedState
    cause: str = ""
    reason: str = ""
    lag: float | None = None
    time: float | None = None  # UTC seconds of the newest analysed sample.
    question: Question | None = None
    bad_channels: dict[str, str] = Field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    unreliable: bool = False
    lost_share: float = 0.0
    # The newest span of analysed time, in UTC seconds. The journals get it only now and then.
    analysed: tuple[float, float] | None = None
    likelihood: float | None = None
    baseline: tuple[float, float] | None = None
    lessons: int = 0
    mains_hz: float | None = None
    replay: ReplayState | None = None

    def has_lapsed(self, seconds: float) -> bool:
        """Whether, so much later, it claims monitoring on the strength of too old a sample."""
        return self.state == "monitoring" and (self.lag or 0) + seconds > SILENCE_S

    def aged(self, seconds: float) -> "BedStatus":
        return self if self.lag is None else self.model_copy(update={"lag": self.lag + seconds})


class WorkerStatus(Model):
    model_config = ConfigDict(extra="ignore")

    worker: str
    beds: tuple[BedStatus, ...]
    # Sent only now and then: the list is long and seldom changes.
    streams: tuple[Stream, ...] | None = None
    loopback_only: bool = False
