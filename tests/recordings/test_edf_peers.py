from itertools import groupby

import edfio
import mne
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose
from pyedflib import highlevel

from ictalwatch import read

EEG_UV = np.random.default_rng(0).normal(0, 40, (3, 1280))
LABELS = ["Fp1", "C3", "O2"]


def all_signals(recording):
    return np.hstack([block.samples for block in recording.blocks()])


@pytest.mark.parametrize(("suffix", "bits"), [("edf", 16), ("bdf", 24)])
def test_a_file_from_pyedflib_reads_as_in_pyedflib_and_mne(tmp_path, suffix, bits):
    path, limit = str(tmp_path / f"peer.{suffix}"), 2 ** (bits - 1)
    headers = highlevel.make_signal_headers(
        LABELS, physical_min=-300, physical_max=500, digital_min=-limit, digital_max=limit - 1
    )
    highlevel.write_edf(path, EEG_UV, headers, {"annotations": [[1.5, 2, "seizure"]]})
    recording = read(path)
    theirs, _, header = highlevel.read_edf(path)
    assert_allclose(recording.samples(), theirs, atol=1e-9)
    assert_allclose(recording.samples(), mne.io.read_raw(path, verbose=False).get_data() * 1e6)
    assert recording.start == header["startdate"]
    assert (recording.annotations, recording.warnings) == ([(1.5, 2, "seizure")], [])


def test_a_file_from_edfio_reads_as_in_edfio(tmp_path):
    signals = [
        edfio.EdfSignal(row / 1000, 102.4, label=label, physical_dimension="mV")
        for row, label in zip(EEG_UV, LABELS, strict=True)
    ]
    notes = [edfio.EdfAnnotation(3.25, None, "eyes closed")]
    edfio.Edf(signals, annotations=notes, data_record_duration=2.5).write(tmp_path / "peer.edf")
    recording, theirs = read(tmp_path / "peer.edf"), edfio.read_edf(tmp_path / "peer.edf")
    assert_allclose(recording.samples(), [1000 * each.data for each in theirs.signals], atol=1e-9)
    assert (recording.rate, recording.duration) == (102.4, 12.5)
    assert recording.annotations == [(3.25, 0, "eyes closed")]


def test_real_recordings_read_as_in_pyedflib(real_eeg):
    refused_by_peer = ("edf_plus_d.edf", "biosemi.bdf")
    paths = [path for path in real_eeg.glob("*/*.[eb]df") if path.name not in refused_by_peer]
    # One program wrote each set, so its smallest files stand for the rest.
    paths.sort(key=lambda path: (path.parent, path.stat().st_size))
    sets = {folder: list(files) for folder, files in groupby(paths, lambda path: path.parent)}
    assert len(sets) > 1
    for path in [*sets.pop(real_eeg / "formats"), *(p for one in sets.values() for p in one[:3])]:
        recording = read(path)
        with pyedflib.EdfReader(str(path)) as peer:
            theirs = [peer.readSignal(row) for row in range(peer.signals_in_file)]
            assert recording.duration == pytest.approx(peer.file_duration)
        assert np.abs(all_signals(recording) - theirs).max() < 1e-6, path
        assert all("a.u." in warning for warning in recording.warnings), path


def test_a_foreign_discontinuous_file_keeps_its_timeline(real_eeg):
    path = real_eeg / "formats" / "edf_plus_d.edf"
    recording = read(path)
    assert recording.gaps == [(1, 2), (3, 4), (10, 12), (13, 15), (16, 19)]
    theirs = [signal.data for signal in edfio.read_edf(path).signals]
    assert_allclose(all_signals(recording), theirs, atol=1e-9)


def test_a_biosemi_file_reads_as_in_mne_and_its_status_is_not_eeg(real_eeg):
    recording = read(real_eeg / "formats" / "biosemi.bdf")
    theirs = mne.io.read_raw(recording.path, verbose=False).get_data(recording.channels)
    assert_allclose(recording.samples(), theirs * 1e6, atol=1e-6)
    kinds = [signal.channel.kind for signal in recording.signals]
    assert kinds[:64] == ["eeg"] * 64
    assert kinds[64:] == ["other", "eog", "eog", "eog", "other", "eeg", "eeg", "other", "trigger"]
