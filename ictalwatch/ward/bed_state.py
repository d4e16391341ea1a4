"""Whether a bed can alarm, and if not, why. This is the only place that decides it.

The promise: a bed that is `monitoring` would raise its main alarm on a clear seizure.

The worker judges the signal, and reports its verdict. The web server passes that on while it is
fresh, and otherwise gives its own. In each table the first row that holds decides.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, TypeVar

from ictalwatch.ward.status import SILENCE_S, BedState

# Causes that lie outside the bed, and so strike many beds at once.
REDIS, NO_WORKER = "redis", "no_worker"
WARD_WIDE = (REDIS, NO_WORKER)
# Causes that someone meant, which raise no alarm. Only a replay can have them.
PAUSED, ENDED = "replay_paused", "replay_ended"

FIRST_SAMPLE_S = 4.0
WARM_UP_S = 30.0
# A replay's last samples may arrive after its word that they are the last.
_LAST_SAMPLES_S = 1.0
# A stream that stops leaves a few samples that complete no hop. They are seen within this time.
_PART_OF_A_HOP_S = 1.0


class Verdict(NamedTuple):
    """`cause` tells faults apart, so that acknowledging one does not silence another."""

    state: BedState
    cause: str = ""
    reason: str = ""

    @property
    def is_intended(self) -> bool:
        return self.cause in (PAUSED, ENDED)


@dataclass(frozen=True)
class Signal:
    """What a worker knows of a bed. An age is the seconds since something last happened."""

    standby: bool = False
    replay: str = ""  # The phase that a replay says it is in.
    setup_age: float = inf  # It was taken over, left standby or was given another main rule.
    stream_problem: str = ""  # Why no samples come, if none do.
    connected: bool = True
    sample_age: float = 0.0
    analysis_age: float = 0.0
    behind_age: float = inf
    flow_age: float = inf  # The signal began, or came back, or the bed was set up.
    armed_age: float = 0.0  # The main rule had enough usable channels.
    monitoring_age: float = 0.0
    rule_problem: str | None = None  # Why the main rule can never fire.
    all_leads_bad: bool = False
    lossy: bool = False  # Too many samples are lost.
    fragmented: bool = False  # Gaps come too often for an alarm to build up between them.

    @property
    def silent(self) -> bool:
        return not self.connected or self.analysis_age > SILENCE_S

    @property
    def samples_go_unused(self) -> bool:
        return self.sample_age < min(SILENCE_S, self.analysis_age - _PART_OF_A_HOP_S)

    @property
    def armed(self) -> bool:
        return self.armed_age <= min(SILENCE_S, self.flow_age)

    @property
    def warming_up(self) -> bool:
        return self.flow_age < min(WARM_UP_S, self.monitoring_age) and not self.all_leads_bad


@dataclass(frozen=True)
class Report:
    """What a web server knows of a bed."""

    verdict: Verdict | None = None  # The worker's last.
    age: float = inf
    lag: float = 0.0  # The age of the newest analysed sample.
    standby: str | None = None  # The reason, while it lasts.
    expected: bool = False  # It is too early for any worker to have reported.
    deaf: bool = False  # This server was itself stalled, and has yet to hear the news.
    redis_down: bool = False
    fault_on_disk: Verdict | None = None  # What a worker without Redis has written down.

    @property
    def fresh(self) -> bool:
        monitoring = self.verdict is not None and self.verdict.state == "monitoring"
        return self.age <= SILENCE_S and not (monitoring and self.lag > SILENCE_S + 0.5)


Facts = TypeVar("Facts")
_Table = Sequence[tuple[Callable[[Facts], object], Verdict | Callable[[Facts], Verdict | None]]]


def _blind(cause: str, reason: str) -> Verdict:
    return Verdict("not_monitoring", cause, reason)


def _starting(reason: str) -> Verdict:
    return Verdict("starting", reason=reason)


_GAPS = _blind("gaps", "The signal has too many gaps to be analysed. Check the amplifier's link.")
_LEADS = _blind(
    "leads",
    "Too few channels carry usable EEG, or the signal has too many gaps. "
    "Check the electrodes and the amplifier.",
)

_BY_SIGNAL: _Table[Signal] = (
    (lambda s: s.standby, Verdict("standby")),
    (
        lambda s: s.replay == "paused" and s.sample_age > _LAST_SAMPLES_S,
        _blind(PAUSED, "The replay is paused."),
    ),
    (
        lambda s: s.replay == "ended" and s.sample_age > _LAST_SAMPLES_S,
        _blind(ENDED, "The replay has ended."),
    ),
    (
        lambda s: s.silent and s.setup_age < FIRST_SAMPLE_S and s.setup_age <= s.analysis_age,
        _starting("Connecting to the stream."),
    ),
    (
        lambda s: s.silent and s.behind_age < SILENCE_S,
        _blind("behind", "The analysis is too far behind the signal."),
    ),
    (lambda s: s.silent and s.connected and s.samples_go_unused, _GAPS),
    (lambda s: s.silent, lambda s: _blind("stream", s.stream_problem)),
    (lambda s: s.rule_problem, lambda s: _blind("rule", s.rule_problem or "")),
    (
        lambda s: s.lossy,
        _blind("gaps", "Too many samples are lost on the way. Check the amplifier's link."),
    ),
    (lambda s: s.armed and not s.fragmented, Verdict("monitoring")),
    (lambda s: s.warming_up, _starting("Learning the signal. No alarm can fire yet.")),
    (lambda s: s.fragmented, _GAPS),
    (lambda s: True, _LEADS),
)

_BY_REPORT: _Table[Report] = (
    (lambda r: r.standby, lambda r: Verdict("standby", reason=r.standby or "")),
    (lambda r: r.fresh and r.verdict == Verdict("standby"), _starting("Resuming.")),
    (lambda r: r.fresh, lambda r: r.verdict),
    (lambda r: r.deaf, _starting("The web server was held up, and is checking this bed.")),
    (lambda r: r.redis_down and r.fault_on_disk, lambda r: r.fault_on_disk),
    (
        lambda r: r.redis_down,
        _blind(REDIS, "Redis cannot be reached, so nothing shows that this bed is being analysed."),
    ),
    (lambda r: r.expected and not r.verdict, _starting("Waiting for a worker.")),
    (
        lambda r: True,
        _blind(NO_WORKER, "No worker is analysing this bed. Check that the workers are running."),
    ),
)


def by_signal(signal: Signal) -> Verdict:
    return _decide(_BY_SIGNAL, signal)


def by_report(report: Report) -> Verdict:
    return _decide(_BY_REPORT, report)


def _decide(table: _Table[Facts], facts: Facts) -> Verdict:
    outcome = next(outcome for holds, outcome in table if holds(facts))
    verdict = outcome if isinstance(outcome, Verdict) else outcome(facts)
    assert verdict is not None
    return verdict
