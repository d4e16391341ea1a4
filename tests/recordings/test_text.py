import re
import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ictalwatch import read
from ictalwatch.errors import UserError
from ictalwatch.recordings.text import pages
from tests.recordings.writers import LABELS, all_signals, csv_text, eeg, warned

EEG = eeg() + np.array([[0], [1500], [-2400], [0]])
HEADER = ["time", *LABELS]
PLAIN = csv_text(EEG, HEADER, [f"{n / 250:.3f}" for n in range(500)])
NOON = datetime.fromisoformat("2024-03-05T12:00:00")


def with_line(text, number, line):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED_OTHERWISE = {
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "tabs": PLAIN.replace(",", "\t"),
    "blanks": PLAIN.replace(",", "   "),
    "bars": PLAIN.replace(",", "|"),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": european(PLAIN),
    "commas for both": european(PLAIN).replace(";", ", "),
    "quoted decimal commas": '"'
    + european(PLAIN).strip().replace(";", '","').replace("\n", '"\n"')
    + '"',
    "title": "Ward 3, bed 2,,,\n,,,,\nExported: 2024-03-05\n" + PLAIN,
    "comments": "# " + PLAIN.replace("\n0.400", "\n# paused\n0.400"),
    "units row": PLAIN.replace("C4\n", "C4\ns,µV,µV,µV,µV\n"),
    "units in names": with_line(PLAIN, 1, "Time [s],FP1 (µV),fp2_uV,EEG C3-REF,C4 [uV]"),
    "empty rows": PLAIN.replace("\n0.1", "\n\n,,,,\n  \n0.1"),
    "total": PLAIN + "Total,1,2,3,4\n",
    "single quotes": with_line(
        PLAIN, 1, "'Elapsed time','Fp1','Fp2','C3','C4'\n'seconds'" + ",'uV'" * 4
    ),
    "rows numbered by R": "".join(
        f'"{n}",' * (n > 0) + f"{row}\n" for n, row in enumerate(PLAIN.split())
    ),
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "joined files": PLAIN.replace("\n1.000", "\n" + ",".join(HEADER) + "\n1.000"),
    "text column": PLAIN.replace("\n", ",Zoë\n").replace("Zoë", "who", 1),
    "row numbers": "".join(f"{n or ''},{row}\n" for n, row in enumerate(PLAIN.split())),
}
SAVED_OTHERWISE["thousands"] = (
    ";".join(HEADER)
    + "\n"
    + "".join(
        ";".join([f"{n / 250:.3f}", *(f"{value:_.2f}" for value in row)])
        .replace(".", ",")
        .replace("_", ".")
        + "\n"
        for n, row in enumerate(EEG.T)
    )
)


@pytest.mark.parametrize("form", SAVED_OTHERWISE)
def test_a_table_reads_the_same_however_it_was_saved(save, form):
    recording = read(save(SAVED_OTHERWISE[form]))
    assert (recording.channels, recording.rate, recording.gaps) == (LABELS, 250, [])
    assert_allclose(recording.samples(), EEG)


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_long_file_reads_in_any_encoding_from_any_place(save, encoding, line_end):
    values = eeg(12_000)
    text = csv_text(values, [f"{name} (µV)" for name in LABELS]).replace("\n", line_end)
    recording = read(save(text, encoding=encoding), rate=100)
    assert recording.warnings == []
    assert_array_equal(recording.samples(97.5, 119), values[:, 9750:11_900])
    assert_array_equal(all_signals(recording, seconds=7.3), values)


@pytest.mark.parametrize("form", ["{}\r\n", "{:<8}\n", "  {:.7e}\n"])
def test_one_number_a_line_is_one_channel_at_the_given_rate(save, form):
    counts = np.append(0, (10 * eeg(4096, 1)).astype(int))
    path = save("".join(form.format(count) for count in counts), "S001.txt")
    assert_array_equal(read(path, rate=173.61).samples(), [counts])
    with pytest.raises(UserError, match="--rate"):
        read(path)


def test_one_column_of_decimal_commas_needs_a_name(save):
    text = csv_text(EEG[:1], None).replace(".", ",")
    assert_allclose(read(save("Fp1\n" + text), rate=100).samples(), EEG[:1])
    with pytest.raises(UserError, match=r"line 1.*decimal commas"):
        read(save(text), rate=100)


