import numpy as np
import pytest
import pyxdf
from numpy.testing import assert_allclose, assert_array_equal

from ictalwatch import read
from ictalwatch.errors import UserError
from tests.recordings.writers import (
    BOUNDARY,
    LABELS,
    all_signals,
    eeg,
    warned,
    xdf_bytes,
    xdf_chunk,
    xdf_chunks,
    xdf_header,
    xdf_marker_header,
    xdf_offset,
    xdf_samples,
)

EEG = eeg()
STAMPS = list(1000 + np.arange(500) / 100)
CHUNKS = xdf_chunks(1, STAMPS, EEG)


def test_the_eeg_is_chosen_and_markers_land_on_its_clock(save):
    content = xdf_bytes(
        xdf_header(3, "motion", "Accelerometer"),
        xdf_marker_header(2, rate=1000),
        xdf_header(4, "codes", "Markers", 0, [], 1, format="int32"),
        xdf_header(1),
        *(xdf_offset(1, 1000, -900), xdf_offset(2, 7, 95)),
        *xdf_chunks(3, STAMPS, EEG / 100),
        *CHUNKS,
        xdf_samples(2, [7.5], ["Anfall ü"]),
        xdf_samples(4, [101.0], np.array([[7]], "<i4")),
    )
    recording = read(save(content, "made.xdf"))
    assert (recording.channels, recording.rate, recording.duration) == (LABELS, 100, 5)
    assert recording.annotations == [(1, 0, "7"), (2.5, 0, "Anfall ü")]
    assert_array_equal(all_signals(recording, seconds=0.37), EEG)
    assert warned(recording, "Not read: 3 'motion'")


@pytest.mark.parametrize("kind", ["int8", "int16", "int32", "int64", "float32"])
@pytest.mark.parametrize("stamped_every", [1, 7, 500])
def test_every_number_type_reads_as_in_pyxdf(save, kind, stamped_every):
    stamps = [None if n % stamped_every else stamp for n, stamp in enumerate(STAMPS)]
    chunks = xdf_chunks(1, stamps, EEG.astype(kind))
    path = save(xdf_bytes(xdf_header(1, format=kind), *chunks), "made.xdf")
    assert_array_equal(read(path).samples(), pyxdf.load_xdf(path)[0][0]["time_series"].T)


def test_one_long_chunk_is_read_in_pieces(save):
    values = eeg(700, 256)
    chunk = xdf_samples(1, list(np.arange(700) / 100), values)
    recording = read(save(xdf_bytes(xdf_header(1, labels=[], width=256), chunk)))
    assert_array_equal(recording.samples(1, 6), values[:, 100:600])


def test_two_eeg_streams_need_a_choice(save):
    second = [xdf_header(2, "other"), *xdf_chunks(2, STAMPS, -EEG)]
    path = save(xdf_bytes(xdf_header(1), *CHUNKS, *second))
    for select in (None, "absent"):
        with pytest.raises(UserError, match=r"--select.*1 'amp'.*2 'other'"):
            read(path, select=select)
    for select in ("2", "OTHER"):
        assert_array_equal(read(path, select=select).samples(), -EEG)


def test_too_few_labels_are_not_used(save):
    recording = read(save(xdf_bytes(xdf_header(1, labels=LABELS[:3], width=4), *CHUNKS)))
    assert recording.channels == ["Ch1", "Ch2", "Ch3", "Ch4"]
    assert warned(recording, "describes 3")


def test_markers_stop_at_their_limit(save):
    markers = xdf_samples(2, [1001.0] * 1000, ["a"] * 1000) * 101
    recording = read(save(xdf_bytes(xdf_header(1), xdf_marker_header(2), *CHUNKS, markers)))
    assert len(recording.annotations) == 100_000
    assert warned(recording, "limit")


def test_a_file_cut_at_any_byte_gives_its_whole_chunks(save):
    head, footer = xdf_bytes(xdf_header(1)), xdf_chunk(6, b"<info></info>", 1)
    content, size = head + b"".join(CHUNKS) + footer, len(CHUNKS[0])
    last = len(content) - len(footer)
    cuts = [*range(last - size + 1, last - size + 24), last - 1, *range(last + 1, len(content))]
    for cut in [*cuts, *range(len(head) + size + 1, last, 997)]:
        recording, whole = read(save(content[:cut])), (cut - len(head)) // size
        assert_array_equal(recording.samples(), EEG[:, : 50 * whole])
        assert warned(recording, f"recovers {whole / 2:g} s")


def test_reading_resumes_after_damage_and_keeps_the_gap(save):
    broken = b"\x07" + CHUNKS[3][1:] + xdf_chunk(5, BOUNDARY)
    recording = read(save(xdf_bytes(xdf_header(1), *CHUNKS[:3], broken, *CHUNKS[4:])))
    assert (recording.gaps, recording.duration) == ([(1.5, 2)], 5)
    assert_array_equal(recording.samples(2), EEG[:, 200:])


@pytest.mark.parametrize(
    ("chunks", "cause"),
    [
        ([xdf_header(1), xdf_samples(1, STAMPS[:5], EEG[:, :5], 2**32 - 1)], "no stream"),
        ([xdf_header(1, width=2**30), *CHUNKS], "no stream"),
        ([xdf_header(1), b"\x08" + b"\xff" * 7 + b"\x0f\x03\0"], "no stream"),
        ([xdf_header(1, width=2000), xdf_samples(1, [0.0], eeg(1, 2000))], "limit is 1024"),
        ([xdf_header(1, name="x" * 2**20)], "limit of 1 MB"),
        ([xdf_header(n) for n in range(300)], "over 256 streams"),
        ([xdf_marker_header(1), xdf_samples(1, [0.0], ["a"])], "no stream"),
        ([xdf_header(1, type="Accelerometer"), *CHUNKS], "no streams of EEG"),
    ],
)
def test_an_unusable_file_names_its_fault(save, chunks, cause):
    with pytest.raises(UserError, match=cause):
        read(save(xdf_bytes(*chunks)))


@pytest.mark.parametrize(
    ("name", "shape", "rate", "markers"),
    [
        ("minimal", (3, 9), 10, 9),
        ("empty_streams", (1, 10), 1, 1),
        ("clock_resets", (8, 27_815), 100, 175),
    ],
)
def test_foreign_files_read_as_in_pyxdf(real_eeg, name, shape, rate, markers):
    recording = read(real_eeg / "formats" / f"{name}.xdf")
    streams, _ = pyxdf.load_xdf(recording.path, dejitter_timestamps=False)
    (theirs,) = [each for each in streams if np.shape(each["time_series"]) == shape[::-1]]
    (notes,) = [each for each in streams if np.shape(each["time_series"]) == (markers, 1)]
    assert recording.rate == rate
    assert_array_equal(all_signals(recording), theirs["time_series"].T)
    assert [note.text for note in recording.annotations] == [row[0] for row in notes["time_series"]]
    times = np.hstack([b.time + np.arange(b.samples.shape[1]) / rate for b in recording.blocks()])
    expected = notes["time_stamps"] + np.interp(
        notes["time_stamps"], theirs["time_stamps"], times - theirs["time_stamps"]
    )
    assert_allclose([note.onset for note in recording.annotations], expected, atol=0.03)


def test_labels_are_found_where_neuroelectrics_puts_them(save):
    header = xdf_header(1).replace(b"<channels>", b" " * 10).replace(b"</channels>", b" " * 11)
    recording = read(save(xdf_bytes(header, *xdf_chunks(1, list(np.arange(500) / 100), eeg()))))
    assert (recording.channels, recording.warnings) == (LABELS, [])
