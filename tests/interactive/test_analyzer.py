import numpy as np
import pytest

from ictalwatch import Analyzer, UserError, analyze
from ictalwatch.archive import Archive
from ictalwatch.pipeline.playback import settled
from tests.archive.stays import T0, record, writer_for
from tests.signals import APEN_DROP, LABELS, noise, with_rhythm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def assert_gives(updates, result):
    np.testing.assert_array_equal(np.hstack([one.times for one in updates]), result.times)
    for name, values in result.values.items():
        np.testing.assert_array_equal(np.hstack([one.values[name] for one in updates]), values)
    assert settled(alarm for one in updates for alarm in one.alarms) == result.alarms != []


@pytest.mark.parametrize(
    "cuts", [[], [0, 0, 1, 2, 2, 3], np.sort(np.random.default_rng(0).integers(0, 27500, 300))]
)
def test_blocks_of_any_length_give_the_bits_of_analyze(patient, cuts):
    labels, samples = patient
    live = Analyzer(labels, 250)

    updates = [live.push(block) for block in np.split(samples, cuts, axis=1)]

    result = analyze(samples, 250, labels)
    assert_gives(updates, result)
    assert live.channels == result.channels
    assert [one.ended is None for update in updates for one in update.alarms] == [True, False]
    armed = np.hstack([one.armed for one in updates])
    assert result.times[armed][-1] == result.analysed[-1][1]
    assert not armed[0]


def test_a_block_that_completes_no_hop_gives_every_measure_with_no_values():
    live = Analyzer(LABELS, 256)

    for block in ([], np.empty((4, 0)), np.ones(4), np.ones((4, 1))):
        update = live.push(block)
        assert (update.times.shape, update.armed.shape, update.alarms) == ((0,), (0,), [])
        assert update.values["likelihood"].shape == (4, 0)
    assert live.push(np.ones((4, 28))).times * 256 == [30]


def test_skipped_time_is_a_files_gap(tmp_path):
    pieces = [(0, noise(10)), (10.5, noise(20)), (40, with_rhythm(noise(20), 5, 20))]
    writer, live, updates, end = writer_for(tmp_path), Analyzer(LABELS, 256, APEN_DROP), [], 0
    for start, eeg in pieces:
        record(writer, T0 + start, eeg.round(), chunk=2560)
    recording = Archive(tmp_path).recording(T0, T0 + 99)

    for block in recording.blocks():
        updates += [live.skip(block.time - end), live.push(block.samples)]
        end = block.time + block.samples.shape[1] / 256

    assert_gives(updates, analyze(recording, analysis=APEN_DROP))


def test_a_refused_block_changes_nothing():
    live = Analyzer(LABELS, 256)

    with pytest.raises(UserError, match=r"\(256, 4\), and must be \(4, samples\).*block.T"):
        live.push(noise(1).T)
    with pytest.raises(UserError, match=r"must be \(4, samples\).$"):
        live.push(noise(1)[:3])

    assert live.push(noise(1)).times[0] == 30 / 256


def test_volts_get_one_warning_however_late_the_leads_come_alive():
    live = Analyzer(LABELS, 256)
    live.push(np.zeros((4, 1024)))

    with pytest.warns(UserWarning, match='probably in volts: use unit="V"') as caught:
        [live.push(noise(1, seed=seed) * 1e-6) for seed in range(9)]

    assert len(caught) == len(live.warnings) == 1
    assert caught[0].filename == __file__
    assert Analyzer(LABELS, 256, unit="V").push(noise(9) * 1e-6).armed[-1]


def test_a_rule_that_cannot_fire_and_a_channel_left_out_are_said_at_once():
    rule = {"preset": "apen_published", "channels": ["O1"]}

    with pytest.warns(UserWarning, match="cannot fire: the signal has no O1"):
        Analyzer(LABELS, 256, {"rules": [rule]})
    with pytest.warns(UserWarning, match="name no electrode: X1"):
        Analyzer([*LABELS, "X1"], 256)


@pytest.mark.parametrize(
    ("labels", "rate", "words"),
    [([], 256, "labels is empty"), (["ECG"], 256, "No channel is EEG"), (LABELS, 0, "100 to 5000")],
)
def test_a_signal_that_cannot_be_analysed_is_refused(labels, rate, words):
    with pytest.raises(UserError, match=words):
        Analyzer(labels, rate)