def test_columns_without_names_or_with_numbers_lose_no_sample(save):
    for header in (None, ["0", "1", "2", "3"]):
        assert_allclose(read(save(csv_text(EEG, header)), rate=100).samples(), EEG)
    for header in (["0"], ["sample"]):
        assert_allclose(read(save(csv_text(EEG[:1], header)), rate=100).samples(), EEG[:1])
    assert read(save(csv_text(EEG[:1], ["t", "sample"], np.arange(500) / 250))).channels == [
        "sample"
    ]
    timed = read(save(PLAIN.partition("\n")[2]))
    assert (timed.channels, timed.rate) == (["Ch1", "Ch2", "Ch3", "Ch4"], 250)


def openbci(named):
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 200.0 Hz\n"
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(4))]
    names += [*(f"Accel Channel {n}" for n in range(3)), "Timestamp (Formatted)", "Timestamp"]
    rows = [", ".join(names)] * named
    for n, row in enumerate(EEG.T):
        late = (n // 20) / 10  # The radio delivers in bunches.
        clocks = [f"12:00:{late:06.3f}", str(1_709_640_000_000 + round(1000 * late))]
        cells = [str(n % 201), *(f"{value:.2f}" for value in row), "0.040", "0.420", f"0.{n:03}"]
        rows.append(", ".join(cells + clocks))
    return head + "\n".join(rows) + "\n"


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("locale", [str, european, lambda text: text.replace(".", ",")])
def test_openbci_gives_its_eeg_columns_at_the_rate_in_its_header(save, named, locale):
    recording = read(save(locale(openbci(named)), "raw.txt"))
    assert [signal.channel.kind for signal in recording.signals] == ["eeg"] * 4 + ["motion"] * 3
    assert (recording.rate, recording.gaps, recording.start) == (200, [], NOON)
    assert_allclose(recording.samples(), EEG)
    assert not warned(recording, "unit")


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("damage", [(".", ","), (", 0.040", "")])
def test_an_ambiguous_openbci_row_is_refused_by_its_line(save, named, damage):
    text = openbci(named).replace(", ", ",")
    line = text.split("\n")[299].replace(damage[0].replace(" ", ""), damage[1])
    with pytest.raises(UserError, match="line 300"):
        read(save(with_line(text, 300, line)))


def test_a_spreadsheet_total_is_no_sample(save):
    text = openbci(named=True) + ",,,,\nTotal, 9, 9, 9, 9, 1, 1, 1, 12:00:03, 1709640003000\n"
    recording = read(save(text))
    assert_allclose(recording.samples(), EEG)
    assert warned(recording, "Line 506 is a summary")


def test_a_muse_export_gives_four_electrodes_and_its_blinks(save):
    rows = ["TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,HSI_TP9,Elements"]
    for n, row in enumerate(EEG.T):
        time = (NOON + timedelta(seconds=n / 256)).isoformat(" ", "milliseconds")
        rows += [f"{time},,,,,,,,/muse/elements/blink"] * (n == 128)
        rows.append(f"{time},0.5,{','.join(map(str, row))},800.5,1")
    recording = read(save("\n".join(rows)))
    assert (recording.channels, recording.rate) == (["TP9", "AF7", "AF8", "TP10"], 256)
    assert recording.annotations == [(0.5, 0, "/muse/elements/blink")]
    assert not warned(recording, "unit")
    assert_allclose(recording.samples(), EEG)


@pytest.mark.parametrize(
    ("name", "stamp"),
    [
        ("Time (ms)", lambda s: f"{1000 * s:.0f}"),
        ("time", lambda s: f"{1000 * s:.0f}"),
        ("timestamp_us", lambda s: f"{1e6 * s:.0f}"),
        ("timestamps", lambda s: f"{1.6e9 + s:.3f}"),
        ("Zeit", lambda s: f"{45_000 + s / 86_400:.11f}"),
        ("clock", lambda s: f"{NOON + timedelta(hours=12, seconds=s - 1):%H:%M:%S.%f}"),
        ("clock", lambda s: f"{NOON + timedelta(seconds=s - 1):%M:%S.%f}"),
        ("when", lambda s: f"{NOON + timedelta(seconds=s - 1):%m/%d/%Y %I:%M:%S.%f %p}"),
        ("when", lambda s: f"{NOON + timedelta(seconds=s):%Y-%m-%dT%H:%M:%S.%f}+01:00"),
    ],
)
def test_the_rate_comes_from_a_time_column_in_any_form(save, name, stamp):
    recording = read(save(csv_text(EEG, [name, *LABELS], [stamp(n / 250) for n in range(500)])))
    assert (recording.channels, recording.rate, recording.duration) == (LABELS, 250, 2)


@pytest.mark.parametrize("line", ["# fs=1,000", "Sampling rate (Hz);1000", "sampling rate:1 kHz"])
def test_the_rate_comes_from_a_line_above_the_table(save, line):
    assert read(save(f"{line}\n{csv_text(EEG, separator=';')}")).rate == 1000


def test_a_count_of_samples_is_no_clock(save):
    with pytest.raises(UserError, match="--rate"):
        read(save(csv_text(EEG, HEADER, range(500))))


def test_missing_rows_become_blanks_or_a_gap(save):
    lines = PLAIN.split("\n")
    recording = read(save("\n".join(lines[:51] + lines[54:201] + lines[351:])))
    expected = EEG.copy()
    expected[:, 50:53] = expected[:, 200:350] = np.nan
    assert (recording.rate, recording.gaps) == (250, [(0.8, 1.4)])
    assert_allclose(recording.samples(), expected)
    assert_allclose(all_signals(recording, seconds=0.004), np.delete(expected, range(200, 350), 1))


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "inf"])
@pytest.mark.parametrize("row", [0, 100])
def test_a_cell_without_a_value_is_blank_and_shifts_nothing(save, cell, row):
    text = with_line(csv_text(EEG), row + 2, ",".join([cell, *map(str, EEG[1:, row])]))
    expected = EEG.copy()
    expected[0, row] = np.nan
    recording = read(save(text), rate=100)
    assert_allclose(recording.samples(), expected)
    assert warned(recording, "1 cells")


