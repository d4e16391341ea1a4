"""Judges whether a bed is really being monitored, and raises the technical alarms of its signal."""

import math

from ictalwatch.ward.records import Stay
from ictalwatch.ward.status import SILENCE_S, BedState
from ictalwatch_bus.replica import Replica
from ictalwatch_bus.technical import Condition
from ictalwatch_workers.acquisition.subscription import Subscription
from ictalwatch_workers.bed.analyser import Analyser

LEADS = Condition("leads", "Check electrodes", "low")
RATE = Condition("rate", "Wrong sampling rate", "medium")
AMBIGUOUS = Condition("ambiguous_stream", "Ambiguous stream", "medium")
SAME_PATIENT = Condition("same_patient", "Confirm the patient", "low")
RULES = Condition("rules", "An alarm rule cannot work", "low")
BEHIND = Condition("behind", "Analysis is falling behind", "medium")
RECORDING = Condition("recording", "EEG is not being recorded", "medium")

_FIRST_SAMPLE_S = 4.0
_WARM_UP_S = 30.0
_BEHIND_S = 2.0
_BEHIND_SHARE = 0.25
_CAUGHT_UP_S = 5.0


class SignalAlarms:
    def __init__(self, replica: Replica, epoch: int, now: float) -> None:
        self._replica, self._epoch = replica, epoch
        self._began = self._signal_began = now
        self._silent = True
        self._behind_at = -math.inf

    def begin_again(self, now: float) -> None:
        """After standby or new settings, the bed is starting and not failing."""
        self._began = self._signal_began = now

    def state(
        self, subscription: Subscription, analyser: Analyser | None, now: float
    ) -> tuple[BedState, str]:
        silent = not (analyser and subscription.feed) or now - analyser.analysed_at > SILENCE_S
        if self._silent and not silent:
            self._signal_began = now
        self._silent = silent
        if silent or analyser is None:
            heard = analyser is not None and analyser.analysed_at > self._began
            if not heard and now - self._began < _FIRST_SAMPLE_S:
                return "starting", "Connecting to the stream."
            if now - self._behind_at < SILENCE_S:
                return "not_monitoring", "The analysis is too far behind the signal."
            if subscription.feed and now - subscription.heard < SILENCE_S:
                return "not_monitoring", "The signal has too many gaps to be analysed."
            return "not_monitoring", subscription.problem
        if now - analyser.armed_at <= SILENCE_S and analyser.armed_at >= self._signal_began:
            return "monitoring", ""
        bad = len(analyser.leads.lasting)
        warming = analyser.armed_at < self._signal_began and now - self._signal_began < _WARM_UP_S
        if warming and bad < len(analyser.pipeline.layout.eeg):
            return "starting", "Learning the signal. No alarm can fire yet."
        return "not_monitoring", analyser.pipeline.rules[0].problem or (
            "Too few channels carry usable EEG, or the signal has too many gaps. "
            "Check the electrodes and the amplifier."
        )

    def check(
        self,
        stay: Stay,
        subscription: Subscription,
        analyser: Analyser | None,
        disk_problem: str | None,
        now: float,
    ) -> None:
        """With no analyser, as in standby, the alarms that concern the signal end."""
        feed, question = subscription.feed, subscription.question
        live = analyser if feed else None
        leads = live.leads.lasting if live else {}
        listing = ", ".join(f"{name} ({fault})" for name, fault in leads.items())
        self._set(LEADS, stay, f"Left out of the alarms: {listing}." if leads else None, (*leads,))

        rate = None
        if live and feed and (true_rate := feed.rate_meter.wrong_rate):
            rate = (
                f"The stream declares {feed.stream.rate:g} Hz but delivers {true_rate:.0f} Hz, so "
                "detection is unreliable. Check the amplifier's link and its rate setting."
            )
        self._set(RATE, stay, rate)

        if live and feed and (subscription.turn_s > _BEHIND_S or feed.buffer_used > _BEHIND_SHARE):
            self._behind_at = now
        behind = "This computer cannot keep up, so alarms come late. Add workers or move beds."
        self._set(BEHIND, stay, behind if now - self._behind_at < _CAUGHT_UP_S else None)

        for condition, kind in ((AMBIGUOUS, "ambiguous"), (SAME_PATIENT, "same_patient")):
            self._set(
                condition, stay, question.text if question and question.kind == kind else None
            )
        problems = [watch.problem for watch in analyser.pipeline.rules] if analyser else []
        self._set(RULES, stay, " ".join(filter(None, problems)) or None)
        recording = f"Cannot write to the data folder: {disk_problem}. Monitoring goes on."
        self._set(RECORDING, stay, recording if disk_problem else None)

    def _set(
        self, condition: Condition, stay: Stay, message: str | None, channels: tuple[str, ...] = ()
    ) -> None:
        condition.set(self._replica, stay, message, self._epoch, channels)
