import subprocess
import sys
import tracemalloc
from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import ictalwatch
from ictalwatch import Analysis, UserError, analyze, read, what_if
from tests.harness import run, write_edf
from tests.signals import APEN_DROP, LABELS, noise, with_rhythm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
DATE = datetime(2026, 3, 1, 8, tzinfo=UTC)


@pytest.fixture(scope="module")
def clean(patient):
    return analyze(patient[1], 250, patient[0])


def times_of(result):
    return [(one.rule, one.onset, one.raised, one.ended) for one in result.alarms]


def assert_alike(result, expected):
    assert times_of(result) == times_of(expected) != []
    pd.testing.assert_frame_equal(result.measures, expected.measures, atol=1e-6)


def test_a_path_gives_the_table_and_the_events_that_the_command_writes(tmp_path, patient):
    file = write_edf(tmp_path / "night.edf", patient[1], 250, patient[0])
    run("analyze", file, "--out", tmp_path, "--every", 0.5).check_returncode()

    result = analyze(file, every=0.5)

    written = pd.read_csv(tmp_path / "measures.csv")
    pd.testing.assert_frame_equal(result.measures, written, rtol=0, atol=6e-7)
    (event,) = pd.read_csv(tmp_path / "events.tsv", sep="\t").itertuples()
    (alarm,) = result.alarms
    assert (alarm.onset, alarm.raised, alarm.ended) == pytest.approx(
        (event.onset, event.raised, event.onset + event.duration), abs=0.006
    )
    assert_alike(analyze(mne.io.read_raw_edf(file, verbose="error"), every=0.5), result)


def test_the_alarms_are_those_that_what_if_gives(patient, clean):
    recording = read(patient[1], 250, labels=patient[0])

    assert times_of(analyze(recording)) == times_of(clean)
    assert [
        (one.rule, one.onset, one.raised, one.ended)
        for one in what_if(recording, Analysis(), Analysis()).kept
    ] == times_of(clean)


def test_a_raw_in_volts_is_its_array_in_microvolts_and_is_left_as_it_was(raw, clean):
    before = raw.get_data()

    assert_alike(analyze(raw), clean)
    np.testing.assert_array_equal(raw.get_data(), before)


def test_a_raws_types_and_bad_channels_decide_what_is_analysed(raw, tmp_path):
    raw.crop(0, 20).rename_channels({"ECG": "Oz", "O1": "X", "O2": "LAH1"})
    raw.set_channel_types({"Fp1": "eog", "X": "stim", "LAH1": "seeg"}, on_unit_change="ignore")
    raw.set_channel_types({"Fp2": "misc"}, on_unit_change="ignore").info["bads"] = ["C3"]
    raw.save(tmp_path / "night_raw.fif", fmt="double", verbose="error")

    with pytest.warns(UserWarning, match="marked bad: C3"):
        result, saved = analyze(raw), analyze(tmp_path / "night_raw.fif")

    assert set(raw.ch_names) - set(result.channels) == {"Fp1", "Fp2", "X", "Oz", "C3"}
    assert np.isfinite(result.values["heart_rate"][:, -1]).all()
    pd.testing.assert_frame_equal(saved.measures, result.measures)
    assert analyze(raw, channels=["C3", "C4"]).channels == ["C3", "C4"]
    raw.info["bads"] = raw.ch_names
    with pytest.raises(UserError, match=r"every EEG channel as bad\. Choose some with channels="):
        analyze(raw)


@pytest.mark.parametrize("date", [DATE, None])
def test_annotations_land_on_the_seizure_in_a_cropped_raw(raw, date):
    raw.set_meas_date(date).crop(12, 75)

    result = analyze(raw)

    (alarm,) = result.alarms
    assert (alarm.onset, alarm.ended) == (pytest.approx(50 - 12, abs=6), None)
    # Adding needs the same origin as the Raw's own.
    raw.set_annotations(raw.annotations + result.annotations())
    ((sample, _, _),), names = mne.events_from_annotations(raw, verbose="error")
    assert list(names) == ["seizure"]
    assert sample / 250 == pytest.approx(12 + alarm.onset, abs=0.004)
    assert raw.annotations.duration == pytest.approx([result.duration - alarm.onset])


def test_a_bad_span_hides_a_seizure_only_if_asked_to(raw, clean):
    raw.set_annotations(mne.Annotations([48], [36], ["BAD_muscle"]))

    with pytest.warns(UserWarning, match="36 s are annotated as bad"):
        assert times_of(analyze(raw)) == times_of(clean)
    with pytest.warns(UserWarning, match="Often left out"):
        rejected = analyze(raw, reject_by_annotation=True)

    assert len(rejected.annotations()) == 0
    (_, until), (since, _) = rejected.analysed
    assert until < 51 < 84 < since


def test_volts_as_microvolts_and_the_reverse_are_corrected_aloud(patient, raw, clean):
    labels, samples = patient

    assert_alike(analyze(samples * 1e-3, 250, labels, unit="mV"), clean)
    with pytest.warns(UserWarning, match="It is read as V; unit=… sets another"):
        assert_alike(analyze(raw.get_data(), 250, labels), clean)
    with pytest.warns(UserWarning, match="It is read as uV"):
        assert_alike(analyze(mne.io.RawArray(samples, raw.info, verbose="error")), clean)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        analyze(samples[:, :2500] * 1e-3, 250, labels)
    assert 'millivolts: use unit="mV"' in str(caught[0].message)
    assert "says nothing about seizures" in str(caught[-1].message)


