import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ictalwatch import read
from ictalwatch.errors import UserError


def stamps(times):
    return [f"+{time}\x14\x14\0".encode() for time in times]


def joined(recording, **options):
    return np.hstack([block.samples for block in recording.blocks(**options)])


def warned(recording, words):
    return any(words in warning for warning in recording.warnings)


def test_a_clean_file_reads_without_warnings(write_edf, sine):
    signals = [sine("EEG T3-REF"), sine("ECG", 1), sine("FP1-F7", 3)]
    recording = read(str(write_edf(signals)))
    assert (recording.channels, recording.rate, recording.duration) == (["T7", "Fp1-F7"], 100, 10)
    assert recording.start.isoformat() == "2021-03-02T04:05:06"
    assert recording.gaps == recording.annotations == recording.warnings == []
    assert_allclose(joined(recording), [signal["values"] for signal in signals], atol=0.051)
    assert_array_equal(recording.samples(1.23, 4.56), joined(recording)[[0, 2], 123:456])
    assert recording.samples(9, 99).shape == (2, 100)
    assert recording.samples(99).shape == recording.samples(5, 2).shape == (2, 0)


def test_a_gap_stays_on_the_timeline(write_edf, sine):
    notes = stamps([*range(10), *range(40, 50)])
    notes[15] += "+45\x152.5\x14Anfall ü\x14second\x14\0".encode()
    recording = read(write_edf([sine(seconds=20)], 20, notes))
    assert (recording.duration, recording.gaps) == (50, [(10, 40)])
    assert recording.annotations == [(45, 2.5, "Anfall ü"), (45, 2.5, "second")]
    assert_array_equal(np.flatnonzero(np.isnan(recording.samples()[0])), np.arange(1000, 4000))
    assert_array_equal(recording.samples(39, 42)[:, 100:], joined(recording)[:, 1000:1200])
    blocks = [(b.time, b.samples.shape[1], b.follows_gap) for b in recording.blocks(2, 6)]
    assert blocks == [(2, 600, False), (8, 200, False), (40, 600, True), (46, 400, False)]
    assert next(recording.blocks(start=20)).time == 40


def test_gaps_are_found_in_a_file_marked_continuous(write_edf, sine):
    recording = read(write_edf([sine()], 10, stamps([*range(9), 20.5]), variant="EDF+C"))
    assert recording.gaps == [(9, 20.5)]
    assert warned(recording, "marked continuous")


@pytest.mark.parametrize(
    "times",
    [[0] * 10, [n * 1.001 for n in range(10)], [0, 1, 2, 3, 4, 0, 1, 2, 3, 4], [0, "x"] * 5],
)
def test_a_poor_clock_makes_no_gaps(write_edf, sine, times):
    recording = read(write_edf([sine()], 10, stamps(times)))
    assert (recording.duration, recording.gaps) == (10, [])


def test_a_gap_is_found_after_the_clock_goes_back(write_edf, sine):
    recording = read(write_edf([sine()], 10, stamps([0, 1, 2, 3, 4, 0, 1, 4, 5, 6])))
    assert recording.gaps == [(7, 9)]
    assert warned(recording, "backwards")


def test_times_count_from_the_first_sample(write_edf, sine):
    notes = stamps(np.arange(10) + 0.25)
    notes[0] += b"+2.25\x14caf\xe9\x14\0garbage\0"
    recording = read(write_edf([sine()], 10, notes))
    assert (recording.start.microsecond, recording.annotations) == (250_000, [(2, 0, "café")])
    assert warned(recording, "no readable time")


def test_dummies_are_dropped_and_a_twin_counts_once(write_edf, sine):
    dummies = [sine("-", digital_min=0, digital_max=0)] * 5
    signals = [sine("T8-P8"), *dummies, sine("T8-P8"), sine("C3", 2), sine("C3", 3)]
    recording = read(write_edf(signals))
    assert recording.channels == ["T8-P8", "C3", "C3#2"]
    assert_allclose(recording.samples()[2], signals[-1]["values"], atol=0.051)
    assert all(warned(recording, words) for words in ("placeholders", "twice", "share a name"))


@pytest.mark.parametrize(("unit", "scale"), [("uV", 1), (b"\xb5V", 1), ("mV", 1e-3), ("V", 1e-6)])
def test_every_unit_gives_microvolts(write_edf, sine, unit, scale):
    limits = {"physical_min": f"{-100 * scale:g}", "physical_max": f"{100 * scale:g}"}
    signal = sine(hertz=5, unit=unit, digital_min=-1000, digital_max=1000, **limits)
    recording = read(write_edf([signal]))
    assert recording.samples().max() == pytest.approx(50)
    assert (recording.signals[0].unit, recording.warnings) == ("uV", [])


