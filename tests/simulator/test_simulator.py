import math
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import butter, sosfilt, welch

from ictalwatch.contract.channels import describe_channels
from ictalwatch.errors import UserError
from ictalwatch.simulator import KINDS, Event, Simulator, demo_bed

RATE = 256


def leads(simulator, seconds):
    return dict(zip(simulator.labels, simulator.read(seconds * RATE), strict=True))


def showing(kind, seed=0, **options):
    """Forty seconds of one event on a still background."""
    return leads(Simulator(seed, RATE, [Event(kind, 0, 40, **options)], "still"), 40)


def during(lead, start, stop):
    return lead[round(start * RATE) : round(stop * RATE)]


def power(lead, low, high):
    hertz, density = welch(lead, RATE, nperseg=2 * RATE)
    return density[(hertz >= low) & (hertz <= high)].mean()


def peak(lead, low=1, high=30):
    hertz, density = welch(lead, RATE, nperseg=2 * RATE, nfft=8 * RATE)
    return hertz[np.argmax(density * (hertz >= low) * (hertz <= high))]


def approximate_entropy(window):
    close = np.abs(window[:, None] - window) < 0.25 * window.std()
    pairs = close[:-1, :-1] & close[1:, 1:]
    triples = pairs[:-1, :-1] & close[2:, 2:]
    return np.log(pairs.mean(axis=1)).mean() - np.log(triples.mean(axis=1)).mean()


@pytest.mark.parametrize("rate", [100, 173.61, 500])
def test_output_does_not_depend_on_chunking(rate):
    events = [Event(kind, 0.5 * number, 3) for number, kind in enumerate(KINDS)]
    chunked, sizes = Simulator(1, rate, events), [0, 1, 7, 1000, 8, 1500]
    whole = Simulator(1, rate, events).read(sum(sizes))
    assert_array_equal(np.hstack([chunked.read(size) for size in sizes]), whole)
    assert np.isfinite(whole).all()
    assert not np.allclose(Simulator(2, rate, events).read(sum(sizes)), whole)


@pytest.mark.parametrize("kind", KINDS)
def test_an_event_shows_in_its_time_and_leaves_the_rest_alone(kind):
    change = Simulator(0, events=[Event(kind, 5, 8)]).read(32 * RATE) - Simulator(0).read(32 * RATE)
    size = np.abs(change).max(axis=0)
    assert during(size, 0, 4.5).max() < 1e-6
    assert during(size, 5, 13).max() > 30
    assert during(size, 26, 32).max() < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_the_background_has_the_spectrum_and_fields_of_scalp_eeg(seed):
    simulator = Simulator(seed, background="still")
    channels = describe_channels(simulator.labels)
    assert [channel.kind for channel in channels] == ["eeg"] * 19 + ["ecg"]
    eeg = leads(simulator, 60)
    assert 8 < eeg["Cz"].std() < 30
    assert power(eeg["Fz"], 1, 3) > 2 * power(eeg["Fz"], 5, 7) > 6 * power(eeg["Fz"], 30, 40)
    assert 8.5 < peak(eeg["O1"] - eeg["P7"], low=4) < 11.5
    assert power(eeg["O2"], 8, 12) > 4 * power(eeg["Fp2"], 8, 12)
    near, far = np.corrcoef([eeg["F3"], eeg["Fz"], eeg["P8"]])[0, 1:]
    assert near > 0.6 > 0.3 > far
    beats = np.sum((eeg["ECG"][1:] > 600) & (eeg["ECG"][:-1] <= 600))
    assert 55 <= beats <= 90


def test_frames_join_without_a_step():
    steps = np.abs(np.diff(Simulator(0, background="still").read(200 * RATE)[:19]))
    assert steps[:, 4 * RATE - 1 :: 4 * RATE].mean() == pytest.approx(steps.mean(), rel=0.15)


def test_blinks_are_positive_and_frontal():
    awake, still = (leads(Simulator(0, background=state), 30) for state in ("awake", "still"))
    blink = np.argmax(awake["Fp1"])
    fp1, fp2, f3, o1 = ((awake[e] - still[e])[blink] for e in ("Fp1", "Fp2", "F3", "O1"))
    assert min(fp1, fp2) > 100
    assert fp1 > 2 * f3 > 10 * abs(o1)


@pytest.mark.parametrize(
    ("side", "focus", "opposite"), [("left", "T7", "T8"), ("right", "T8", "T7")]
)
def test_a_seizure_slows_grows_spreads_and_leaves_slow_waves(side, focus, opposite):
    eeg = leads(Simulator(4, RATE, [Event("seizure", 20, 60, side)], "still"), 100)
    early, middle, late = (during(eeg[focus], at, at + 6) for at in (20, 42, 73))
    assert 8.5 > peak(early, low=2) > peak(middle) + 1 > peak(late) + 1.5
    assert peak(late) == pytest.approx(3, abs=0.6)
    assert late.std() > 1.5 * early.std()
    assert late.std() > 3 * during(eeg[opposite], 73, 79).std()
    assert during(eeg["Cz"], 73, 79).std() > 1.5 * during(eeg["Cz"], 20, 26).std()
    assert power(late, 2 * peak(late) - 1, 2 * peak(late) + 1) > 0.03 * power(late, 2, 4)
    after, before = during(eeg[focus], 83, 100), during(eeg[focus], 0, 19)
    assert power(after, 1, 3) > 2 * power(before, 1, 3)


