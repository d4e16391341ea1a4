import json
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ictalwatch import extras
from ictalwatch.contract.analysis import Analysis
from ictalwatch.parallel import Work
from ictalwatch.pipeline.detector import model
from ictalwatch.simulator import Event
from ictalwatch.training import simulated, training
from ictalwatch.training.cases import find_cases
from ictalwatch.training.evaluation import with_model
from ictalwatch_service.cli import main
from tests.pipeline.detector.beds import bed, eeg, likelihood, rows, write_edf, write_events

HOSTILE = "<img src=x onerror=alert(1)>"
LEADS = ["F7", "T7", "P7", "F8", "T8", "P8"]
ALONE = ("--jobs", 1)
# In one process, which compiles the training once.
trains = pytest.mark.xdist_group("training")


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ictalwatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def add(folder, name, seed, shown, marked):
    samples = eeg(70, *[Event("seizure", 30, 35)] * shown, seed=seed)
    write_edf(folder / f"{name}.edf", samples[rows(*LEADS)], LEADS)
    write_events(folder / f"{name}_events.tsv", *[(30, 65)] * marked)


@pytest.fixture
def ward(tmp_path, monkeypatch):
    """Four patients with a seizure each, and training cut short."""
    monkeypatch.setattr(simulated, "KINDS", ("chewing",))
    monkeypatch.setattr(training, "_MEMBERS", 2)
    monkeypatch.setattr(training, "STEPS", 2)
    for seed in range(4):
        add(tmp_path / "ward", f"p{seed}", seed, True, True)
    return tmp_path / "ward"


def test_evaluate_counts_errors_draws_them_and_keeps_names_as_text(tmp_path, run):
    folder = tmp_path / "cases"
    add(folder, "found", 1, True, True)
    add(folder, HOSTILE, 2, False, True)
    add(folder, "false", 3, True, False)
    (folder / "broken.edf").write_bytes(b"not EEG")
    write_events(folder / "broken_events.tsv")

    code, out, err = run("evaluate", folder, "--json", "--out", tmp_path / "out", "--jobs", 1)

    result, page = json.loads(out), (tmp_path / "out/report.html").read_text()
    assert code == 0
    assert (result["seizures"], result["detected"], result["false_alarms"]) == (2, 1, 1)
    assert 2 < result["median_delay_s"] < 30
    assert result["patients"][HOSTILE]["detected"] == 0
    assert "broken.edf" in err
    assert page.count('<img src="data:image/') == page.count("<img") == 3
    assert "&lt;img src=x" in page
    assert not re.search("https?://", page)


def test_evaluate_reads_an_array_with_events_from_a_spreadsheet(tmp_path, run):
    np.save(tmp_path / "night.npy", eeg(70, Event("seizure", 30, 35), seed=1)[rows(*LEADS)])
    table = "Night one\r\n\r\nOnset (s);Duration;Event type\r\n30,5;34,5;Seizure\r\n"
    (tmp_path / "night_events.tsv").write_text(table, encoding="utf-16")

    code, _, err = run("evaluate", tmp_path)
    result = json.loads(run("evaluate", tmp_path, "--rate", 256, "--unit", "uV", "--json")[1])

    assert (code, "--rate" in err) == (2, True)
    assert result["events"][0]["seizures"][0]["onset"] == 30.5


def test_evaluate_gives_the_same_table_on_two_cores(ward, run):
    one, two = (run("evaluate", ward, "--jobs", jobs, "--montage", "two") for jobs in (1, 2))

    assert one == two
    assert re.search(r"all sets .* of 4", one[1])


@trains
def test_a_trained_model_finds_a_new_patients_seizure(ward, tmp_path, run):
    code, _, progress = run("train", ward, "--out", tmp_path / "a", "--steps", 30, "--jobs", 1)
    add(tmp_path / "new", "p9", 9, True, True)

    result = json.loads(run("evaluate", tmp_path / "new", "--model", tmp_path / "a", "--json")[1])

    assert (code, "Finishing network 2: 12 of 12" in progress) == (0, True)
    assert result["models"] == [model.load(tmp_path / "a").version]
    assert (result["detected"], result["false_alarms"]) == (1, 0)


@trains
def test_the_seed_decides_the_model(ward, tmp_path, run):
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        assert run("train", ward, "--out", tmp_path / name, "--seed", seed, "--jobs", 1)[0] == 0

    first, again, other = (model.load(tmp_path / name).version for name in "abc")

    assert first == again != other


