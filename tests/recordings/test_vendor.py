import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from ictalwatch import read
from ictalwatch.errors import UserError
from tests.recordings.writers import (
    LABELS,
    all_signals,
    eeg,
    warned,
    write_nicolet,
    write_nihon_kohden,
    write_persyst,
)

COUNTS = (2 * eeg()).round()
EEG = COUNTS / 2


def write_fif(path, counts, rate):
    info = mne.create_info([*LABELS, "X1"], rate, ["eeg"] * 4 + ["ecg"])
    raw = mne.io.RawArray(np.vstack([counts, counts[:1]]) / 2e6, info, 300, verbose="error")
    raw.set_annotations(mne.Annotations([1.5], [2], ["seizure"]))
    raw.save(path, fmt="double", verbose="error")


def write_eeglab(path, counts, rate):
    (counts.T / 2).astype("<f4").tofile(path.with_suffix(".fdt"))
    fields = {"nbchan": 4, "pnts": counts.shape[1], "trials": 1, "srate": float(rate), "xmin": 0}
    fields["chanlocs"] = np.array([(name,) for name in LABELS], [("labels", object)])
    event = {"type": "seizure", "latency": 1.5 * rate + 1, "duration": 2.0 * rate}
    savemat(path, {"EEG": {**fields, "data": f"{path.stem}.fdt", "event": event}})


def write_brainvision(path, counts, rate):
    counts.T.astype("<i2").tofile(path.with_suffix(".eeg"))
    channels = "".join(f"Ch{n}={name},,0.0005,mV\n" for n, name in enumerate(LABELS, 1))
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={path.stem}.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels=4\nSamplingInterval={1e6 / rate}\n[Binary Infos]\nBinaryFormat=INT_16\n"
        f"[Channel Infos]\n{channels}"
    )


@pytest.mark.parametrize(
    ("name", "write", "annotated"),
    [
        ("a.fif", write_fif, True),
        ("a.fif.gz", write_fif, True),
        ("a.set", write_eeglab, True),
        ("a.lay", write_persyst, True),
        ("a.data", write_nicolet, False),
        ("a.vhdr", write_brainvision, False),
    ],
)
def test_a_vendor_file_gives_microvolts_through_any_of_its_files(tmp_path, name, write, annotated):
    write(tmp_path / name, COUNTS, 100)
    for path in (tmp_path, *tmp_path.iterdir()):
        recording = read(path)
        assert (recording.channels, recording.rate) == (LABELS, 100)
        assert_allclose(recording.samples(), EEG, atol=1e-4)
        assert recording.annotations == [(1.5, 2, "seizure")] * annotated


def test_nihon_kohden_keeps_its_midline_and_its_samples_across_a_pause(tmp_path):
    write_nihon_kohden(tmp_path / "a.EEG", np.hsplit(10 * COUNTS, [200]), 100, [0, 4, 16, 17])
    recording = read(tmp_path / "a.EEG")
    assert recording.channels == ["Fp1", "C3", "Fz", "Cz"]
    assert_allclose(all_signals(recording, seconds=0.7), COUNTS * 1000 / 1024, atol=0.01)
    assert warned(recording, "paused or cut in 1 places, first at 2 s")


def test_a_missing_extra_gets_the_install_command(tmp_path, monkeypatch):
    write_persyst(tmp_path / "a.lay", COUNTS, 100)
    monkeypatch.setitem(sys.modules, "mne.io", None)
    with pytest.raises(UserError, match=r'pip install "\.\[formats\]"'):
        read(tmp_path / "a.lay")


def test_a_missing_companion_or_a_wild_header_is_explained(tmp_path):
    path = tmp_path / "a.vhdr"
    write_brainvision(path, COUNTS, 100)
    path.with_suffix(".eeg").unlink()
    with pytest.raises(UserError, match="files together"):
        read(path)
    path.write_text(path.read_text().replace("Channels=4", "Channels=999999999"))
    with pytest.raises(UserError, match="limit is 1024"):
        read(path)


def test_a_real_brainvision_file_reads_as_in_mne(real_eeg):
    recording = read(real_eeg / "formats" / "test.vhdr")
    theirs = mne.io.read_raw(recording.path, verbose="error").get_data()
    assert (recording.rate, theirs.shape, len(recording.channels)) == (1000, (32, 7900), 26)
    assert_allclose(recording.samples(), theirs[:26] * 1e6)
    assert_allclose(all_signals(recording)[26:], theirs[26:])
