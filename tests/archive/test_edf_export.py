import tracemalloc
from datetime import UTC, datetime

import mne
import numpy as np
import pyedflib
import pytest

from ictalwatch import read
from ictalwatch.archive import Archive
from ictalwatch.archive.edf_export import GAP, export_edf
from ictalwatch.recordings import Annotation
from ictalwatch.ward.records import Patient
from tests.archive.stays import T0, record, writer_for
from tests.signals import noise

START = datetime(2027, 1, 15, 8, 0, 1, 250_000, UTC)


def exported(folder, *arguments, **options):
    export = export_edf(Archive(folder).recording(T0, T0 + 1e5), *arguments, **options)
    path = folder / "out.edf"
    assert path.write_bytes(b"".join(export)) == export.size
    return path


def by_mne(path):
    raw = mne.io.read_raw_edf(path, verbose="error")
    notes = zip(
        raw.annotations.onset, raw.annotations.duration, raw.annotations.description, strict=True
    )
    return raw.ch_names, raw.info["sfreq"], raw.get_data() * 1e6, list(notes)


def by_pyedflib(path):
    with pyedflib.EdfReader(str(path)) as file:
        samples = np.array([file.readSignal(row) for row in range(file.signals_in_file)])
        notes = list(zip(*file.readAnnotations(), strict=True))
        return file.getSignalLabels(), file.getSampleFrequency(0), samples, notes


def by_ourselves(path):
    recording = read(path)
    return recording.channels, recording.rate, recording.samples(), recording.annotations


def rounded(notes):
    return sorted((round(onset, 3), round(length, 3), str(text)) for onset, length, text in notes)


READERS = pytest.mark.parametrize("reader", [by_mne, by_pyedflib, by_ourselves])


@READERS
@pytest.mark.parametrize("rate", [256, 173.61, 1000 / 3, 2048.0001])
def test_samples_rate_and_annotations_come_back(tmp_path, reader, rate):
    eeg = noise(12, rate) + np.array([[0], [-3e5], [12345.678], [0]])
    eeg[3] = -7.25
    record(writer_for(tmp_path, rate=rate), T0, eeg, rate, 1000)
    notes = [Annotation(n / 8, 0.5, f"Lorazépam {n} 毫克") for n in range(60)]

    names, read_rate, samples, read_notes = reader(exported(tmp_path, notes, start=START))

    assert names == ["F3", "C3", "F4", "C4"]
    assert read_rate == pytest.approx(rate, rel=1e-8)
    np.testing.assert_allclose(samples[:, : eeg.shape[1]], eeg, rtol=0, atol=0.002)
    assert rounded(note for note in read_notes if note[2] != GAP) == rounded(notes)


@READERS
def test_gaps_and_missing_samples_keep_their_place_and_are_annotated(tmp_path, reader):
    eeg, writer = noise(4), writer_for(tmp_path)
    later = eeg[:, :640].copy()
    later[1:3, 256:384] = np.nan
    record(writer, T0, eeg)
    record(writer, T0 + 7, later)

    _, _, samples, notes = reader(exported(tmp_path, span=(-1, 9.5)))

    blank = np.zeros((4, 256))
    expected = np.hstack([blank, eeg, blank, blank, blank, np.nan_to_num(later), blank[:, :128]])
    np.testing.assert_allclose(samples, expected, rtol=0, atol=0.002)
    assert rounded(notes) == [
        (0, 1, GAP),
        (5, 3, GAP),
        (9, 0.5, "BAD_missing C3 F4"),
        (10.5, 0.5, GAP),
    ]


@READERS
def test_names_that_are_not_ascii_survive_in_annotations(tmp_path, reader):
    record(writer_for(tmp_path, labels=["Schläfe", "导联", "电极", "x" * 30]), T0, noise(2))
    hostile = [Annotation(1, 0, "a\x14b\x00c\nd" + "é" * 999)]

    names, _, _, notes = reader(exported(tmp_path, hostile, Patient(name="Zoë 王", id="7 a")))

    assert names == ["Schlafe", "Ch2", "Ch3", "x" * 16]
    texts = [text for _, _, text in rounded(notes)]
    assert {"Channel Ch2 is 导联", "Patient: Zoë 王 7 a"} < set(texts)
    assert texts[-1].startswith("a b c dé")


def test_the_header_has_the_patient_the_start_and_whole_trigger_codes(tmp_path):
    signal = np.vstack([noise(2, channels=1), np.arange(512) % 7 * 30, np.full(512, np.nan)])
    record(writer_for(tmp_path, labels=["Cz", "Trigger", "ECG"]), T0, signal)

    path = exported(tmp_path, patient=Patient(name="Zoë Müller", id="4711"), start=START)

    assert read(path).start == START.replace(tzinfo=None)
    with pyedflib.EdfReader(str(path)) as file:
        assert (file.getPatientName(), file.getPatientCode()) == ("Zoe Muller", "4711")
        np.testing.assert_array_equal(file.readSignal(1), signal[1])


def test_a_long_span_streams_in_bounded_memory(tmp_path):
    writer = writer_for(tmp_path)
    record(writer, T0, noise(2))
    record(writer, T0 + 36_000, noise(2))

    tracemalloc.start()
    size = sum(map(len, export_edf(Archive(tmp_path).recording(T0, T0 + 1e5))))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert size > 70e6
    assert peak < 40e6
