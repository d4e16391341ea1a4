"""A bed on a worker that has many, and what it leaves behind."""

import gc
import weakref

from ictalwatch.ward.records import Alarm
from tests.simulation.ward import SimulatedWard


def test_a_bed_that_is_analysed_by_steps_alarms_no_later(tmp_path, monkeypatch):
    monkeypatch.setattr("random.uniform", lambda low, high: low)
    sounded = []
    for by_steps in (False, True):
        ward = SimulatedWard(tmp_path / str(by_steps))
        ward.by_steps = by_steps
        assert ward.run(20) == ["starting", "monitoring"]
        ward.amplifier.seizing = True
        assert ward.run(25) == ["monitoring"]
        sounded.append([(one.rule, one.sounded) for one in ward.all(Alarm)])

    assert sounded[0] == sounded[1] != []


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
