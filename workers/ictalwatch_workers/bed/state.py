"""Gathers the facts from which `ward.bed_state` judges a bed."""

import math

from ictalwatch.ward import bed_state, replays
from ictalwatch.ward.bed_state import Signal, Verdict
from ictalwatch_workers.acquisition.subscription import Subscription
from ictalwatch_workers.bed.analyser import Analyser

_BEHIND_S = 2.0
# Of liblsl's buffer. A fast replay fills up to half of it, and then waits.
_BEHIND_SHARE, _FAST_BEHIND_SHARE = 0.25, 0.75
_LEAST_RATE_SHARE = 0.5


class StateFacts:
    def __init__(self, now: float) -> None:
        self._setup_at = self._flow_at = now
        self._silent = True
        self._monitoring_at = self.behind_at = -math.inf

    def begin_again(self, now: float) -> None:
        """After standby or with another main rule, the bed is starting and not failing."""
        self._setup_at = self._flow_at = now
        self._monitoring_at = -math.inf

    def judge(
        self, subscription: Subscription, analyser: Analyser | None, standby: bool, now: float
    ) -> Verdict:
        feed = subscription.feed
        most = _FAST_BEHIND_SHARE if feed and feed.speed > replays.FAST else _BEHIND_SHARE
        late = feed and (subscription.turn_s > _BEHIND_S or feed.buffer_used > most)
        if late and analyser and not standby:
            self.behind_at = now
        analysis_age = now - analyser.analysed_at if analyser else math.inf
        silent = Signal(connected=feed is not None, analysis_age=analysis_age).silent
        if self._silent and not silent:
            self._flow_at = now
        self._silent = silent
        main = analyser.pipeline.rules[0] if analyser else None
        true_rate = feed and feed.rate_meter.wrong_rate
        starved = feed and true_rate and true_rate < _LEAST_RATE_SHARE * feed.stream.rate
        signal = Signal(
            standby=standby,
            replay="" if feed and feed.buffer_used else subscription.replay_phase,
            setup_age=now - self._setup_at,
            stream_problem=subscription.problem,
            connected=feed is not None,
            sample_age=now - subscription.heard,
            analysis_age=analysis_age,
            behind_age=now - self.behind_at,
            flow_age=now - self._flow_at,
            armed_age=now - analyser.armed_at if analyser else math.inf,
            monitoring_age=now - self._monitoring_at,
            rule_problem=main.problem if main and not main.can_fire else None,
            all_leads_bad=analyser is not None and analyser.leads.all_bad,
            lossy=bool(starved or (feed and feed.loss_meter.too_much)),
            fragmented=analyser is not None and analyser.continuity.fragmented,
        )
        verdict = bed_state.by_signal(signal)
        if verdict.state == "monitoring":
            self._monitoring_at = now
        elif verdict.is_intended:
            self.begin_again(now)
        return verdict
