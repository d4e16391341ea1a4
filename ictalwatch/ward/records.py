"""The facts that are journalled on disk and cross Redis, and must never be lost.

Each has a key and a rank, and of two with one key the higher rank wins. So records may arrive
twice and in any order, from Redis or from disk, and every process still reaches the same state.
"""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AwareDatetime, ConfigDict, Field, TypeAdapter, model_validator

from ictalwatch.contract.analysis import Analysis, Rule
from ictalwatch.contract.base import AnyCase, Line, Model, Name, Priority, moment
from ictalwatch.contract.patterns import Pattern
from ictalwatch.contract.profiles import Age, Profile, cautions
from ictalwatch.contract.spans import Interval
from ictalwatch.contract.streams import Source, Stream

Time = AwareDatetime
Note = Annotated[str, Field(max_length=4000)]
# Above any revision, and still exact as a number in Redis's Lua.
FINAL = 2**50
# The author of whatever no person did.
SYSTEM = "ictalwatch"


class Record(Model):
    """`at` and `by` say when this version was written and by whom: the journals are the audit."""

    # A later release may add fields.
    model_config = ConfigDict(extra="ignore")
    REGISTRY: ClassVar[dict[str, type["Record"]]] = {}

    type: str
    id: str
    stay: str | None = None
    revision: int = 0
    at: Time
    by: str = SYSTEM

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        Record.REGISTRY[cls.model_fields["type"].default] = cls

    @property
    def rank(self) -> int:
        return self.revision

    def revised(self, at: Time, by: str = SYSTEM, **changes: Any) -> Self:
        # From the clock, so that two writers rarely tie; counted, so that a clock can go back.
        revision = max(self.revision + 1, int(at.timestamp() * 1000))
        return self.model_copy(update={"revision": revision, "at": at, "by": by, **changes})


class Patient(Model):
    name: Line = ""
    id: Line = ""


class Standby(Model):
    reason: Name
    since: Time
    until: Time


class Span(Model):
    start: Time
    end: Time

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must be after start")
        return self


class Stay(Record):
    """One patient in one bed. Without `rules` of its own it follows its profile or the ward."""

    type: Literal["stay"] = "stay"
    bed: str
    source: Source
    patient: Patient = Patient()
    age: Age | None = None
    profile: Profile | None = None
    admitted: Time
    discharged: Time | None = None
    rules: tuple[Rule, ...] | None = None
    standby: Standby | None = None
    baseline: Span | None = None
    # The uid of a stream that a person has said is this patient's, and when they said so.
    confirmed_uid: str | None = None
    confirmed: Time | None = None
    # Started by this run of the monitor, with a sender that ends with it.
    temporary: bool = False
    # What the settings or the command line said at admission; None if a person admitted.
    configured: Source | None = None

    @property
    def rank(self) -> int:
        return self.revision + FINAL * (self.discharged is not None)

    @property
    def cautions(self) -> list[str]:
        return cautions(self.profile, self.age)


class BedUse(Record):
    """Counts a bed's admissions, so that erasing a stay never frees its id for another."""

    type: Literal["bed_use"] = "bed_use"


class Erasure(Record):
    """All that is left of a stay that was erased. Its id is the stay's, but it is the ward's."""

    type: Literal["erasure"] = "erasure"


class Ward(Record):
    """The settings that workers need, as the service last read them. There is one."""

    type: Literal["ward"] = "ward"
    id: str = "ward"
    analysis: Analysis = Analysis()
    beds: dict[str, Analysis] = Field(default_factory=dict)
    publish: tuple[str, ...] = ()
    bed_publish: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    def published_by(self, stay: Stay) -> tuple[str, ...]:
        return self.bed_publish.get(stay.bed, self.publish)

    def analysis_for(self, stay: Stay) -> Analysis:
        analysis = self.beds.get(stay.bed, self.analysis)
        analysis = stay.profile.applied_to(analysis) if stay.profile else analysis
        return analysis.model_copy(update={"rules": stay.rules}) if stay.rules else analysis


class Binding(Record):
    """The stream that a stay is bound to. Its id is the stay's."""

    type: Literal["binding"] = "binding"
    stream: Stream
    # Streams that were alive beside it, and so can never be the same amplifier restarted.
    twins: tuple[str, ...] = ()
    # Those of them that a person passed over when confirming it, which raise no more questions.
    passed_over: tuple[str, ...] = ()
    # The EEG stored before this time has a unit or labels that a person has since corrected.
    corrected: Time | None = None
    # When it came back after so long that the patient may have changed.
    returned: Time | None = None
    # The last of the stay's confirmations that has been acted on.
    confirmed: Time | None = None


