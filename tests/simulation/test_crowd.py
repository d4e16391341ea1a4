"""A bed on a worker that has many, and what it leaves behind."""

import gc
import weakref

import pytest

from ictalwatch.ward.records import Alarm
from tests.simulation.ward import SimulatedWard


@pytest.fixture(params=[20, 20.5])
def by_hops_and_by_steps(request, tmp_path, monkeypatch):
    """The two times fall in different steps of a pair."""
    monkeypatch.setattr("random.uniform", lambda low, high: low)
    wards = [SimulatedWard(tmp_path / name) for name in ("hops", "steps")]
    wards[1].by_steps = True
    for ward in wards:
        assert ward.run(request.param) == ["starting", "monitoring"]
    return wards


def test_a_bed_that_is_analysed_by_steps_alarms_no_later(by_hops_and_by_steps):
    sounded = []
    for ward in by_hops_and_by_steps:
        ward.amplifier.seizing = True
        assert ward.run(25) == ["monitoring"]
        sounded.append([(one.rule, one.sounded) for one in ward.all(Alarm)])

    assert sounded[0] == sounded[1] != []


def test_its_amplifiers_silence_shows_as_soon_and_as_the_same_fault(by_hops_and_by_steps):
    for ward in by_hops_and_by_steps:
        ward.amplifier.stalled = True
        assert ward.run(3.5) == ["monitoring", "not_monitoring"]
        assert [one.cause for one in ward.all(Alarm)] == ["stream"]


def test_a_closed_bed_is_freed_without_a_collection(tmp_path):
    ward = SimulatedWard(tmp_path)
    ward.run(5)
    pipeline = weakref.ref(ward.bed._analyser.pipeline)
    gc.disable()
    try:
        ward.bed.close(still_ours=True)
        ward.bed = None
        assert pipeline() is None
    finally:
        gc.enable()