@trains
def test_fine_tuning_on_one_recording_moves_towards_its_seizure_and_keeps_the_others(
    ward, tmp_path, run, monkeypatch
):
    def log_odds(file):
        analysis = with_model(Analysis(), file)
        highest = likelihood(bed(LEADS, analysis).push(samples))[:, -200:-50].max(axis=0)
        return np.log(highest / (1 - highest)).mean()

    # The shipped model takes this for care, and so it stands for a seizure that it misses.
    samples = eeg(70, Event("chewing", 30, 35, gain=2))[rows(*LEADS)]
    shipped, (site, start, tuned) = model.load(), (tmp_path / name for name in "abc")
    write_edf(site / "one.edf", samples, LEADS)
    write_events(site / "one_events.tsv", (30, 65))
    start.write_bytes(replace(shipped, members=shipped.members[:1]).to_bytes())
    monkeypatch.setattr(model, "SHIPPED", start)
    monkeypatch.setattr(simulated, "KINDS", ("seizure", "muscle"))

    run("train", site, "--start-from", "shipped", "--steps", 12, "--out", tuned, *ALONE)

    assert log_odds(tuned) > log_odds(start) + 0.5
    assert json.loads(run("evaluate", ward, "--model", tuned, "--json", *ALONE)[1])["detected"] == 4


@trains
def test_a_held_out_patient_shapes_neither_weights_nor_threshold(ward):
    def without_p0():
        cases, _ = find_cases(ward)
        return training.train_without(cases, [{"p0"}], training.Recipe(), Work())[0].version

    before = without_p0()
    add(ward, "p0", 17, False, True)

    assert without_p0() == before


def test_evaluate_reports_by_kind_and_by_patient_and_leaves_postictal_cases_out(tmp_path, run):
    cases = {"a": ("x", "onset", 1, 1), "b": ("x", "onset", 1, 1), "c": ("y", "onset", 0, 1)}
    cases |= {"d": ("y", "calm", 1, 0), "e": ("y", "Postictal", 1, 0)}
    lines = ["file,patient,kind"]
    for name, (patient, kind, shown, marked) in cases.items():
        add(tmp_path, name, 1, shown, marked)
        lines.append(f"{name}.edf,{patient},{kind}")
    (tmp_path / "cases.csv").write_text("\n".join(lines))

    result = json.loads(run("evaluate", tmp_path, "--json", "--jobs", 1)[1])

    onset, calm = (result["kinds"][kind]["strict"] for kind in ("onset", "calm"))
    assert (list(result["kinds"]), result["false_alarms"]) == (["calm", "onset"], 1)
    assert (onset["detected"], onset["seizures"], calm["false_alarms"]) == (2, 3, 1)
    assert result["sensitivity_by_patient"] == onset["sensitivity_by_patient"] == 0.5


@trains
def test_evaluate_cross_validates(ward, run):
    result = json.loads(run("evaluate", ward, "--folds", 2, "--json", "--jobs", 1)[1])

    assert (result["folds"], len(result["models"]), result["seizures"]) == (2, 2, 4)


def test_mistakes_exit_with_2_and_a_remedy(tmp_path, run, monkeypatch):
    def refusal(*arguments):
        code, out, err = run(*arguments)
        assert (code, out) == (2, "")
        return err

    assert "no annotated recording" in refusal("evaluate", tmp_path)
    add(tmp_path, "only", 1, True, True)
    assert "at least 2 patients" in refusal("train", tmp_path, "--out", tmp_path / "m.npz")
    assert not list(tmp_path.glob("m.npz*"))
    assert "full, headband, two" in refusal("evaluate", tmp_path, "--montage", "cap")
    assert "no model" in refusal("evaluate", tmp_path, "--model", tmp_path / "only.edf")
    earlier = Path(__file__).parents[1] / "stored/2/shipped.npz"
    assert "earlier design" in refusal("train", tmp_path, "--out", "m", "--start-from", earlier)
    assert "Give --folds too" in refusal("evaluate", tmp_path, "--steps", 5)
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    assert 'pip install ".[studies]"' in refusal("evaluate", tmp_path)
    assert 'pip install ".[train]"' in refusal("train", tmp_path, "--out", "m")
