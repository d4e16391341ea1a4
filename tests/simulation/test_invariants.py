"""Some dozens of schedules. `benchmarks/invariants.py` runs a thousand."""

import math
from datetime import timedelta

import pytest

from ictalwatch.pipeline.alarms import rule_check, rules
from ictalwatch.ward import paging, technical_alarms
from ictalwatch.ward.seizures import SeizureList
from ictalwatch_service.ward import watch
from ictalwatch_workers.acquisition import feed
from ictalwatch_workers.bed import monitor
from tests.simulation import stories, ward
from tests.simulation.invariants import Violation
from tests.simulation.run import simulate


@pytest.mark.parametrize("seed", range(24))
def test_no_schedule_breaks_a_promise(seed):
    assert simulate(seed)["one story"]


@pytest.mark.parametrize("seizure_after_s", [-12, 3, 30])
@pytest.mark.parametrize("story", stories.CORRECTIONS)
def test_no_correction_breaks_a_promise(story, seizure_after_s):
    assert simulate(1, [story], seizure_after_s)["one story"]


def _whole_seizures(found):
    return [found.span_of(one) for one in found.seizures]


# The story, when a seizure begins in it, what is taken out, and the promise that then breaks.
FIXES = {
    "bridging": (
        stories.packet_loss,
        15,
        [(feed, "lost_samples", lambda *_: None)],
        "monitored|false",
    ),
    "rule check": (
        stories.impossible_rule,
        5,
        [(rule_check, "level_flaw", lambda *_: None), (rule_check, "signal_flaw", lambda *_: None)],
        "means that",
    ),
    "unseen episodes": (
        stories.return_into_another_seizure,
        None,
        [(rules, "LONGEST_UNSEEN_S", math.inf), (monitor, "LONGEST_UNSEEN_S", math.inf)],
        "a new seizure",
    ),
    "new causes": (
        stories.unplugged_behind_an_acknowledged_outage,
        None,
        [(watch, "BedFault", type(None))],
        "a new fault",
    ),
    "reminders": (stories.acknowledged_and_forgotten, None, [(ward, "REMIND_S", 1e6)], "reminds"),
    "recurrence": (
        stories.off_and_on,
        None,
        [(technical_alarms, "_RECURRENCE", timedelta())],
        "recurring",
    ),
    "clinical first": (
        stories.seizure_in_a_storm_of_messages,
        None,
        [(paging.Page, "is_urgent", False)],
        "waits for nothing",
    ),
    "waking": (stories.server_freeze, None, [(watch, "_STALL_S", math.inf)], "monitored|false"),
    "burden": (
        stories.worker_restart,
        -15,
        [(SeizureList, "_counted", property(_whole_seizures))],
        "unanalysed time",
    ),
}


@pytest.mark.parametrize("fix", FIXES)
def test_the_simulation_catches_each_fault_when_its_fix_is_taken_out(fix, monkeypatch):
    story, seizure_after_s, removals, promise = FIXES[fix]
    simulate(0, [story], seizure_after_s)

    for removal in removals:
        monkeypatch.setattr(*removal)

    with pytest.raises(Violation, match=promise):
        simulate(0, [story], seizure_after_s)
