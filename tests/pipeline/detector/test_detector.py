import json

import numpy as np
import pytest

from ictalwatch import read
from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.contract.montage import LONGITUDINAL
from ictalwatch.pipeline import Pipeline, snapshot
from ictalwatch.pipeline.playback import play
from ictalwatch.simulator import Event, Simulator, demo_bed
from ictalwatch.training.simulated import ARTEFACTS, PATTERNS, STATES
from tests.data import REAL_EEG
from tests.pipeline.detector.beds import (
    LABELS,
    RATE,
    SEIZURE,
    alarms,
    bed,
    eeg,
    field,
    likelihood,
    rows,
)

SINGLES = REAL_EEG / "singles"


def test_the_demos_seizure_alarms_once_and_explains_itself():
    simulator = demo_bed(0)

    (alarm,) = alarms(bed(simulator.labels, alarms_only=False).push(simulator.read(130 * RATE)))

    said = json.loads(json.dumps(alarm.explanation, allow_nan=False))
    assert 33 < alarm.onset < 39 < alarm.raised < 52
    assert 73 < alarm.ended < 90
    assert said["side"] == "left"
    assert {"F7", "T7", "P7"} & set(alarm.channels)
    assert said["onset_channels"] == list(alarm.channels)
    assert 4 < said["frequency_hz"] < 9
    moved = {one["measure"]: one for one in said["moved"]}
    assert moved["apen"]["change"] < 0 < moved["amplitude"]["change"]
    assert [one["spreads"] for one in said["moved"]] == sorted(
        (one["spreads"] for one in said["moved"]), reverse=True
    )
    assert said["fall"]["T7"]["depth"] > said["fall"]["T8"]["depth"]
    assert 0 <= said["fall"]["T7"]["first_s"] < 10
    assert said["confidence"] > 0.5
    assert said["rule"]["name"] == "seizure"
    assert said["settings"]["measures"]["detector"]["spike_wave_alarm_s"] == 10
    assert said["model"] == bed().detector.model.version
    assert "on the left" in said["summary"]


def test_the_demos_quiet_bed_stays_quiet():
    simulator = demo_bed(2)

    assert not alarms(bed(simulator.labels).push(simulator.read(240 * RATE)))


def test_an_entropy_rules_alarm_is_explained_too():
    analysis = Analysis(rules=["apen_drop"])

    alarm = alarms(bed(analysis=analysis).push(eeg(70, SEIZURE)))[0]

    assert "apen" in [one["measure"] for one in alarm.explanation["moved"]]
    assert alarm.explanation["summary"].startswith("Approximate entropy stayed below")
    assert alarm.explanation["confidence"] is None


@pytest.mark.parametrize("kind", [*ARTEFACTS, *STATES, *PATTERNS, "flat_lead", "clipping"])
def test_what_is_mistaken_for_a_seizure_does_not_alarm(kind):
    assert not alarms(bed().push(eeg(80, Event(kind, 30, 45))))


@pytest.mark.parametrize("seed", [108, 112, 125, 153])
def test_patting_that_reaches_both_sides_is_no_spike_and_wave(seed):
    patting = Event("patting", 60, 60, "left" if seed % 2 else "right")

    assert not alarms(bed().push(eeg(125, patting, seed=seed)))


def test_one_loud_electrode_does_not_make_a_seizure_look_like_patting():
    samples = eeg(70, SEIZURE)
    (plain,) = alarms(bed().push(samples))
    samples[rows("C4")] += 15 * eeg(70, seed=2)[rows("C4")]

    (alarm,) = alarms(bed().push(samples))

    assert SEIZURE.start < alarm.raised < plain.raised + 3


def test_muscle_does_not_veto_a_seizure():
    assert len(alarms(bed().push(eeg(70, SEIZURE, Event("muscle", 30, 35, gain=2))))) == 1


def test_the_presets_are_in_order_of_sensitivity():
    names = ["seizure_sensitive", "seizure", "seizure_specific"]

    found = alarms(bed(analysis=Analysis(rules=names)).push(eeg(70, SEIZURE)))

    assert [alarm.rule for alarm in found] == names


def montage(name, samples):
    if name == "bipolar":
        pairs = [samples[rows(*pair)] for pair in LONGITUDINAL]
        return list(map("-".join, LONGITUDINAL)), np.array([a - b for a, b in pairs])
    if name == "referential":
        return LABELS, samples
    if name == "unnamed":
        return [None] * 19, samples
    if name == "256 contacts":
        hiss = np.random.default_rng(0).normal(0, 2, (256, samples.shape[1]))
        return [f"LT{n}" for n in range(256)], np.resize(samples, hiss.shape) + hiss
    return name.split(), samples[rows(*name.split())]


