import numpy as np
import pytest

from ictalwatch.pipeline.conditioning import quality
from ictalwatch.pipeline.conditioning.quality import Fault
from ictalwatch.simulator import Event, Simulator
from tests.pipeline.detector.beds import RATE, SEIZURE, bed, eeg, field, rows


def faults_of(samples):
    results = bed().push(samples)
    return field(results, "faults"), field(results, "times")


@pytest.mark.parametrize(
    ("kind", "fault", "electrode"),
    [
        ("electrode_pop", Fault.POP, "C3"),
        ("flat_lead", Fault.FLAT, "T7"),
        ("clipping", Fault.CLIPPED, "T7"),
        ("muscle", Fault.MUSCLE, "T7"),
        ("movement", Fault.MOVEMENT, "C3"),
    ],
)
def test_a_fault_is_named_where_and_while_it_is(kind, fault, electrode):
    simulator = Simulator(1, events=[Event(kind, 20, 10)], background="still")

    faults, times = faults_of(simulator.read(30 * RATE)[:19])

    (own,) = faults[rows(electrode)]
    assert (own[times > 21] == fault).sum() >= 5
    assert not (faults[:, times < 20] == fault).any()
    if fault.needs_attention:
        assert quality.usable(faults[:, times > 1]).all(axis=1).sum() == 18


def test_blinks_are_shown_only_near_the_eyes():
    faults, _ = faults_of(eeg(60))

    assert (faults[rows("Fp1", "Fp2")] == Fault.BLINK).any(axis=1).all()
    assert not (faults[rows("C3", "O1", "T8")] == Fault.BLINK).any()


@pytest.mark.parametrize("event", [SEIZURE, Event("spike_wave", 30, 20, gain=2)])
def test_a_seizure_is_no_lead_fault(event):
    faults, times = faults_of(eeg(70, event))

    assert quality.usable(faults[:, times > 1]).all()


def test_lead_faults_need_attention_and_passing_artefacts_still_count():
    every = np.array(list(Fault), np.uint8)

    counted = {Fault(code).text for code in every[quality.usable(every)]}
    urgent = {Fault(code).text for code in every[quality.needs_attention(every)]}

    assert counted == {"none", "muscle", "blink", "movement"}
    assert urgent == {"missing", "flat", "clipped", "mains", "too large", "electrode pop"}


@pytest.mark.parametrize(("seconds", "faulty"), [(0.06, False), (1, False), (2, True)])
def test_a_short_loss_in_every_channel_is_no_lead_fault(seconds, faulty):
    samples = eeg(20)
    samples[:, 10 * RATE : round((10 + seconds) * RATE)] = np.nan

    faults, times = faults_of(samples)

    assert (~quality.usable(faults[:, times > 1])).any() == faulty
    assert (faults == Fault.MISSING).any() == faulty


def test_hum_from_the_reference_is_no_fault_but_one_electrodes_own_is():
    hum = 900 * np.sin(2 * np.pi * 60 * np.arange(10 * RATE) / RATE)
    samples = eeg(10) + hum
    samples[rows("C4")] += hum

    faults, times = faults_of(samples)

    left_out = ~quality.usable(faults[:, times > 1]).all(axis=1)
    assert np.flatnonzero(left_out).tolist() == rows("C4")
    assert (faults[rows("C4"), -1] == Fault.MAINS).all()
