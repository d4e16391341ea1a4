import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from ictalwatch.archive import Archive
from ictalwatch.errors import UserError
from tests.archive.stays import T0, everything, record, result_of, store, writer_for
from tests.signals import noise


def test_an_empty_folder_has_nothing(tmp_path):
    archive = Archive(tmp_path / "absent")

    assert (archive.span(), archive.recording(T0, T0 + 9), archive.size()) == (None, None, 0)
    assert archive.trends(T0, T0 + 9, 3).analysed.tolist() == [0, 0, 0]


@pytest.mark.parametrize("offset_uv", [0, 4e5])
@pytest.mark.parametrize("rate", [256, 199.7])
def test_sixteen_bit_data_from_rail_to_rail_keeps_its_steps(tmp_path, offset_uv, rate):
    step = 0.1953
    eeg = np.random.default_rng(0).integers(-32768, 32768, (3, 2001)) * step + offset_uv
    record(writer_for(tmp_path, labels=["C3", "C4", "Cz"], rate=rate), T0 - 3.3, eeg, rate, 31)

    recording = Archive(tmp_path).recording(T0 - 100, T0 + 100)

    assert (recording.origin, recording.rate, recording.gaps) == (T0 - 3.3, rate, [])
    np.testing.assert_allclose(recording.samples(), eeg, rtol=0, atol=step / 16)


def test_whole_numbers_flat_leads_and_missing_samples_are_exact(tmp_path):
    eeg = noise(3).round()
    eeg[0], eeg[1, 100:400], eeg[2, 7] = 1234.567, np.nan, np.inf
    record(writer_for(tmp_path, labels=["C3", "C4", "Cz", "Trigger"]), T0, eeg)

    recording = Archive(tmp_path).recording(T0, T0 + 3)

    assert recording.channels == ["C3", "C4", "Cz"]
    np.testing.assert_array_equal(everything(recording), np.where(np.isinf(eeg), np.nan, eeg))


def test_a_page_is_cut_to_the_sample_and_shows_its_gap(tmp_path):
    eeg, writer = noise(10).round(), writer_for(tmp_path)
    record(writer, T0, eeg)
    record(writer, T0 + 15, eeg)

    page = Archive(tmp_path).recording(T0 + 8.25, T0 + 16.75)

    assert (page.origin, page.duration, page.gaps) == (T0 + 8.25, 8.5, [(1.75, 6.75)])
    expected = np.hstack([eeg[:, -448:], np.full((4, 1280), np.nan), eeg[:, :448]])
    np.testing.assert_array_equal(page.samples(), expected)
    assert Archive(tmp_path).span() == (T0, T0 + 25)
    assert Archive(tmp_path).recording(T0 + 11, T0 + 14) is None


def test_adding_copies_the_samples_and_touches_no_file(tmp_path):
    buffer, writer = np.ones((4, 30)), writer_for(tmp_path / "stay")
    writer.add_signal(T0, buffer, True)
    buffer[:] = 2
    assert not (tmp_path / "stay").exists()

    writer.close()

    assert (Archive(tmp_path / "stay").recording(T0, T0 + 1).samples() == 1).all()


@pytest.mark.parametrize("drift", [3e-4, -3e-4])
def test_a_drifting_amplifier_stays_on_the_clock_without_gaps(tmp_path, drift):
    true_times = np.arange(360_000) / 100 * (1 + drift)
    record(writer_for(tmp_path, labels=["Cz"], rate=100), T0, true_times[None], 100, 1000, drift)

    recording = Archive(tmp_path).recording(T0, T0 + 4000)

    stamps = recording.samples()[0]
    assert recording.gaps == []
    assert np.abs(stamps - np.arange(len(stamps)) / 100).max() < 0.035


def test_the_highest_epoch_wins_where_owners_overlap(tmp_path):
    frozen, heir = writer_for(tmp_path, 9), writer_for(tmp_path, 10)
    record(frozen, T0 - 5, np.full((4, 512), 1.0))
    record(heir, T0 - 1.25, np.full((4, 2560), 2.0))
    record(frozen, T0 - 3, np.full((4, 2560), 1.0))

    samples = Archive(tmp_path).recording(T0 - 9, T0 + 99).samples()

    assert samples[0].tolist() == [1] * 960 + [2] * 2560


def test_a_clock_that_goes_back_leaves_one_signal_in_order(tmp_path):
    writer = writer_for(tmp_path)
    record(writer, T0, np.full((4, 2560), 1.0))
    record(writer, T0 + 4, np.full((4, 512), 2.0))

    samples = Archive(tmp_path).recording(T0, T0 + 99).samples()

    assert samples[0].tolist() == [1] * 1024 + [2] * 512 + [1] * 1024


def test_a_new_writer_may_have_other_channels_and_another_rate(tmp_path):
    ramp = np.arange(256) / 128
    record(writer_for(tmp_path, 1, ["C3", "C4"], 128), T0, np.array([ramp, -ramp]), 128)
    record(writer_for(tmp_path, 1, ["O1", "C4"], 512), T0 + 3, np.full((2, 512), 7.0), 512)

    both = Archive(tmp_path).recording(T0, T0 + 9)

    assert (both.channels, both.rate, both.gaps) == (["C3", "C4", "O1"], 512, [(2, 3)])
    np.testing.assert_allclose(both.samples()[:, 258], [258 / 512, -258 / 512, np.nan])
    np.testing.assert_array_equal(both.samples()[:, -1], [np.nan, 7, 7])
    assert Archive(tmp_path).recording(T0, T0 + 2.5).rate == 128