@pytest.mark.parametrize(
    "name", ["bipolar", "unnamed", "256 contacts", "T7", "T7 T8", "Fp1 F7 T7 P7 Fp2 F8 T8 P8"]
)
def test_any_montage_alarms_in_the_seizure_and_not_before(name):
    labels, samples = montage(name, eeg(70, SEIZURE))

    (alarm,) = alarms(bed(labels).push(samples))

    assert 32 < alarm.raised < 65
    assert (alarm.explanation["side"] is None) == (name in ("unnamed", "256 contacts"))


@pytest.mark.parametrize(("gain", "offset"), [(0.5, 0), (3, 0), (1, 60_000)])
def test_gain_and_offset_hardly_move_the_alarm(gain, offset):
    (plain,) = alarms(bed().push(eeg(70, SEIZURE)))

    (scaled,) = alarms(bed().push(gain * eeg(70, SEIZURE) + offset))

    assert scaled.raised == pytest.approx(plain.raised, abs=2)


def test_it_is_armed_within_2_5_s_of_the_start_and_of_a_gap():
    pipeline = bed()
    for start in (0, 100):
        pipeline.start_segment(start)
        results = pipeline.push(eeg(10))
        assert field(results, "armed")[field(results, "times") > start + 2.5].all()


def lossy(samples, packet_s, share, even):
    packets = (np.arange(samples.shape[1]) / (packet_s * RATE)).astype(int)
    chances = np.random.default_rng(0).random(len(packets))[packets]
    lost = packets % round(1 / share) == 3 if even else chances < share
    return np.where(lost, np.nan, samples)


@pytest.mark.parametrize(
    ("packet_s", "share", "even", "later_s"),
    [
        (0.06, 0.015, True, 2),
        (0.06, 0.05, False, 2),
        (1 / RATE, 0.05, False, 2),
        (0.015, 0.05, True, 2),
        (0.25, 0.05, False, 2),
        (1, 0.05, True, 2),
        (0.06, 0.15, False, 10),
    ],
)
def test_lost_packets_neither_blind_it_nor_alarm_and_hardly_delay_it(
    packet_s, share, even, later_s
):
    (whole,) = alarms(bed().push(eeg(70, SEIZURE)))

    results = bed().push(lossy(eeg(70, SEIZURE), packet_s, share, even))

    (alarm,) = alarms(results)
    assert field(results, "armed")[25:].all()
    assert SEIZURE.start < alarm.raised <= whole.raised + later_s
    assert not alarms(bed().push(lossy(eeg(200), packet_s, share, even)))


def test_a_seizure_that_runs_through_a_gap_every_15_s_alarms_and_the_baseline_stays():
    samples, pipeline = eeg(110, Event("seizure", 62, 45)), bed()
    pipeline.push(samples[:, : 60 * RATE])
    start, _ = pipeline.baseline_span()

    pipeline.start_segment(65)
    (alarm,) = alarms(pipeline.push(samples[:, 65 * RATE : 80 * RATE]))

    assert alarm.raised < 78
    assert pipeline.baseline_span()[0] == start


def test_a_seizure_that_grows_out_of_periodic_discharges_alarms():
    events = Event("lpd", 0, 70, frequency=1.5), Event("seizure", 60, 35)

    (alarm,) = alarms(bed().push(eeg(95, *events)))

    assert 60 < alarm.raised < 80


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("name", ["referential", "bipolar"])
def test_the_sentence_and_the_map_tell_of_one_place(side, name):
    labels, samples = montage(name, eeg(70, Event("seizure", 30, 35, side)))

    (alarm,) = alarms(bed(labels).push(samples))

    said = alarm.explanation
    strongest = max(said["derivations"], key=lambda one: one["strength"])
    deepest = max(said["derivations"], key=lambda one: one["fall"]["depth"])
    (first,) = describe_channels(said["onset_channels"][:1])
    assert [one["name"] for one in said["derivations"]] == list(map("-".join, LONGITUDINAL))
    assert said["side"] == describe_channels([deepest["name"]])[0].side == side
    assert strongest["strength"] == 1
    assert first.electrode in strongest["electrodes"]


def test_the_likelihood_reaches_the_levels_that_rules_may_name():
    trace = bed().traces["likelihood"]

    highest = likelihood(bed().push(eeg(70, SEIZURE))).max(axis=0)

    assert np.nanmedian(highest[: 30 * 8]) < trace.least
    assert np.nanmax(highest) > trace.most


@pytest.mark.parametrize(("dead", "armed"), [(10, True), (16, False)])
def test_it_is_blind_when_too_few_channels_are_left(dead, armed):
    samples = eeg(30)
    samples[:dead, 10 * RATE :] = 0

    results = bed().push(samples)

    assert (field(results, "armed")[field(results, "times") > 12] == armed).all()
    assert np.isnan(likelihood(results)[:dead, -1]).all()
    assert not alarms(results)


def test_a_patient_who_is_already_seizing_alarms():
    (alarm,) = alarms(bed().push(eeg(70, SEIZURE)[:, 40 * RATE :]))

    assert alarm.onset < 5