def test_labels_for_learning_are_not_eeg(save):
    rows = [f"{value},{n % 2},{'sz' if 100 <= n < 200 else ''}" for n, value in enumerate(EEG[0])]
    recording = read(save("\n".join(["X1,class,event", *rows])), rate=100)
    assert (recording.channels, recording.annotations) == (["X1"], [(1, 0, "sz")])


def test_a_line_that_a_crash_cut_is_left_out(save):
    recording = read(save(PLAIN[:-18]))
    assert_allclose(recording.samples(), EEG[:, :-1])
    assert warned(recording, "line 501")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (with_line(PLAIN, 2, "0.000,about 1.5,2,3,4"), "line 2.*Fp1.*not a number"),
        (with_line(PLAIN, 400, "1.592,1,2,3"), "line 400.*4 values for 5"),
        (with_line(PLAIN, 400, '1.592,"1,234",2,3,4'), "line 400.*thousands"),
        (with_line(european(PLAIN), 400, "1,592;1.234;2;3;4"), "line 400.*thousands"),
        (PLAIN.replace(".", ","), "line 2.*decimal commas"),
        (csv_text(EEG, HEADER, np.arange(500)[::-1] / 250), "backwards"),
        (csv_text(EEG.T, None), "rows seem to be channels"),
        (csv_text(eeg(3, 2000), None), "limit is 1024"),
        ("1," * 1_000_000, "line 1.*over 1 MB"),
        ("time,C3\n", "no rows of numbers"),
        ("Sample Index, EXG Channel 0, EXG Channel 1\n", "no rows of numbers"),
        (with_line(PLAIN, 2, "0.000,1.5"), "line 2"),
        (re.sub(r"-([\d.]+)", r"(\1)", csv_text(EEG, None)), "not a number"),
        ("onset,duration\n1.5,2\n4,1\n", "lists events"),
        (csv_text(EEG[:2], ["ECG", "Resp"]), "no EEG channel"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_doubtful_file_is_refused_with_its_cause(save, content, cause):
    with pytest.raises(UserError, match=cause):
        read(save(content), rate=250)


def test_memory_does_not_grow_with_the_file(save):
    def peak(repeats):
        path = save("C3,C4\n" + csv_text(eeg(1000, 2), None, digits=30) * repeats)
        tracemalloc.start()
        count = sum(block.samples.shape[1] for block in read(path, rate=100).blocks())
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert count == 1000 * repeats
        return most

    assert peak(150) < peak(20) + 300_000


def test_a_real_openbci_file_reads_as_in_numpy(real_eeg):
    recording = read(real_eeg / "formats" / "openbci_v6_blinks_jaw_alpha.txt")
    theirs = np.loadtxt(recording.path, delimiter=",", skiprows=5, usecols=range(1, 9)).T
    assert (recording.rate, theirs.shape) == (250, (8, 22_490))
    assert_array_equal(recording.samples(), theirs)


def test_every_bonn_set_keeps_its_values_as_text(real_eeg, save):
    with np.load(real_eeg / "bonn" / "bonn.npz") as sets:
        loudest = [sets[name][sets[name].std(axis=1).argmax()] for name in "ABCDE"]
    for segment in loudest:
        path = save("\r\n".join(map(str, segment)), "Z001.txt")
        assert_array_equal(read(path, rate=173.61).samples()[0], segment)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("page", [2**18, 997])
def test_a_quoted_note_may_hold_line_breaks(save, monkeypatch, separator, page):
    monkeypatch.setattr(pages, "_PAGE_CHARACTERS", page)
    note = '"jerks, ""left"" arm\r\n1,2,3\n\nthen still"'
    rows = [["C3", "C4", "note"]]
    rows += [[f"{a:.2f}", f"{b:.2f}", note * (n % 7 == 3)] for n, (a, b) in enumerate(EEG[:2].T)]
    rows[2][2] = 'a 5" lead'
    text = "".join(separator.join(row) + "\n" for row in rows)
    recording = read(save(text), rate=100)
    assert_allclose(recording.samples(), EEG[:2])
    assert len(recording.annotations) == 72
    assert recording.annotations[-1] == (4.93, 0, 'jerks, "left" arm 1,2,3  then still')
    with pytest.raises(UserError, match=f"line {text.count(chr(10)) + 1}: 'x'"):
        read(save(f"{text}x{separator}1\n"), rate=100)


@pytest.mark.parametrize(
    "title",
    [
        "title:a, recorded:01.01.20 10.00.00, sampling:128, labels:{}, chan:6, units:emotiv",
        "# fs = 128\n# channels: {}\n# recorded on the ward",
    ],
)
def test_names_may_be_listed_in_a_title(save, title):
    values = np.vstack([np.arange(500) % 129, np.zeros(500), EEG])
    head = title.format(" ".join(["COUNTER", "INTERPOLATED", *LABELS]))
    recording = read(save(f"{head}\n{csv_text(values, None)}"))
    assert (recording.channels, recording.rate) == (LABELS, 128)
    assert_allclose(recording.samples(), EEG)


@pytest.mark.parametrize(("width", "count", "step"), [(15, 4, 1), (24, 8, 1), (32, 16, 2)])
def test_brainflow_gives_the_eeg_of_each_board(save, width, count, step):
    values = eeg(channels=width)
    values[0], values[-2:] = np.arange(500) * step % 256, 0
    values[-2] = 1.6e9 + np.arange(500) / 250
    recording = read(save(csv_text(values, None, separator="\t", digits=6)))
    assert (recording.rate, recording.channels[-1]) == (250, f"Ch{count}")
    assert_allclose(recording.samples(), values[1 : count + 1])


@pytest.mark.parametrize("head", ["%OpenBCI SD Convert", "n,Fp1,Fp2,C3,C4,AccX,AccY,AccZ"])
def test_only_some_rows_may_have_the_motion(save, head):
    rows = csv_text(EEG, None, np.arange(500) % 256).split()
    rows = [row + ",0.004,0.91,0.404" * (n % 10 == 8) for n, row in enumerate(rows)]
    recording = read(save("\n".join([head, *rows])), rate=250)
    assert_allclose(recording.samples(), EEG)
    assert not warned(recording, "no value")
    rows[300] += ",5"
    with pytest.raises(UserError, match="line 302"):
        read(save("\n".join([head, *rows])), rate=250)


def test_rows_that_a_counter_shows_to_be_lost_are_reported(save):
    rows = csv_text(EEG, ["Sample Index", *LABELS], np.arange(500) % 256).split("\n")
    assert not warned(read(save("\n".join(rows)), rate=250), "skips")
    assert warned(read(save("\n".join(rows[:90] + rows[99:])), rate=250), "skips in 1 places")
