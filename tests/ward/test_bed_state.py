from math import inf

import pytest

from ictalwatch.ward.bed_state import Report, Signal, Verdict, by_report, by_signal
from ictalwatch.ward.status import BedStatus

NEW = {"setup_age": 1, "flow_age": 1, "monitoring_age": inf}
MONITORING, UNPLUGGED = Verdict("monitoring"), Verdict("not_monitoring", "stream", "Stopped.")


@pytest.mark.parametrize(
    ("facts", "state", "cause"),
    [
        ({}, "monitoring", ""),
        ({"standby": True, "connected": False}, "standby", ""),
        ({**NEW, "connected": False, "analysis_age": inf}, "starting", ""),
        ({"setup_age": 5, "connected": False, "analysis_age": inf}, "not_monitoring", "stream"),
        ({**NEW, "connected": False, "analysis_age": 0.5}, "not_monitoring", "stream"),
        ({"sample_age": 2.9, "analysis_age": 2.9, "armed_age": 2.9}, "monitoring", ""),
        ({"sample_age": 3.1, "analysis_age": 3.1}, "not_monitoring", "stream"),
        ({"sample_age": 2.9, "analysis_age": 3.1}, "not_monitoring", "stream"),
        ({"sample_age": 2.4, "analysis_age": 3.1}, "not_monitoring", "stream"),
        ({"analysis_age": 3.1}, "not_monitoring", "gaps"),
        ({"analysis_age": 3.1, "behind_age": 0}, "not_monitoring", "behind"),
        ({**NEW, "armed_age": inf}, "starting", ""),
        ({**NEW, "armed_age": 2}, "starting", ""),  # Armed, but under the rule before.
        ({**NEW, "armed_age": inf, "flow_age": 31}, "not_monitoring", "leads"),
        ({**NEW, "armed_age": inf, "all_leads_bad": True}, "not_monitoring", "leads"),
        ({"armed_age": 3.1, "flow_age": 10}, "not_monitoring", "leads"),
        ({**NEW, "rule_problem": "It cannot fire."}, "not_monitoring", "rule"),
        ({"replay": "paused", "sample_age": 0.5}, "monitoring", ""),
        ({"replay": "paused", "sample_age": 1.5}, "not_monitoring", "replay_paused"),
        (
            {"replay": "ended", "sample_age": 9, "connected": False},
            "not_monitoring",
            "replay_ended",
        ),
        ({"replay": "playing", "sample_age": 9, "analysis_age": 9}, "not_monitoring", "stream"),
        ({"lossy": True}, "not_monitoring", "gaps"),
        ({"fragmented": True, "flow_age": 10}, "not_monitoring", "gaps"),
        ({**NEW, "fragmented": True}, "starting", ""),
    ],
)
def test_a_workers_verdict(facts, state, cause):
    assert by_signal(Signal(**facts))[:2] == (state, cause)


@pytest.mark.parametrize(
    ("facts", "state", "cause"),
    [
        ({"verdict": MONITORING, "age": 2.9, "lag": 3}, "monitoring", ""),
        ({"verdict": UNPLUGGED, "age": 1, "lag": 60}, "not_monitoring", "stream"),
        ({"verdict": MONITORING, "age": 3.1}, "not_monitoring", "no_worker"),
        ({"verdict": MONITORING, "age": 1, "lag": 3.6}, "not_monitoring", "no_worker"),
        ({"verdict": MONITORING, "age": 3.1, "expected": True}, "not_monitoring", "no_worker"),
        ({"expected": True}, "starting", ""),
        ({"expected": True, "redis_down": True}, "not_monitoring", "redis"),
        ({"redis_down": True, "fault_on_disk": UNPLUGGED}, "not_monitoring", "stream"),
        ({"verdict": MONITORING, "age": 1, "fault_on_disk": UNPLUGGED}, "monitoring", ""),
        ({"verdict": MONITORING, "age": 60, "deaf": True, "redis_down": True}, "starting", ""),
        ({"standby": "CT scan", "redis_down": True}, "standby", ""),
        ({"verdict": Verdict("standby"), "age": 0}, "starting", ""),
    ],
)
def test_a_web_servers_verdict(facts, state, cause):
    assert by_report(Report(**facts))[:2] == (state, cause)


def test_a_worker_judges_a_silent_bed_again_before_a_web_server_would_blame_the_worker():
    status = BedStatus(stay="stay", epoch=1, state="monitoring", lag=2.8)

    assert not status.has_lapsed(0.1)
    assert status.has_lapsed(0.3)
    assert by_report(Report(MONITORING, age=0.6, lag=status.aged(0.6).lag)) == MONITORING
