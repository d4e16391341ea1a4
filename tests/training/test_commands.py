import json
import re
import sys

import numpy as np
import pytest

from ictalwatch import extras
from ictalwatch.parallel import Work
from ictalwatch.pipeline.detector import model
from ictalwatch.simulator import Event
from ictalwatch.training import examples, fitting, training
from ictalwatch.training.cases import find_cases
from ictalwatch_service.cli import main
from tests.pipeline.detector.beds import eeg, rows, write_edf, write_events

HOSTILE = "<img src=x onerror=alert(1)>"
LEADS = ["F7", "T7", "P7", "F8", "T8", "P8"]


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
    monkeypatch.setattr(examples, "_MOST_COPIES", 1)
    monkeypatch.setattr(examples, "_SIMULATED_KINDS", ("chewing",))
    monkeypatch.setattr(fitting, "_UPDATES", 60)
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


def test_a_trained_model_is_reproducible_and_finds_a_new_patients_seizure(ward, tmp_path, run):
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        assert run("train", ward, "--out", tmp_path / name, "--seed", seed, "--jobs", 1)[0] == 0
    add(tmp_path / "new", "p9", 9, True, True)

    result = json.loads(run("evaluate", tmp_path / "new", "--model", tmp_path / "a", "--json")[1])

    first, again, other = (model.load(tmp_path / name).version for name in "abc")
    assert first == again != other
    assert (result["models"], result["detected"], result["false_alarms"]) == ([first], 1, 0)


def test_a_held_out_patient_shapes_neither_weights_nor_threshold(ward):
    def without_p0():
        cases, _ = find_cases(ward)
        return training.train_without(cases, [{"p0"}], training.Recipe(), Work())[0].version

    before = without_p0()
    add(ward, "p0", 17, False, True)

    assert without_p0() == before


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
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    assert 'pip install ".[studies]"' in refusal("evaluate", tmp_path)