class Alarm(Record):
    """An alarm's condition. Whether someone has seen it is a separate fact."""

    type: Literal["alarm"] = "alarm"
    bed: str | None
    kind: Literal["clinical", "technical"]
    rule: str
    title: str
    message: str = ""
    priority: Priority
    seizure: bool = False
    onset: Time
    raised: Time
    ended: Time | None = None
    # When it was raised by the wall clock; `raised` is signal time, which may be elsewhere.
    sounded: Time | None = None
    channels: tuple[str, ...] = ()
    explanation: dict[str, Any] = Field(default_factory=dict)
    # Of a clinical alarm: the signal was lost first, so `ended` is only the last that was seen.
    interrupted: bool = False
    # Of a technical alarm: which fault it is, and when it first sounded if it keeps coming back.
    cause: str = ""
    unanswered_since: Time | None = None
    # Found in a recording that is open for review: it is never open, and calls nobody.
    from_file: bool = False

    @property
    def waiting_since(self) -> Time:
        """Where its escalation counts from."""
        return self.unanswered_since or self.sounded or self.at

    @property
    def rank(self) -> int:
        return self.revision + FINAL * (self.ended is not None)

    def end(self, at: Time, ended: Time | None = None, interrupted: bool = False) -> Self:
        return self.revised(at, ended=max(ended or at, self.onset), interrupted=interrupted)


class Acknowledgement(Record):
    """Its id is the alarm's. The first one stands."""

    type: Literal["acknowledgement"] = "acknowledgement"

    @property
    def rank(self) -> int:
        return -int(self.at.timestamp() * 1000)


class Gap(Record):
    """Signal time for which no samples came, or a break in their timestamps."""

    type: Literal["gap"] = "gap"
    start: Time
    end: Time
    reason: str


class Analysed(Record):
    """Signal time in which the main alarm could fire. It outlives the EEG and the trends."""

    type: Literal["analysed"] = "analysed"
    start: Time
    end: Time

    @classmethod
    def of(cls, stay: str, span: Interval, at: Time) -> Self:
        """A longer span with the same start replaces a shorter one."""
        start, end = (int(time * 1000) for time in span)
        times = {"start": moment(span[0]), "end": moment(span[1])}
        return cls(id=f"{stay}-{start}", stay=stay, revision=end, at=at, **times)

    @property
    def span(self) -> Interval:
        return self.start.timestamp(), self.end.timestamp()


class BedFault(Record):
    """Why a bed cannot alarm, from a worker with no Redis to report it. Its id is the stay's."""

    type: Literal["bed_fault"] = "bed_fault"
    cause: str  # Empty once the fault or the outage is over.
    reason: str


EventKind = Annotated[
    Literal[
        "drug", "care", "seizure_seen", "marker", "finding", "note", "spike", "sleep", "pattern"
    ],
    AnyCase,
]


class Event(Record):
    """What happened at the bedside, a reader's annotation, or the detector's `finding`."""

    type: Literal["event"] = "event"
    kind: EventKind
    text: Line = ""
    time: Time
    duration_s: float = 0.0
    removed: bool = False
    channels: tuple[str, ...] = ()  # None is all of them.
    pattern: Pattern | None = None
    # Once someone has withdrawn or restored it, `by` is that person.
    author: str | None = None

    @property
    def made_by(self) -> str:
        return self.by if self.author is None else self.author


Verdict = Annotated[Literal["seizure", "artefact", "unsure", "pattern"], AnyCase]


class Review(Record):
    """A reader's judgement. Its id is the alarm's, or its own for a seizure that was missed."""

    type: Literal["review"] = "review"
    verdict: Verdict | None
    onset: Time
    ended: Time | None
    note: Note = ""
    pattern: Pattern | None = None  # With the verdict "pattern": not a seizure, but this.
    missed: bool = False
    removed: bool = False
    # `by` is whoever changed anything last. Older records have only that.
    verdict_by: str | None = None
    verdict_at: Time | None = None
    note_by: str | None = None

    @property
    def judge(self) -> str:
        return self.verdict_by or self.by


class Action(Record):
    """Something a person did that changes no other record, such as an export."""

    type: Literal["action"] = "action"
    action: str
    detail: str = ""


Phase = Literal["raised", "acknowledged", "ended", "false"]


class Delivery(Record):
    """One message about an alarm, to one contact. Its id is the message's."""

    type: Literal["delivery"] = "delivery"
    alarm: str
    contact: str
    channel: str
    phase: Phase
    state: Literal["pending", "delivered", "abandoned"] = "pending"

    @property
    def rank(self) -> int:
        return self.revision + FINAL * (self.state == "delivered")


Role = Literal["display", "clinician", "admin"]


class Account(Record):
    """Its id is its name in lower case. A new `generation` voids all its tokens."""

    type: Literal["account"] = "account"
    name: Name
    role: Role
    password_hash: str
    generation: int = 0
    removed: bool = False


class Token(Record):
    """An API token or, without a label, a session. Its id is a hash of the secret."""

    type: Literal["token"] = "token"
    account: str
    generation: int
    label: Line | None
    expires: Time | None = None
    revoked: bool = False

    @property
    def rank(self) -> int:
        return self.revision + FINAL * self.revoked


_JSON_OBJECT = TypeAdapter(dict[str, Any])


def parse(text: bytes) -> Record | None:
    """None for a type of record that this process does not know. Raises ValueError if damaged."""
    fields = _JSON_OBJECT.validate_json(text)
    model = Record.REGISTRY.get(str(fields.get("type")))
    return model.model_validate(fields) if model else None