def test_a_blank_unit_warns_and_can_be_set(write_edf, sine):
    limits = {"physical_min": -3.2768, "physical_max": 3.2767}
    path = write_edf([sine(hertz=5, unit="", **limits)])
    assert warned(read(path), "blank or unknown")
    assert warned(read(path), "read as mV")
    assert read(path).samples().max() == pytest.approx(50)
    assert warned(read(path, unit="uV"), "probably in millivolts")
    assert read(path, unit="mV").samples().max() == pytest.approx(50)


def test_a_given_unit_fills_blanks_before_it_overrules_the_file(write_edf, sine):
    mixed = read(write_edf([sine("C3", 5), sine("C4", 5, unit="")]), unit="mV")
    assert_allclose(mixed.samples().max(axis=1), [50, 50_000])
    mislabelled = read(write_edf([sine(hertz=5, unit="mV")]), unit="uV")
    assert mislabelled.samples().max() == pytest.approx(50)
    assert warned(mislabelled, "says otherwise")


def test_a_signal_in_another_unit_is_not_eeg(write_edf, sine):
    recording = read(write_edf([sine(), sine("X1", unit="mmHg")]))
    assert (recording.channels, recording.signals[1].unit) == (["C3"], "mmHg")


@pytest.mark.parametrize("claimed", [-1, 0, 3, 99_999_999, ""])
def test_an_unfinished_file_gives_its_whole_records(write_edf, sine, claimed):
    path = write_edf([sine()], claimed=claimed)
    os.truncate(path, path.stat().st_size - 33)
    recording = read(path)
    assert_allclose(recording.samples()[0], sine()["values"][:900], atol=0.051)
    assert warned(recording, "unfinished")
    assert warned(recording, "cut inside a record")


@pytest.mark.parametrize(
    "fields",
    [
        {"version": "MyAmp"},
        {"seconds": "1,000"},
        {"count": b"1\0zz"},
        {"header_bytes": 256},
        {"padding": 100},
        {"date": "2/3/21", "time": "4:05:06"},
        {"date": "00.00.00"},
        {"patient": b"M\xfcller"},
    ],
    ids=str,
)
def test_a_header_that_bends_the_standard_reads_the_same(write_edf, sine, fields):
    signal = sine(physical_max="3276,7", per_record="100.0")
    assert_allclose(read(write_edf([signal], **fields)).samples()[0], signal["values"], atol=0.051)


def test_an_inverted_range_inverts_the_signal(write_edf, sine):
    signal = sine(physical_min=3276.8, physical_max=-3276.7)
    assert_allclose(read(write_edf([signal])).samples()[0], -signal["values"], atol=0.051)


def test_a_rate_is_taken_only_where_the_file_has_none(write_edf, sine):
    assert warned(read(write_edf([sine()]), rate=50), "50 Hz is ignored")
    path = write_edf([sine()], seconds=0)
    with pytest.raises(UserError, match="--rate"):
        read(path)
    assert read(path, rate=50).duration == 20


@pytest.fixture
def mixed_rates(write_edf, sine):
    trigger = np.zeros(10_000)
    trigger[3333] = 7
    signals = [
        sine("C3"),
        sine("C4", 2),
        sine("ECG", 7, rate=256),
        sine("EMG", 60, rate=256),
        sine("Pz", 7, rate=30),
        {"label": "SpO2", "unit": "%", "values": np.repeat([99.0, 80], 5)},
        {"label": "Trigger", "values": trigger},
    ]
    return read(write_edf(signals))


def test_other_rates_arrive_without_alias_delay_or_lost_pulses(mixed_rates):
    reference, _, faster, too_fast, slower, spo2, trigger = joined(mixed_rates)
    assert [signal.rate for signal in mixed_rates.signals] == [100, 100, 256, 256, 30, 1, 1000]
    inner = slice(110, -110)
    assert_allclose(faster[inner], reference[inner], atol=0.15)
    assert_allclose(slower[inner], reference[inner], atol=0.15)
    assert np.abs(too_fast[inner]).max() < 0.1
    assert_allclose(spo2, np.repeat([99, 80], 500))
    assert np.flatnonzero(trigger > 6.9).tolist() == [333]


@pytest.mark.parametrize("seconds", [0.03, 0.37, 3])
def test_resampling_does_not_depend_on_the_block_size(mixed_rates, seconds):
    assert_array_equal(joined(mixed_rates, start=7, seconds=seconds), joined(mixed_rates)[:, 700:])


def test_resampling_does_not_reach_across_a_gap(write_edf, sine):
    step = {"label": "ECG", "values": np.repeat([0.0, 100], 1000)}
    recording = read(write_edf([sine(), step], 10, stamps([*range(5), *range(8, 13)])))
    assert_allclose(joined(recording)[1], np.repeat([0, 100], 500), atol=1e-9)


