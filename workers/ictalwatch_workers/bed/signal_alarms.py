"""The technical alarms of one bed's signal, other than NOT MONITORING."""

from collections.abc import Iterator

from ictalwatch.ward.technical_alarms import Condition, Fault
from ictalwatch_workers.acquisition.subscription import Subscription
from ictalwatch_workers.bed.analyser import Analyser

LEADS = Condition("leads", "Check electrodes", "low")
RATE = Condition("rate", "Wrong sampling rate", "medium")
AMBIGUOUS = Condition("ambiguous_stream", "Ambiguous stream", "medium")
SAME_PATIENT = Condition("same_patient", "Confirm the patient", "low")
RULES = Condition("rules", "An alarm rule cannot work", "low")
DROPPED = Condition("dropped", "A measure was dropped", "low")
SETUP = Condition("setup", "Channel settings cannot be used", "low")
BEHIND = Condition("behind", "Analysis is falling behind", "medium")
RECORDING = Condition("recording", "EEG is not being recorded", "medium")

_CAUGHT_UP_S = 5.0


def faults(
    subscription: Subscription,
    analyser: Analyser | None,
    behind_age: float,
    disk_problem: str | None,
) -> Iterator[tuple[Condition, Fault | None]]:
    """With no analyser, as in standby, those that concern the signal are over."""
    feed, question = subscription.feed, subscription.question
    leads = analyser.leads.lasting if analyser and feed else {}
    listing = ", ".join(f"{name} ({fault})" for name, fault in leads.items())
    yield LEADS, Fault(f"Left out of the alarms: {listing}.", channels=(*leads,)) if leads else None

    rate = None
    if analyser and feed and (true_rate := feed.rate_meter.wrong_rate):
        rate = Fault(
            f"The stream declares {feed.stream.rate:g} Hz but delivers {true_rate:.0f} Hz, so "
            "detection is unreliable. Check the amplifier's link and its rate setting."
        )
    yield RATE, rate

    behind = "This computer cannot keep up, so alarms come late. Add workers or move beds."
    yield BEHIND, Fault(behind) if behind_age < _CAUGHT_UP_S else None

    for condition, kind in ((AMBIGUOUS, "ambiguous"), (SAME_PATIENT, "same_patient")):
        yield condition, Fault(question.text) if question and question.kind == kind else None

    problems = [one.problem for one in analyser.pipeline.rules if one.problem] if analyser else []
    yield RULES, Fault(" ".join(problems)) if problems else None

    dropped = analyser.pipeline.dropped if analyser else []
    # With the count as its cause, a further one alarms again.
    yield DROPPED, Fault(" ".join(dropped), str(len(dropped))) if dropped else None

    misfit = subscription.misfit
    yield SETUP, Fault(f"{misfit} The bed goes on as it was.") if misfit else None

    recording = f"Cannot write to the data folder: {disk_problem}. Monitoring goes on."
    yield RECORDING, Fault(recording) if disk_problem else None