def test_whole_numbers_lists_masks_and_one_channel_are_arrays_too():
    eeg = noise(8).round()
    expected = analyze(eeg, 256, LABELS).table

    for alike in (eeg.astype(np.int16), eeg.tolist(), np.asfortranarray(eeg), pd.DataFrame(eeg)):
        np.testing.assert_array_equal(analyze(alike, 256, np.array(LABELS)).table, expected)
    assert analyze(eeg[0], 256, "C3").channels == ["C3"]
    assert analyze(eeg, 256, "F3,-,F4,EKG").channels == ["F3", "F4"]
    masked = np.ma.array(eeg, mask=np.arange(eeg.size).reshape(eeg.shape) == 1500)
    assert np.isnan(analyze(masked, 256, LABELS).values["apen"][:2, 52]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (noise(5).T, {"rate": 256}, "array.T"),
        (noise(2).T, {"rate": 256, "labels": LABELS}, "array.T"),
        (noise(5), {}, "rate=256"),
        (noise(5), {"rate": 20}, "needs 100 to 5000 Hz"),
        (noise(5), {"rate": -1}, "Give rate=… in hertz"),
        (noise(5), {"rate": 256, "labels": ["C3"]}, "1 labels for an array of 4"),
        (noise(5), {"rate": 256, "unit": "tesla"}, "Give unit=… as uV"),
        (noise(5), {"rate": 256, "every": -1}, "every is -1"),
        (noise(5), {"rate": 256, "analysis": {"rule": []}}, "Did you mean 'rules'"),
        (noise(5), {"rate": 256, "analysis": "settings.toml"}, "Give an Analysis"),
        (noise(5), {"rate": 256, "reject_by_annotation": True}, "for an MNE Raw"),
        (noise(5).reshape(2, 2, -1), {"rate": 256}, "epochs"),
        (noise(0), {"rate": 256}, "no samples"),
        (noise(5) * 1j, {"rate": 256}, "holds complex128"),
        ([[1.0, 2.0], [1.0]], {"rate": 256}, "different lengths"),
        (None, {}, "of type NoneType"),
        ("missing.edf", {}, "does not exist"),
        (read(noise(5), 256), {"labels": LABELS}, "has been read already"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(source, options, words):
    with pytest.raises(UserError, match=words):
        analyze(source, **options)


def test_epochs_are_refused(raw):
    with pytest.raises(UserError, match="of type Epochs"):
        analyze(mne.make_fixed_length_epochs(raw, verbose="error"))


def test_a_long_recording_is_not_copied_and_one_too_long_is_refused_at_once():
    eeg = noise(240, 1000).astype(np.float32)
    analyze(eeg[:, :9000], 1000, LABELS)
    tracemalloc.start()
    result = analyze(eeg, 1000, LABELS, every=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert peak < 2 * eeg.nbytes
    assert np.shares_memory(result.measures["apen"].to_numpy(), result.table)
    month = np.broadcast_to(noise(1, channels=1)[:, :1], (4, 30 * 86400 * 256))
    with pytest.raises(UserError, match=r"720.0 h .* every=1, which changes no alarm"):
        analyze(month, 256, LABELS)


def test_the_summary_gives_the_alarms_and_keeps_names_as_text():
    eeg = with_rhythm(noise(60), 35, 60)

    result = analyze(eeg, 256, "<b>,a&b,Ch3,Ch4", analysis=APEN_DROP)

    assert repr(result).startswith("The array: 1 seizure in ")
    assert f"raised at {result.alarms[0].raised:.1f} s" in repr(result)
    assert "<td>not seen</td><td>&lt;b&gt;, a&amp;b, Ch3, Ch4</td>" in result._repr_html_()


def test_the_plot_shows_the_alarm_and_each_measure_by_channel(clean):
    figure = clean.plot(["apen", "aeeg"])
    figure.canvas.draw()
    pyplot.close(figure)

    top, apen, *_ = figure.axes
    (span,) = [one for one in top.patches if one.get_label() == "Seizure"]
    assert span.get_x() == clean.alarms[0].onset
    np.testing.assert_allclose(
        apen.images[0].get_array().filled(np.nan)[:, : len(clean.times)], clean.values["apen"]
    )
    assert [one.get_text() for one in apen.get_yticklabels()] == clean.channels
    with pytest.raises(UserError, match="Did you mean 'apen'"):
        clean.plot("apne")


def test_a_recording_too_short_for_a_hop_still_has_a_table_a_summary_and_a_plot():
    with pytest.warns(UserWarning, match="says nothing about seizures"):
        result = analyze(noise(0.05), 256, LABELS)

    assert (len(result.measures), len(result.annotations())) == (0, 0)
    assert "says nothing about seizures" in repr(result)
    pyplot.close(result.plot())


@pytest.mark.parametrize(("method", "module"), [("plot", "matplotlib"), ("annotations", "mne")])
def test_a_missing_extra_gets_the_install_command(clean, monkeypatch, method, module):
    monkeypatch.setitem(sys.modules, module, None)

    with pytest.raises(UserError, match=f"needs {module}.*pip install"):
        getattr(clean, method)()


def test_nothing_heavy_is_loaded_until_it_is_used():
    code = """
import sys, ictalwatch
print(*sys.modules)
import numpy as np
ictalwatch.Analyzer, ictalwatch.analyze(np.arange(20.0) % 7, 256, "C3").alarms
print(*sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    at_import, after_use = (set(line.split()) for line in done.stdout.splitlines())

    assert not {"numpy", "pydantic"} & at_import
    assert not {"pandas", "mne", "matplotlib"} & after_use
    assert {"analyze", "Analyzer"} < set(dir(ictalwatch))