def test_a_long_seizure_goes_on_in_constant_memory():
    simulator = Simulator(0, 50, [Event("seizure", 0, math.inf), Event("chewing", 0, 2, every=8)])
    simulator.read(5000)
    tracemalloc.start()
    for _ in range(30):
        last = simulator.read(500)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert last[simulator.labels.index("T7")].std() > 50
    assert held < 1_500_000


def test_the_demo_seizure_lowers_approximate_entropy_within_ten_seconds():
    eeg = sosfilt(butter(4, [0.5, 45], "band", fs=RATE, output="sos"), demo_bed(0).read(46 * RATE))

    def entropy(ends):
        windows = [[lead[end * RATE - 250 : end * RATE] for end in ends] for lead in eeg[:19]]
        return np.median([[approximate_entropy(w) for w in lead] for lead in windows], axis=1)

    baseline = entropy(range(5, 35, 2))
    assert 0.7 < np.median(baseline) < 1.0
    assert np.sum(baseline - entropy(range(41, 46)) > 0.25) >= 3


def test_the_demo_seizure_returns_and_other_beds_differ():
    temporal = leads(demo_bed(0), 320)["T7"]
    assert during(temporal, 285, 310).std() > 3 * during(temporal, 245, 270).std()
    assert [event.side for event in demo_bed(1).events if event.kind == "seizure"] == ["right"]
    assert not {"seizure", "spike_wave"} & {event.kind for event in demo_bed(2).events}
    assert len({demo_bed(index).read(1)[0, 0] for index in range(13)}) == 13


@pytest.mark.parametrize(
    ("kind", "electrode", "low", "high"),
    [
        ("spike_wave", "F4", 2.6, 3.4),
        ("eyes_closed", "O1", 8.5, 11.5),
        ("slow_wave_sleep", "Fz", 0.5, 2),
        ("patting", "P7", 1.9, 4.7),
        ("mains", "F3", 49.8, 50.2),
    ],
)
def test_a_rhythm_dominates_at_a_frequency_that_varies_with_the_seed(kind, electrode, low, high):
    peaks = [peak(showing(kind, seed)[electrode], 0.5, 100) for seed in range(4)]
    assert all(low <= hertz <= high for hertz in peaks)
    assert len(set(peaks)) > 1 or kind == "mains"


def test_spindles_are_central():
    eeg = showing("spindles")
    assert 11 < peak(eeg["Cz"], low=9) < 15
    assert power(eeg["Cz"], 11, 15) > 3 * power(eeg["T7"], 11, 15)


@pytest.mark.parametrize("kind", ["chewing", "muscle"])
def test_muscle_is_fast_and_spares_the_vertex(kind):
    eeg = showing(kind)
    assert power(eeg["T7"], 30, 80) > 10 * power(eeg["Cz"], 30, 80)


def test_chewing_and_ventilation_keep_their_pace():
    assert peak(np.abs(np.diff(showing("chewing", frequency=1.5)["T7"]))) == 1.5
    breaths = showing("ventilator", frequency=0.25)["Fp1"].reshape(10, -1)
    assert np.corrcoef(breaths[:5].mean(axis=0), breaths[5:].mean(axis=0))[0, 1] > 0.6


def test_most_of_burst_suppression_is_under_ten_microvolts():
    halves = np.abs(showing("burst_suppression")["Cz"]).reshape(-1, RATE // 2).max(axis=1)
    assert 0.5 < np.mean(halves < 10) < 0.9
    assert halves.max() > 80


def test_ecg_contamination_follows_the_heart_with_opposite_signs():
    eeg = showing("ecg")
    left, right = np.corrcoef([eeg["ECG"], eeg["P7"], eeg["F8"]])[0, 1:]
    assert left > 0.3 > -0.1 > right


def test_a_loose_reference_cancels_between_electrodes():
    eeg = showing("loose_reference")
    assert eeg["C3"].std() > 4 * (eeg["C3"] - eeg["P3"]).std()


@pytest.mark.parametrize("kind", ["electrode_pop", "flat_lead", "clipping"])
def test_a_lead_fault_touches_one_electrode(kind):
    eeg, clean = showing(kind, electrode="P4"), leads(Simulator(0, background="still"), 40)
    assert [name for name in eeg if not np.array_equal(eeg[name], clean[name])] == ["P4"]


def test_flat_and_clipped_leads_sit_on_exact_values():
    assert not showing("flat_lead")["T7"].any()
    clipped = showing("clipping", side="right")["T8"]
    assert np.mean(np.abs(clipped) == clipped.max()) > 0.3


def test_mistakes_name_the_choices():
    with pytest.raises(UserError, match="spike_wave"):
        Simulator(0, events=[Event("absence", 0, 1)])
    with pytest.raises(UserError, match="Fp1"):
        Event("seizure", 0, 1, electrode="X1")
    with pytest.raises(UserError, match="every"):
        Event("seizure", 0, 10, every=5)
