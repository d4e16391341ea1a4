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
    write_gdf,
    write_mat73,
    write_micromed,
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


def write_eeglab_73(path, counts, rate):
    fields = {"nbchan": 4, "pnts": counts.shape[1], "trials": 1, "srate": rate, "xmin": 0}
    event = {"type": "seizure", "latency": 1.5 * rate + 1, "duration": 2.0 * rate}
    fields |= {"data": counts / 2, "chanlocs": {"labels": LABELS}, "event": event}
    write_mat73(path, {"EEG": fields})


def write_brainvision(path, counts, rate, more=""):
    spare = counts[: path.suffix == ".ahdr"]  # That form stores one channel more than it names.
    np.vstack([counts, spare]).T.astype("<i2").tofile(path.with_suffix(".eeg"))
    channels = "".join(f"Ch{n}={name},,0.0005,mV\n" for n, name in enumerate(LABELS, 1))
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"{more}DataFile={path.stem}.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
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
        ("a.ahdr", write_brainvision, False),
        ("a.gdf", write_gdf, False),
        ("a.set", write_eeglab_73, True),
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


def test_micromed_gives_microvolts_notes_and_pauses(tmp_path):
    write_micromed(tmp_path / "EEG_1.TRC", COUNTS, 100, parts=[(500, 0), (6600, 100)])
    recording = read(tmp_path)
    assert (recording.channels, recording.rate, recording.gaps) == (LABELS, 100, [(1, 61)])
    assert recording.start.isoformat() == "2021-03-02T04:05:11"
    assert recording.annotations == [(61.5, 0, "crisi è")]
    assert_allclose(all_signals(recording, seconds=0.7), EEG)


@pytest.mark.parametrize(("began", "resumed"), [(36_000, 39_601), (86_000, 3201)])
def test_persyst_keeps_its_pauses_even_over_midnight(tmp_path, began, resumed):
    write_persyst(path := tmp_path / "a.lay", COUNTS, 100)
    times = f"[SampleTimes]\n0={began}.000\n100={resumed}.000\n300={resumed + 2}.004\n"
    path.write_text(path.read_text() + times)
    recording = read(path)
    assert (recording.gaps, recording.annotations) == ([(1, 3601)], [(3601.5, 2, "seizure")])
    assert_allclose(all_signals(recording), EEG, atol=1e-4)


def test_persyst_labels_go_by_their_numbers_and_a_header_is_not_signal(tmp_path):
    write_persyst(path := tmp_path / "a.lay", COUNTS, 100)
    path.write_text(path.read_text().replace("Fp1-Ref=1\nFp2-Ref=2", "Fp2-Ref=2\nFp1-Ref=1"))
    assert read(path).channels == LABELS
    path.write_text(path.read_text().replace("HeaderLength=0", "HeaderLength=1280"))
    with pytest.raises(UserError, match=r"a\.dat.*EDF"):
        read(path)


def test_brainvision_keeps_its_pauses_and_says_when_it_is_cut(tmp_path):
    write_brainvision(tmp_path / "a.vhdr", COUNTS, 100, "MarkerFile=a.vmrk\nDataPoints=900\n")
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20210302040506000000\n"
        "Mk2=New Segment,,201,1,0,20210302040608500000\nMk3=Comment,fit,301,1,0\n"
    )
    recording = read(tmp_path / "a.vhdr")
    assert (recording.gaps, recording.annotations[-1].onset) == ([(2, 62.5)], 63.5)
    assert warned(recording, "promises 9 s, and the file is cut after 5 s")
    assert not warned(recording, "joined")


def test_nihon_kohden_says_when_its_header_covers_only_a_part(tmp_path):
    write_nihon_kohden(path := tmp_path / "a.EEG", [COUNTS], 100, [0, 4, 16, 17])
    assert not warned(read(path), "not read")
    path.write_bytes(path.read_bytes() + bytes(3000))
    assert warned(read(path), "up to 3 s are not read")
    path.write_bytes(path.read_bytes().replace(b"1100A", b"1200A") + bytes(100_000))
    with pytest.raises(UserError, match=r"only 5 s.*EDF\+"):
        read(path)


def test_nihon_kohden_gives_the_same_eeg_as_its_edf_export(tmp_path, write_edf, sine):
    names = {0: "Fp1", 4: "C3", 16: "Fz", 17: "Cz", 19: "E", 20: "PG1", 24: "T1", 26: "X1"}
    write_nihon_kohden(tmp_path / "a.EEG", [eeg(channels=8).round()], 100, list(names))
    exported = write_edf([sine(f"POL {name}") for name in names.values()])
    assert read(tmp_path / "a.EEG").channels == read(exported).channels
    assert read(exported).channels == ["Fp1", "C3", "Fz", "Cz", "T1"]


@pytest.mark.parametrize(
    ("name", "maker"),
    [
        ("a.e", "Nicolet"),
        ("a.eeg", "XLTEK"),
        ("a.erd", "Natus"),
        ("a.cnt", "Neuroscan"),
        ("a.TRC", "Micromed"),
    ],
)
def test_a_file_that_is_not_read_is_named_with_the_way_out(save, name, maker):
    path = save(bytes(640) + np.random.default_rng(0).bytes(5000), name)
    save("Seen by the night shift", "log.txt")
    for given in (path, path.parent):
        with pytest.raises(UserError, match=rf"{maker}.*EDF\+"):
            read(given)