@pytest.mark.parametrize("filler", [b"", b"\0"])
def test_a_file_cut_or_zeroed_from_any_byte_gives_only_true_samples(tmp_path, filler):
    eeg = noise(0.12, channels=1).round()[:, :30]
    record(writer_for(tmp_path, labels=["Cz"]), T0, eeg, chunk=10)
    (path,) = (tmp_path / "eeg").iterdir()
    whole, lengths = path.read_bytes(), set()

    for cut in range(len(whole) + 1):
        path.write_bytes(whole[:cut] + filler * (len(whole) - cut))
        recording = Archive(tmp_path).recording(T0, T0 + 1)
        samples = recording.samples()[0] if recording else np.empty(0)
        known = samples[~np.isnan(samples)]
        np.testing.assert_array_equal(known, eeg[0, : len(known)])
        lengths.add(len(known))

    assert lengths == {0, 10, 20, 30}


def test_a_later_format_is_refused_with_a_remedy(tmp_path):
    record(writer_for(tmp_path), T0, noise(1))
    (path,) = (tmp_path / "eeg").iterdir()
    path.write_bytes(path.read_bytes()[:8] + b"\x02" + path.read_bytes()[9:])

    with pytest.raises(UserError, match="Upgrade"):
        Archive(tmp_path).span()


@pytest.mark.parametrize(("outage_s", "loses"), [(5, False), (500, True)])
def test_a_full_disk_loses_only_what_it_counts(tmp_path, monkeypatch, outage_s, loses):
    eeg, writer, real_write = noise(outage_s + 4).round(), writer_for(tmp_path), os.pwrite
    room = [100]

    def nearly_full(descriptor, content, position):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_write(descriptor, content[: room.pop()], position)

    for second in range(outage_s + 4):
        writer.add_signal(T0 + second, eeg[:, second * 256 : (second + 1) * 256], False)
        if 2 <= second < outage_s + 2:
            with monkeypatch.context() as patch:
                patch.setattr(os, "pwrite", nearly_full)
                with pytest.raises(OSError, match="No space"):
                    writer.flush()
        else:
            writer.flush()

    samples = Archive(tmp_path).recording(T0, T0 + 999).samples()
    lost = np.isnan(samples[0])
    assert lost.sum() / 256 == writer.dropped_s
    assert lost.any() == loses
    np.testing.assert_array_equal(samples[:, ~lost], eeg[:, ~lost])


def test_the_queue_is_bounded_while_a_write_hangs(tmp_path):
    writer = writer_for(tmp_path)
    for second in range(400):
        writer.add_signal(T0 + second, np.ones((4, 256)), False)
    writer.close()

    assert 0 < writer.dropped_s == 400 - Archive(tmp_path).recording(T0, T0 + 400).duration


def test_no_sample_is_lost_between_the_threads_and_no_file_stays_open(tmp_path):
    eeg, writer = noise(200).round(), writer_for(tmp_path)
    descriptors = psutil.Process().num_fds()

    def add():
        for first in range(0, eeg.shape[1], 8):
            writer.add_signal(T0 + first / 256, eeg[:, first : first + 8], False)

    adder = threading.Thread(target=add)
    adder.start()
    while adder.is_alive():
        writer.flush()
    writer.flush()

    np.testing.assert_array_equal(Archive(tmp_path).recording(T0, T0 + 200).samples(), eeg)
    assert psutil.Process().num_fds() <= descriptors


def test_pruning_keeps_the_eeg_of_events_and_everything_recent(tmp_path):
    eeg, archive = noise(1500, channels=1).round(), Archive(tmp_path)
    record(writer_for(tmp_path, labels=["Cz"]), T0, eeg, chunk=25600)
    store(tmp_path, T0, result_of(1500, apen=1))
    opened_before, size = archive.recording(T0, T0 + 60), archive.size()

    for _ in range(2):
        archive.prune(T0 + 1250, keep=[(T0 + 350, T0 + 370)])

    left = archive.recording(T0, T0 + 1500)
    assert (left.origin, left.gaps) == (T0 + 240, [(240, 960)])
    np.testing.assert_array_equal(left.samples(110, 130), eeg[:, 350 * 256 : 370 * 256])
    assert archive.analysed_seconds(T0, T0 + 1500) == pytest.approx(300, abs=0.2)
    assert archive.size() < size / 2
    assert np.isnan(opened_before.samples()).all()


def test_a_writer_goes_on_after_its_file_was_pruned(tmp_path):
    writer = writer_for(tmp_path)
    record(writer, T0, noise(1))
    Archive(tmp_path).prune(T0 + 999, [])
    record(writer, T0 + 1, noise(1))

    assert Archive(tmp_path).span() == (T0 + 1, T0 + 2)


def test_several_may_prune_at_once_while_another_reads(tmp_path):
    writer, archive = writer_for(tmp_path), Archive(tmp_path)
    for slot in range(200):
        record(writer, T0 + 120 * slot, np.ones((4, 16)))
    newest = T0 + 120 * 199

    with ThreadPoolExecutor(3) as pool:
        pruning = [pool.submit(archive.prune, newest, [(T0, T0 + 1)]) for _ in range(3)]
        while not all(one.done() for one in pruning):
            assert archive.recording(T0, newest + 1).origin == T0
            assert archive.size() > 0

    assert [one.result() for one in pruning] == [None] * 3
    assert archive.recording(T0, newest + 1).gaps == [(1 / 16, newest - T0)]


def test_a_folder_that_cannot_be_written_raises_until_it_can(tmp_path):
    (tmp_path / "stay").touch()
    writer = writer_for(tmp_path / "stay")
    with pytest.raises(NotADirectoryError):
        record(writer, T0, noise(0.5))

    (tmp_path / "stay").unlink()
    writer.flush()

    assert (Archive(tmp_path / "stay").span(), writer.dropped_s) == ((T0, T0 + 0.5), 0)