def test_very_long_records_are_read_in_slices(write_edf, sine):
    signals = [sine("C3", seconds=6000), sine("C4", 3, seconds=6000)]
    recording = read(write_edf(signals, records=2, seconds=3000))
    expected = [signal["values"][299_900:300_100] for signal in signals]
    assert_allclose(recording.samples(2999, 3001), expected, atol=0.051)


def test_memory_does_not_grow_with_the_file(write_edf, sine):
    path = write_edf([sine("C3"), sine("C4")], claimed=-1)
    os.truncate(path, 768 + 400 * 20_000)
    tracemalloc.start()
    count = sum(block.samples.shape[1] for block in read(path).blocks(seconds=30))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == 2_000_000
    assert peak < 1_000_000


def test_annotations_stop_at_their_limit(write_edf, sine):
    notes = [stamp + b"+1\x14" + b"a\x14" * 11_000 for stamp in stamps(range(10))]
    recording = read(write_edf([sine()], 10, notes))
    assert len(recording.annotations) == 100_000
    assert warned(recording, "limit")


def test_a_huge_gap_is_refused_in_memory_and_skipped_in_blocks(write_edf, sine):
    recording = read(write_edf([sine()], 10, stamps([*range(9), 900_000_000])))
    assert joined(recording).shape == (1, 1000)
    with pytest.raises(UserError, match="blocks"):
        recording.samples()


@pytest.mark.parametrize(
    ("signal", "fields", "cause"),
    [
        ({}, {"count": 9999}, "limit is 1024"),
        ({}, {"count": 500}, "ends inside its header"),
        ({}, {"count": "x"}, "number of signals"),
        ({"per_record": 99_999_999}, {}, "not one whole record"),
        ({"per_record": -1}, {}, "signal 1"),
        ({"label": "ECG"}, {}, "no EEG channel"),
    ],
)
def test_an_unusable_header_names_its_fault(write_edf, sine, signal, fields, cause):
    with pytest.raises(UserError, match=cause):
        read(write_edf([sine(**signal)], **fields))


def test_a_wrong_path_or_option_is_explained(tmp_path):
    (tmp_path / "empty.edf").touch()
    (tmp_path / "text.edf").write_bytes(bytes(range(256)))
    (tmp_path / "bare").mkdir()
    for name, options, cause in [
        ("bare", {}, "a folder"),
        ("absent.edf", {}, "does not exist"),
        ("empty.edf", {}, "is empty"),
        ("text.edf", {}, "not an EDF"),
        ("text.edf", {"unit": "amps"}, "uV, mV or V"),
        ("text.edf", {"rate": -1}, "in hertz"),
    ]:
        with pytest.raises(UserError, match=cause):
            read(tmp_path / name, **options)


def test_a_file_that_shrinks_while_open_is_reported(write_edf, sine):
    recording = read(write_edf([sine()]))
    os.truncate(recording.path, 1000)
    with pytest.raises(UserError, match="shorter"):
        recording.samples()


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_gives_a_result_or_a_user_error(write_edf, sine, seed):
    notes = [stamp + b"+1\x151\x14a\x14\0" for stamp in stamps([0, 1, 2, 5, 6])]
    signals = [sine("C3", rate=20, seconds=5), sine("ECG", rate=30, seconds=5)]
    path = write_edf(signals, 5, notes)
    clean, rng = path.read_bytes(), np.random.default_rng(seed)
    numeric = [168, 176, 184, 236, 244, 252, *range(544, 664, 8), *range(904, 928, 8)]
    words = [b"0", b"-1", b"99999999", b"1e-320", b"1e29", b"nan", b"inf", b"", b"0.5", b"1", b"7"]
    results = 0
    for _ in range(150):
        data = bytearray(clean)
        for _ in range(rng.integers(1, 4)):
            at, how = rng.integers(len(data) + 1), rng.integers(6)
            if how == 0:
                del data[at:]
            elif how == 1:
                data = data[:at] + data[at:][::-1]
            elif how == 2:
                data[at : at + 4] = rng.bytes(rng.integers(6))
            else:
                at = rng.choice(numeric)
                data[at : at + 8] = words[rng.integers(len(words))].ljust(8)
        path.write_bytes(data)
        try:
            recording = read(path)
        except UserError:
            continue
        results += 1
        assert np.isfinite(joined(recording)).all()
        assert len(recording.samples(0, 10)) == len(recording.channels)
        assert all(np.isfinite(note.onset) for note in recording.annotations)
    assert 20 < results < 150


def test_importing_loads_neither_scipy_nor_numba():
    script = (
        "import sys, ictalwatch.recordings.simulator; print({'scipy', 'numba'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
