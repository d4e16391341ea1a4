import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ictalwatch import read
from ictalwatch.errors import UserError
from tests.recordings.writers import all_signals, csv_text, eeg, warned

EEG = eeg(3000, 2)
SEIZURE = "onset\tduration\teventType\n2.5\t3\tsz\n"


@pytest.fixture
def part(write_edf, save):
    def write(name, values, labels=("C3", "C4"), **fields):
        signals = [{"label": n, "values": row} for n, row in zip(labels, values, strict=True)]
        made = write_edf(signals, **fields)
        path = save(made.read_bytes(), f"night/{name}")
        made.unlink()
        return path

    return write


def test_a_split_night_is_one_timeline_in_order_of_time(part, save):
    folder = part("z.edf", EEG[:, :1000], time="23.59.50").parent
    part("m.edf", EEG[::-1, 1000:2000], ("C4", "C3"), date="03.03.21", time="00.00.00")
    part("a.edf", EEG[:, 2000:], date="03.03.21", time="00.00.40")
    save(SEIZURE, "night/a_events.tsv")
    save("Notes of the night", "night/notes.txt")
    recording = read(folder)
    assert (recording.duration, recording.gaps) == (60, [(20, 50)])
    assert recording.annotations == [(52.5, 3, "sz")]
    assert [block.follows_gap for block in recording.blocks(seconds=7)].count(True) == 1
    assert_allclose(all_signals(recording, seconds=7), EEG, atol=0.051)


def test_files_without_times_follow_their_names_as_people_count(save):
    for number, values in zip((2, 9, 10), np.hsplit(EEG, 3), strict=True):
        folder = save(csv_text(values, ["C3", "C4"]), f"night/part{number}.csv").parent
    recording = read(folder, rate=100)
    assert_allclose(recording.samples(), EEG)
    assert warned(recording, "end to end")


def test_channels_and_rates_may_change_between_files(part, sine):
    wave = sine(seconds=30)["values"]
    folder = part("1.edf", [wave[:1000]] * 2).parent
    part("2.edf", [sine(rate=256)["values"]], ["C3"])
    part("3.edf", [wave[2000:]] * 2)
    recording = read(folder)
    samples = recording.samples()
    assert_allclose(samples[0, 1040:1960], wave[1040:1960], atol=0.15)
    assert np.flatnonzero(np.isnan(samples[1])).tolist() == list(range(1000, 2000))
    assert warned(recording, "Resampled to 100 Hz: 2.edf")
    assert warned(recording, "blank where absent: C4")


def test_a_bids_folder_gives_one_subject_with_its_tables(part, save, tmp_path):
    for name in ("sub-1_run-1", "sub-1_run-2", "sub-10_run-1"):
        stem = f"{name.partition('_')[0]}/eeg/{name}"
        path = part(f"{stem}_eeg.edf", EEG[:, :1000], ("C3", "X1"))
        save("name\ttype\nC3\tEEG\nX1\tECG\n", f"night/{stem}_channels.tsv")
        save(SEIZURE + "0\t10\tbckg\n", f"night/{stem}_events.tsv")
    part("derivatives/sub-1/eeg/sub-1_desc-clean_eeg.edf", EEG[:, :1000])
    scans = [f"eeg/sub-1_run-{n}_eeg.edf\t2020-01-01T10:0{n}:00\n" for n in (1, 2)]
    save("filename\tacq_time\n" + "".join(scans), "night/sub-1/sub-1_scans.tsv")
    for select in (None, "7"):
        with pytest.raises(UserError, match="--select one of sub-1, sub-10"):
            read(tmp_path / "night", select=select)
    for select in ("1", "sub-1"):
        recording = read(tmp_path / "night", select=select)
        assert (recording.channels, recording.gaps) == (["C3"], [(10, 60)])
        assert recording.annotations == [(2.5, 3, "sz"), (62.5, 3, "sz")]
    assert (read(path).channels, read(path).annotations) == (["C3"], [(2.5, 3, "sz")])


def test_folders_of_several_patients_are_not_joined(part, tmp_path):
    part("ann/1.edf", EEG[:, :1000])
    part("bob/1.edf", EEG[:, 1000:2000])
    with pytest.raises(UserError, match="--select one of ann, bob"):
        read(tmp_path / "night")
    assert_allclose(read(tmp_path / "night", select="bob").samples(), EEG[:, 1000:2000], atol=0.051)


def test_a_broken_part_is_never_skipped_and_broken_events_are_reported(part, save):
    folder = part("1.edf", EEG[:, :1000]).parent
    save(SEIZURE.replace("2.5", "soon"), "night/1_events.tsv")
    assert warned(read(folder), "line 2")
    save(b"", "night/2.edf")
    with pytest.raises(UserError, match=r"2\.edf is empty"):
        read(folder)


def test_the_other_signals_of_a_bids_subject_are_passed_over(part, tmp_path):
    for kind, labels in {"eeg": ("BTE", "CROSS"), "ecg": ("ECG", "x"), "mov": ("a", "b")}.items():
        part(f"sub-1/{kind}/sub-1_run-1_{kind}.edf", EEG[:, :1000], labels)
    recording = read(tmp_path / "night" / "sub-1")
    assert (recording.channels, recording.duration) == (["BTE", "CROSS"], 10)


def test_files_beside_a_recording_are_left_out_with_a_warning(part, save):
    folder = part("a.edf", EEG[:, :1000]).parent
    part("a-Hypnogram.edf", EEG[:, :1000], ("Resp", "Event"))
    part("oximeter/o.edf", EEG[:, :1000], ("SpO2", "HR"))
    part("wrist.edf", EEG[:, :1000], ("x", "z"))
    save("4,12.1,13.1,6\n" * 9, "night/a_t000.rec")
    recording = read(folder)
    assert (recording.channels, recording.duration) == (["C3", "C4"], 10)
    assert sum("Left out" in warning for warning in recording.warnings) == 4


def test_tables_beside_a_text_recording_are_left_out_but_its_own_parts_are_not(save):
    folder = save("# fs=100\n" + csv_text(EEG, ["C3", "C4"]), "night/part1.csv").parent
    save("Lead,kOhm\nC3,4.5\nC4,5.1\n", "night/impedances.csv")
    save("# fs=100\n" + csv_text(EEG[:, :100], ["x", "z"]), "night/wrist.csv")
    save("Slept well.", "night/diary.txt")
    save("", "night/comments.txt")
    assert_allclose(read(folder).samples(), EEG)
    save("# fs=100\nC3,C4\n1.5,2\nx,3\n4.5,1\n", "night/part2.csv")
    with pytest.raises(UserError, match=r"part2\.csv, line 4"):
        read(folder)


def test_a_session_that_was_saved_twice_or_split_is_read_once(save, tmp_path):
    for name in ("OpenBCI-RAW-1.txt", "BrainFlow-RAW_1.csv"):
        folder = save(csv_text(EEG, None), f"gui/{name}").parent
    assert read(folder, rate=100).duration == 30
    info = mne.create_info(["C3", "C4"], 100, "eeg")
    raw = mne.io.RawArray(eeg(200_000, 2) / 1e6, info, verbose="error")
    assert len(raw.save(tmp_path / "a_raw.fif", split_size="2MB", verbose="error")) > 1
    assert read(tmp_path).duration == 2000