def test_a_30_minute_seizure_stays_in_alarm_and_is_never_learnt():
    labels = ["Fp1", "F7", "T7", "P7", "O1"]
    simulator, pipeline = Simulator(2, events=[Event("seizure", 60, 1800)]), bed(labels)

    results = pipeline.push(simulator.read(1850 * RATE)[rows(*labels)])

    assert [alarm.ended for alarm in alarms(results)] == [None]
    assert pipeline.baseline_span()[1] < 65


def test_the_baseline_follows_the_patient_into_sleep():
    pipeline = bed()
    assert pipeline.baseline_span() is None
    samples = eeg(420, Event("slow_wave_sleep", 60, 400))
    pipeline.push(samples[:, : 60 * RATE])

    assert not alarms(pipeline.push(samples[:, 60 * RATE :]))

    start, end = pipeline.baseline_span()
    assert 100 < start < end - 150
    assert end == pytest.approx(397, abs=5)


def test_a_pinned_baseline_stays_until_it_is_released():
    teacher, pipeline = bed(), bed()
    teacher.push(eeg(30))
    pipeline.start_segment(100)

    pipeline.pin_baseline(teacher)
    pipeline.push(eeg(80))
    assert pipeline.baseline_span() == pytest.approx((2, 30), abs=1)

    pipeline.pin_baseline(None)
    pipeline.push(eeg(80))
    assert pipeline.baseline_span()[1] > 220


@pytest.mark.parametrize(
    ("seconds", "setting", "findings", "alarmed"),
    [(2, 10, 0, 0), (4, 10, 1, 0), (8, 10, 1, 0), (10, 10, 0, 1), (20, 10, 0, 1), (4, 3, 1, 1)],
)
def test_spike_and_wave_is_marked_or_alarms_by_its_length(seconds, setting, findings, alarmed):
    analysis = Analysis(measures={"detector": {"spike_wave_alarm_s": setting}})

    results = bed(analysis=analysis).push(eeg(55, Event("spike_wave", 20, seconds)))

    marked = [finding for result in results for finding in result.findings]
    assert (len(marked), len(alarms(results))) == (findings, alarmed)
    for finding in marked:
        assert (finding.onset, finding.ended) == pytest.approx((20, 20 + seconds), abs=0.7)
    for alarm in alarms(results):
        assert alarm.raised < 20 + setting + 2.5
        assert alarm.explanation["side"] == "both"
        assert alarm.explanation["frequency_hz"] == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize("labels", [["F3"], ["F7", "F8"]])
def test_spike_and_wave_alarms_on_one_or_two_channels_too(labels):
    (alarm,) = alarms(bed(labels).push(eeg(55, Event("spike_wave", 20, 20))[rows(*labels)]))

    assert 20 < alarm.raised < 33


def test_brief_runs_in_quick_succession_cannot_hold_an_alarm_back():
    assert alarms(bed().push(eeg(50, Event("spike_wave", 20, 4, every=7))))[0].raised < 40


def test_alarms_and_findings_are_the_same_in_pieces_and_across_restores():
    samples = eeg(80, Event("spike_wave", 15, 5), SEIZURE)
    whole = bed().push(samples)

    pieces, pipeline = [], bed()
    for block in np.array_split(samples, 23, axis=1):
        pieces += pipeline.push(block)
        saved, pipeline = snapshot.save(pipeline), bed()
        snapshot.restore(pipeline, saved)

    np.testing.assert_array_equal(likelihood(pieces), likelihood(whole))
    assert alarms(pieces) == alarms(whole) != []
    ours, theirs = ([one for r in run for one in r.findings] for run in (pieces, whole))
    assert ours == theirs != []


def test_the_users_filters_and_the_other_measures_do_not_change_the_likelihood():
    analysis = Analysis(measures={"approximate": {"window": 125}}, filters={"notch_hz": [50]})

    changed = bed(analysis=analysis, alarms_only=False).push(eeg(12))

    np.testing.assert_array_equal(likelihood(changed), likelihood(bed().push(eeg(12))))


def test_the_detectors_lasting_state_is_small():
    pipeline = bed([*LABELS, "A1", "A2", "T1", "T2"])

    assert len(snapshot.save(pipeline, windows=False)) < 30_000


@pytest.mark.skipif(not SINGLES.is_dir(), reason="needs real EEG, which is not here")
@pytest.mark.parametrize(
    ("name", "onset"), [("michigan_temporal", 163), ("quiroga_tonic_clonic", 80)]
)
def test_a_real_seizure_that_was_not_trained_on_alarms(name, onset):
    recording = read(SINGLES / f"{name}.edf")
    pipeline = Pipeline(describe_channels(recording.channels), recording.rate, Analysis())

    assert onset < alarms(play(pipeline, recording.blocks()))[0].raised < onset + 60
