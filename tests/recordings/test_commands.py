"""What `info` and `analyze` make of files, from the command line to the results on disk."""

import json

import numpy as np
import pytest
import typer
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from ictalwatch import UserError, read
from ictalwatch.recordings.events import read_events
from ictalwatch.simulator import Event, Simulator
from ictalwatch.simulator.scalp import ELECTRODES
from ictalwatch_service.cli.analyze import analyze
from ictalwatch_service.cli.info import info
from tests.recordings.writers import csv_text, eeg, warned, xdf_bytes, xdf_chunks, xdf_header

COUNT_UV = 0.02235


def run(command, *arguments):
    app = typer.Typer()
    app.command()(command)
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def test_info_shows_what_was_understood_and_assumed(write_edf, sine):
    notes = [f"+{time}\x14\x14\0".encode() for time in [*range(9), 40]]
    notes[0] += b"+40.5\x152\x14fit\x1b[2J\x14\0"
    path = write_edf([sine("EEG T3-REF", 60, 256, unit=""), sine("EKG", 1)], 10, notes)
    facts = json.loads(run(info, path, "--json").stdout)
    assert (facts["duration"], facts["gaps"], facts["mains"]) == (41, [[9, 40]], 60)
    assert facts["annotations"] == [{"onset": 40.5, "duration": 2, "text": "fit\x1b[2J"}]
    channels = [
        [each[key] for key in ("name", "kind", "rate", "unit")] for each in facts["channels"]
    ]
    assert channels == [["T7", "eeg", 256, "uV"], ["EKG", "ecg", 100, "uV"]]
    assert "Microvolts are assumed" in facts["warnings"][0]
    shown = run(info, path)
    assert all(text in shown.stdout for text in ("60 Hz", "EEG T3-REF", "9.000 to 40.000", "fit?"))
    assert "Microvolts are assumed" in shown.stderr


@pytest.fixture(scope="module")
def seizure_uv():
    """In whole counts, so that every form holds the same signal."""
    simulator = Simulator(seed=1, events=[Event("seizure", 60, 30, side="right")])
    return np.round(simulator.read(95 * 256)[: len(ELECTRODES)] / COUNT_UV) * COUNT_UV


def analysed(folder, values, *options):
    np.savez(folder / "eeg.npz", eeg=values, labels=list(ELECTRODES), fs=256)
    run(analyze, folder / "eeg.npz", "--out", folder, "--every", 2, *options)
    table = np.genfromtxt(folder / "measures.csv", delimiter=",", names=True)
    names = [name for name in table.dtype.names if name != "channel"]
    return read_events(folder / "events.tsv"), {name: table[name] for name in names}


@pytest.fixture(scope="module")
def in_microvolts(seizure_uv, tmp_path_factory):
    events, measures = analysed(tmp_path_factory.mktemp("uv"), seizure_uv, "--unit", "uV")
    assert [event.text for event in events] == ["sz"]
    return events, measures


@pytest.mark.parametrize(
    ("convert", "options"),
    [
        (lambda uv: uv / 1e6, []),
        (lambda uv: uv / 1e3, []),
        (lambda uv: uv + np.linspace(-60_000, 60_000, len(uv))[:, None], []),
        (lambda uv: np.round(uv / COUNT_UV) + 2**23, ["--unit", f"{COUNT_UV}uV"]),
    ],
    ids=["volts", "millivolts", "offsets", "counts"],
)
def test_every_scale_gives_the_same_measures_and_alarms(
    seizure_uv, in_microvolts, tmp_path, convert, options
):
    events, measures = analysed(tmp_path, convert(seizure_uv), *options)
    assert events == in_microvolts[0]
    for name, expected in in_microvolts[1].items():
        assert_allclose(measures[name], expected, rtol=2e-3, atol=2e-3, err_msg=name)


def test_counts_of_unknown_size_give_the_same_entropies_and_the_alarm(
    seizure_uv, in_microvolts, tmp_path
):
    (event,), measures = analysed(tmp_path, np.round(seizure_uv / COUNT_UV).astype(np.int32))
    assert event.text == "sz"
    assert event.onset == pytest.approx(in_microvolts[0][0].onset, abs=2)
    for name in ("apen", "sampen", "pe1", "pe5", "renyi", "svd"):
        assert_allclose(measures[name], in_microvolts[1][name], rtol=2e-3, atol=2e-3, err_msg=name)


