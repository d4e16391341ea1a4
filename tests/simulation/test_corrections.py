"""What a change of a bed's unit, labels or channels does during a stay, on a made-up clock."""

from datetime import timedelta

import numpy as np
import pytest

from ictalwatch.contract.analysis import Rule
from ictalwatch.ward.records import Alarm, Binding, Event, Gap, Review, Span
from tests.simulation.parts import LABELS, RATE, T0, Amplifier
from tests.simulation.ward import SimulatedWard

MIRRORED = LABELS[4:] + LABELS[:4]


class Ward(SimulatedWard):
    def stored(self, start, end):
        recording = self.bed.recorder.archive.recording(T0 + start, T0 + end)
        samples = np.hstack([block.samples for block in recording.blocks()])
        return [signal.channel.name for signal in recording.signals], samples


@pytest.fixture
def ward(tmp_path):
    return Ward(tmp_path)


def test_the_bed_starts_afresh_and_loses_no_eeg(ward):
    ward.run(40)
    learnt = ward.bed._analyser.pipeline.baseline_span()

    ward.set_up(labels=MIRRORED)

    assert ward.run(40) == ["monitoring", "starting", "monitoring"]
    assert ward.view.channels == list(MIRRORED)
    assert ward.bed._analyser.pipeline.baseline_span()[0] > learnt[1]
    assert (ward.stored(10, 39)[0], ward.stored(42, 70)[0]) == (list(LABELS), list(MIRRORED))
    assert ward.stored(30, 50)[1].shape[1] == pytest.approx(20 * RATE, abs=RATE / 8)
    assert [gap.reason for gap in ward.all(Gap)] == ["channels or unit changed"]
    assert [event.text for event in ward.all(Event)] == ["Channels or unit changed"]
    assert not ward.all(Alarm)


@pytest.mark.parametrize("worker_down", [False, True])
def test_a_running_alarm_is_interrupted_and_the_seizure_alarms_again(ward, worker_down):
    ward.run(40)
    ward.amplifier.seizing = True
    ward.run(25)
    (first,) = [one for one in ward.all(Alarm) if one.seizure]

    ward.worker_down = worker_down
    ward.set_up(labels=MIRRORED)
    ward.run(1)
    ward.worker_down = False
    ward.run(45)

    old, new = sorted((one for one in ward.all(Alarm) if one.seizure), key=lambda one: one.raised)
    assert (old.id, old.interrupted, old.id in ward.ledger.open_alarms) == (first.id, True, True)
    assert new.ended is None


@pytest.mark.parametrize(
    ("setup", "kept"), [({"channels": LABELS[:7]}, 1), ({"labels": MIRRORED}, 0)]
)
def test_lessons_and_a_chosen_baseline_outlive_a_choice_of_channels_but_no_new_names(
    ward, setup, kept
):
    ward.run(60)
    onset = ward.clock.now()
    calm = Span(start=onset - timedelta(seconds=50), end=onset - timedelta(seconds=5))
    ward.amplifier.seizing = True
    ward.run(25)
    ward.amplifier.seizing = False
    ward.run(30)
    times = {"onset": onset, "ended": onset + timedelta(seconds=25), "at": onset}
    ward.server.write(Review(id="r", stay=ward.stay_id, verdict="seizure", missed=True, **times))
    ward.change(baseline=calm)
    ward.run(1)
    assert (ward.reports.last_heard(ward.stay_id).lessons, ward.view.warnings) == (1, ())

    ward.set_up(**setup)
    ward.run(5)

    assert ward.reports.last_heard(ward.stay_id).lessons == kept
    assert ["were corrected" in one for one in ward.view.warnings] == [True] * 2 * (not kept)


def test_a_setup_that_does_not_fit_is_an_alarm_and_blinds_no_bed(ward):
    ward.run(30)

    ward.set_up(labels=["Fp1", "Fp2"])

    assert ward.run(5) == ["monitoring"]
    ward.worker_down = True
    ward.run(1)
    ward.worker_down = False
    assert ward.run(30)[-1] == "monitoring"
    (alarm,) = [one for one in ward.ledger.open_alarms.values() if one.rule == "setup"]
    assert "2 labels for 8 signals" in alarm.message
    ward.set_up()
    ward.run(1)
    assert not ward.ledger.open_alarms


def test_a_bed_that_has_never_had_a_setup_that_fits_says_why(ward):
    ward.set_up(channels=["Cz"])

    assert ward.run(10)[-1] == "not_monitoring"
    assert "no channel 'Cz'" in ward.view.reason


def test_a_main_rule_that_loses_its_channels_is_not_monitoring(ward):
    ward.change(rules=(Rule.model_validate({"preset": "seizure", "channels": ["F7", "T7"]}),))
    assert ward.run(30)[-1] == "monitoring"

    ward.set_up(channels=LABELS[4:])

    assert ward.run(3)[-1] == "not_monitoring"
    assert "no F7, T7" in ward.view.reason


def test_a_unit_from_before_setups_were_stored_is_no_correction(ward):
    ward.set_up(unit="uV")
    ward.run(15)
    ward.worker_down = True
    (binding,) = ward.all(Binding)
    stream = binding.stream.model_copy(update={"setup": None})
    ward.server.write(binding.revised(ward.clock.now(), stream=stream))
    ward.run(1)
    ward.worker_down = False
    ward.run(3)

    assert ward.all(Binding)[0].corrected is None


@pytest.mark.parametrize("flat_s", [0, 10])
def test_volts_labelled_as_microvolts_are_noticed_even_if_the_leads_come_later(ward, flat_s):
    ward.amplifier.gain, ward.amplifier.flat = 1e-6, True
    ward.run(flat_s)
    ward.amplifier.flat = False

    assert ward.run(30)[-1] == "monitoring"
    assert 5 < ward.stored(flat_s + 10, flat_s + 20)[1].std() < 100
    assert ["read as V" in one for one in ward.view.warnings] == [True]


def test_dead_leads_after_real_eeg_are_never_taken_for_volts(ward):
    ward.run(20)
    ward.amplifier.gain = 1e-6

    assert ward.run(40)[-1] == "not_monitoring"


def test_a_guess_of_volts_is_dropped_when_microvolts_come(ward):
    ward.amplifier.gain = 1e-6
    ward.run(10)
    ward.amplifier.gain = 1

    assert ward.run(40)[-1] == "monitoring"
    assert 5 < ward.stored(35, 45)[1].std() < 100
    assert not ward.view.warnings


@pytest.mark.parametrize("answers", [True, False])
def test_a_change_of_amplifier_is_an_alarm_only_if_the_new_one_sends_nothing(
    ward, monkeypatch, answers
):
    ward.run(15)
    spare = ward.amplifier.stream.model_copy(update={"uid": "spare", "source_id": "2"})
    monkeypatch.setattr(Amplifier, "streams", {"spare": spare})
    ward.amplifier.stream, ward.amplifier.stalled = spare, not answers

    ward.change(confirmed_uid="spare", confirmed=ward.clock.now())

    ward.run(5)
    assert [one.rule for one in ward.all(Alarm)] == ["not_monitoring"] * (not answers)
