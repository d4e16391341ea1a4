import pytest

from ictalwatch import Analysis, what_if
from ictalwatch.pipeline.measures.likelihood import Detector
from ictalwatch.simulator import Event
from tests.pipeline.detector.beds import DEFAULT, SEIZURE, alarms, as_recording, bed, eeg

BRIEF_RUNS = Analysis(measures={"detector": {"spike_wave_alarm_s": 3}})


def samples():
    return eeg(130, SEIZURE, Event("spike_wave", 115, 5))


def test_alarms_come_and_go_with_a_setting():
    forward = what_if(as_recording(samples()), DEFAULT, BRIEF_RUNS)
    back = what_if(as_recording(samples()), BRIEF_RUNS, DEFAULT)

    assert (len(forward.kept), len(forward.lost), len(back.gained)) == (1, 0, 0)
    assert [one.onset for one in forward.gained] == [pytest.approx(115, abs=2)]
    assert back.lost == forward.gained


@pytest.mark.parametrize("preset", ["seizure_specific", "apen_drop"])
def test_other_rules_share_the_measures_and_alarm_as_they_would_alone(preset, monkeypatch):
    proposed, signal = Analysis(rules=[preset]), eeg(70, SEIZURE)
    alone = alarms(bed(analysis=proposed).push(signal))
    detectors, push = set(), Detector.push
    monkeypatch.setattr(
        Detector, "push", lambda self, hops: detectors.add(self) or push(self, hops)
    )

    comparison = what_if(as_recording(signal), DEFAULT, proposed)

    assert comparison.kept == alone != []
    assert len(detectors) == 1


def test_a_further_rule_on_the_same_seizure_is_an_alarm_gained():
    both = Analysis(rules=["seizure", "apen_drop"])

    comparison = what_if(as_recording(eeg(70, SEIZURE)), DEFAULT, both)

    assert [one.rule for one in comparison.kept] == ["seizure"]
    assert [one.rule for one in comparison.gained] == ["apen_drop"]