@pytest.mark.parametrize(
    "labels", [["Cz"], [f"{s}{n}" for s in "ABCDFGOPTHKLMNQU" for n in range(1, 17)]]
)
def test_one_channel_and_256_depth_contacts_are_analysed(save, tmp_path, labels):
    path = save(csv_text(eeg(1000, len(labels)), labels))
    run(analyze, path, "--out", tmp_path, "--rate", 250, "--every", 1)
    rows = [line.split(",") for line in (tmp_path / "measures.csv").read_text().splitlines()]
    assert [row[1] for row in rows[-len(labels) :]] == labels
    assert all(float(row[2]) > 0 for row in rows[-len(labels) :])


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(("unit", "scale"), [("uV", 1), ("mV", 1e-3), ("V", 1e-6)])
@pytest.mark.parametrize("kind", ["csv", "xdf"])
def test_a_50_microvolt_sine_is_that_in_any_unit(save, sine, kind, unit, scale, declared):
    values, unit = scale * sine(hertz=5)["values"][None], unit if declared else ""
    if kind == "csv":
        content = csv_text(values, [f"C3 ({unit})" if unit else "C3"], digits=12)
    else:
        chunks = xdf_chunks(1, list(np.arange(1000) / 100), values)
        content = xdf_bytes(xdf_header(1, labels=["C3"], unit=unit), *chunks)
    recording = read(save(content), rate=100)
    assert recording.samples().max() == pytest.approx(50)
    assert warned(recording, "--unit") != declared


@pytest.mark.parametrize(("stated", "scale"), [("uV", 1e-6), ("V", 1)])
@pytest.mark.parametrize("kind", ["csv", "xdf", "edf"])
def test_a_unit_that_is_a_million_times_out_is_corrected(save, write_edf, kind, stated, scale):
    values = eeg(1000, 1).round(1)
    if kind == "edf":
        limits = {"physical_min": f"{-scale * 3200:g}", "physical_max": f"{scale * 3200:g}"}
        limits |= {"digital_min": -32000, "digital_max": 32000}
        path = write_edf([{"label": "C3", "unit": stated, "values": values[0], **limits}])
    elif kind == "csv":
        path = save(csv_text(scale * values, [f"C3 ({stated})"], digits=12))
    else:
        chunks = xdf_chunks(1, list(np.arange(1000) / 100), scale * values)
        path = save(xdf_bytes(xdf_header(1, labels=["C3"], unit=stated), *chunks))
    recording = read(path, rate=100)
    assert_allclose(recording.samples(), values, atol=1e-5)
    assert warned(recording, "a million times out")
    assert read(path, rate=100, unit=stated).samples().max() != pytest.approx(values.max())


def test_dead_leads_are_not_taken_for_millivolts(save):
    recording = read(save(csv_text(eeg() / 1e3, ["C3 (uV)"] * 4, digits=12)), rate=100)
    assert np.abs(recording.samples()).max() < 1
    assert warned(recording, "probably in millivolts")


def test_a_person_can_choose_and_name_channels(save):
    path = save("unit: mV\n" + csv_text(eeg(channels=6) / 1e3, [*"ABCD", "X1", "ECG"], digits=5))

    def shown(*options):
        facts = json.loads(run(info, path, "--json", "--rate", 100, *options).stdout)
        return {each["name"]: each["reason"] for each in facts["channels"]}

    named = shown("--labels", "Fp1, T3,C3,C4,,-")
    assert [name for name, reason in named.items() if not reason] == ["Fp1", "T7", "C3", "C4"]
    assert "no electrode" in named["X1"]
    assert "names no electrode" in run(info, path, "--rate", 100, "--labels", "O1,O2,C3,C4,").stdout
    recording = read(path, rate=100, labels="Fp1,T3,C3,C4,,-", channels=["x1", "t3"])
    assert recording.channels == ["T7", "X1"]
    assert_allclose(recording.samples(), eeg(channels=6)[[1, 4]])
    with pytest.raises(UserError, match=r"made\.csv.*no channel 'Oz'.*A, B, C, D, X1, ECG"):
        read(path, rate=100, channels="A,Oz")


def test_labels_twins_and_placeholders_are_treated_alike_in_text(save):
    labels = ["EEG Fp1-REF", "fp2-le", "EEG C3 - Pz", "T3", "FP1-F7", "T8-P8", "T8-P8", "-", "-"]
    values = eeg(channels=9)
    values[6], values[7:] = values[5], 0
    recording = read(save(csv_text(values, labels)), rate=100)
    assert recording.channels == ["Fp1", "Fp2", "C3-Pz", "T7", "Fp1-F7", "T8-P8"]
    assert_allclose(recording.samples(), values[:6])
