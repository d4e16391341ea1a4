import struct
import tempfile
import tracemalloc
import zlib
from itertools import cycle

import numpy as np
import pytest
from numpy.lib import format as npy_format
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from ictalwatch import read
from ictalwatch.errors import UserError
from tests.recordings.writers import LABELS, all_signals, eeg, warned, write_mat73

EEG = eeg()
WRITERS = {
    "a.npy": np.save,
    "a.npz": np.savez,
    "packed.npz": np.savez_compressed,
    "a.mat": lambda path, array: savemat(path, {"x": array}),
    "packed.mat": lambda path, array: savemat(path, {"x": array}, do_compression=True),
}
MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\x01IM"


@pytest.mark.parametrize(("name", "dtype"), [*zip(WRITERS, cycle([">f4", "<i2", "<f8"]))])
def test_an_array_reads_the_same_either_way_round(tmp_path, name, dtype):
    stored = EEG.astype(dtype)
    for array in (stored, stored.T, stored.T.copy(), np.asfortranarray(stored), stored[None]):
        WRITERS[name](tmp_path / name, array)
        recording = read(tmp_path / name, rate=100)
        assert_array_equal(all_signals(recording, seconds=0.73), stored)
        assert warned(recording, "are taken as channels")


@pytest.mark.parametrize("name", WRITERS)
def test_a_vector_is_one_channel_and_needs_a_rate(tmp_path, name):
    WRITERS[name](tmp_path / name, EEG[0])
    assert_array_equal(read(tmp_path / name, rate=100).samples(), EEG[:1])
    with pytest.raises(UserError, match="--rate"):
        read(tmp_path / name)


def test_a_squarish_array_needs_its_orientation(tmp_path):
    square = eeg(200, 128)
    np.save(tmp_path / "a.npy", square)
    with pytest.raises(UserError, match="--select rows"):
        read(tmp_path / "a.npy", rate=100)
    assert_array_equal(read(tmp_path / "a.npy", rate=100, select="rows").samples(), square)
    assert_array_equal(read(tmp_path / "a.npy", rate=100, select="columns").samples(), square.T)


def test_a_row_of_times_is_not_eeg(tmp_path):
    np.save(tmp_path / "a.npy", np.vstack([np.arange(500) / 100, EEG]))
    assert_array_equal(read(tmp_path / "a.npy", rate=100).samples(), EEG)


@pytest.mark.parametrize("labels", [LABELS, np.array(LABELS, object)], ids=["matrix", "cell"])
def test_rate_labels_and_unit_come_from_a_struct(tmp_path, labels):
    fields = {"data": EEG / 1000, "Fs": 250, "labels": labels, "unit": "mV", "t": np.arange(500.0)}
    savemat(tmp_path / "a.mat", {"night": fields, "onsets": [1.0, 2, 3]}, do_compression=True)
    recording = read(tmp_path / "a.mat")
    assert (recording.channels, recording.rate) == (LABELS, 250)
    assert_allclose(recording.samples(), EEG)
    assert warned(recording, "night.data")


def test_several_arrays_need_a_choice(tmp_path):
    savemat(tmp_path / "a.mat", {"before": EEG, "after": -EEG})
    with pytest.raises(UserError, match=r"--select.*before \(4 × 500\), after"):
        read(tmp_path / "a.mat", rate=100)
    assert_array_equal(read(tmp_path / "a.mat", rate=100, select="after").samples(), -EEG)
    assert len(read(tmp_path / "a.mat", rate=100, select="after:columns").channels) == 500


class Witness:
    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return self.folder.mkdir, ()


@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_nothing_is_unpickled(tmp_path, name):
    WRITERS[name](tmp_path / name, np.array([Witness(tmp_path / "unpickled")] * 2))
    with pytest.raises(UserError, match="numbers"):
        read(tmp_path / name, rate=100)
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("array", "cause"),
    [(np.zeros((5, 4, 100)), "epochs"), (np.zeros((1100, 1100), "i1"), "limit is 1024")],
)
def test_an_array_that_is_no_recording_is_refused(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(UserError, match=cause):
        read(tmp_path / "a.npy", rate=100)


def test_a_header_that_promises_too_much_is_refused(tmp_path, save):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (64, 10**12)}
        npy_format.write_array_header_1_0(file, header)
    savemat(tmp_path / "a.mat", {"x": EEG})
    real = (tmp_path / "a.mat").read_bytes()
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    for path in (
        tmp_path / "a.npy",
        save(real.replace(struct.pack("<II", 4, 500), struct.pack("<II", 4, 2**30)), "shape.mat"),
        save(real[:-100], "cut.mat"),
        save(MAT_HEADER + struct.pack("<II", 15, len(packed)) + packed, "packed.mat"),
        # An unknown type of number, on which SciPy 1.17 crashes.
        save(real.replace(struct.pack("<II", 9, 16_000), struct.pack("<II", 0, 16_000)), "t.mat"),
    ):
        with pytest.raises(UserError, match="damaged"):
            read(path, rate=100)


def test_the_oldest_and_the_newest_version_of_matlab_are_read(tmp_path):
    savemat(tmp_path / "old.mat", {"x": EEG, "fs": 250}, format="4")
    write_mat73(tmp_path / "new.mat", {"night": {"x": EEG, "fs": 250, "labels": LABELS}})
    for name in ("old.mat", "new.mat"):
        recording = read(tmp_path / name)
        assert_array_equal(recording.samples(), EEG)
    assert (recording.channels, recording.rate) == (LABELS, 250)


@pytest.mark.parametrize("as_row", [True, False])
def test_a_pause_in_the_times_beside_an_array_is_a_gap(tmp_path, as_row):
    count = np.arange(2000)
    times_ms, values = 10.0 * count + 60_000 * (count >= 1000), eeg(2000)
    arrays = {"x": np.vstack([times_ms, values])} if as_row else {"x": values, "times": times_ms}
    np.savez(tmp_path / "a.npz", fs=100, **arrays)
    assert read(tmp_path / "a.npz").gaps == [(10, 70)]


def test_a_large_array_stays_on_disk_and_leaves_nothing_behind(tmp_path, monkeypatch):
    values = eeg(200_000)
    np.savez(tmp_path / "a.npz", x=values, fs=100)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    tracemalloc.start()
    recording = read(tmp_path / "a.npz")
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert most < values.nbytes / 4
    assert [path.name for path in tmp_path.iterdir()] == ["a.npz"]
    assert_array_equal(all_signals(recording, seconds=300), values)


def test_an_array_that_is_overwritten_while_open_is_an_error_and_no_crash(tmp_path):
    np.save(tmp_path / "a.npy", eeg(50_000))
    recording = read(tmp_path / "a.npy", rate=100)
    np.save(tmp_path / "a.npy", EEG)
    with pytest.raises(UserError, match="became shorter"):
        recording.samples()
