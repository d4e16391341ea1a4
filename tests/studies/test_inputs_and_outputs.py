import doctest
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from ictalwatch.errors import UserError
from ictalwatch.studies import study
from ictalwatch_service.cli import app
from tests.studies.cohorts import background, warned

MARKUP, FORMULA = r"<script>$\bad{$ 患者", "=1+1"


@pytest.fixture
def pair(table, random):
    table.add(FORMULA, MARKUP, background(random, 10, 128, 2), 128, ["C3", "C4"])
    table.add("two", "_control", background(random, 10, 128, 2), 128, ["C3", "C4"])
    return table


def test_the_command_writes_strict_json_and_keeps_users_text_as_text(pair):
    options = ["--out", str(pair.out), "--seed", "3", "--set", "band-hz=1,40", "--set", "r=0.2"]

    run = CliRunner().invoke(app, ["study", "apen", str(pair.path), *options])

    assert run.exit_code == 0, run.output
    assert "Warning: There are too few subjects" in run.stderr
    result = json.loads((pair.out / "result.json").read_text(), parse_constant=pytest.fail)
    assert (result["version"], result["seed"], result["inputs"][0]["group"]) == (1, 3, MARKUP)
    assert (result["parameters"]["band_hz"], result["parameters"]["r"]) == ([1, 40], 0.2)
    page = (pair.out / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert page.count('src="') == page.count('src="data:image/png') > 0
    assert pair.csv("apen_subjects.csv")[0]["subject"] == "'" + FORMULA


@pytest.mark.usefixtures("undrawn")
def test_a_table_as_a_european_spreadsheet_saves_it_is_read(pair):
    text = "Étude\r\n;;\r\nSubject;FILE;Group;Start (s)\r\n"
    text += "José ;.\\r0.edf;Ill;2,5\r\nb;r1.edf;ILL.;\r\n"
    pair.path.write_bytes(text.encode("cp1252"))

    inputs = study("apen", pair.path, pair.out)["inputs"]

    assert [(row["subject"], row["group"], row["start"]) for row in inputs] == [
        ("José", "Ill", 2.5),
        ("b", "Ill", 0),
    ]


@pytest.mark.usefixtures("undrawn")
def test_a_dataframe_gives_what_its_file_gives(pair, monkeypatch):
    pair.rows[0] |= {"subject": 7, "start": 1.125}
    pair.rows[1] |= {"subject": 8}
    pair.save()
    frame = pd.DataFrame(
        {
            "File": [Path("r0.edf"), " r1.edf", None],
            "Subject": [7, 8, np.nan],
            "group": pd.Categorical([MARKUP, "_control", None]),
            "Start (s)": pd.array([1.125, None, None], "Float64"),
        }
    ).set_index("Subject")
    untouched = frame.copy()
    monkeypatch.chdir(pair.folder)

    from_file, from_frame = (study("apen", each, pair.out) for each in (pair.path, frame))

    assert (from_file["table"].pop("file"), from_frame["table"].pop("file")) == (
        "subjects.csv",
        None,
    )
    assert from_frame == from_file
    pd.testing.assert_frame_equal(frame, untouched)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda frame: frame.drop(columns="group"), "no columns named group"),
        (lambda frame: frame.assign(Group="x"), "2 columns named group"),
        (lambda frame: frame[:0], "DataFrame lists no recordings"),
        (lambda frame: frame.assign(subject=["a", None]), "row 1: the subject is empty"),
        (lambda frame: frame.assign(start=[0, "soon"]), "row 1: the start 'soon' is not a number"),
        (lambda frame: frame.iloc[[1, 1]], "also on row 1, and would count twice"),
        (lambda frame: frame.to_dict(), "is a dict. Give a file's path, or a pandas DataFrame"),
    ],
)
def test_a_mistake_in_a_dataframe_names_its_row_or_column(pair, monkeypatch, change, words):
    monkeypatch.chdir(pair.folder)

    with pytest.raises(UserError, match=words):
        study("apen", change(pd.DataFrame(pair.rows)), pair.out)


@pytest.mark.usefixtures("undrawn")
def test_the_docstrings_example_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (example,) = doctest.DocTestFinder().find(study, globs={})

    failed, tried = doctest.DocTestRunner().run(example)

    assert (failed, tried > 0) == (0, True)


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("choice", [["--channels", "t3"], ["--set", "channels=t3"]])
def test_the_command_takes_labels_and_channels(pair, choice):
    options = ["--out", str(pair.out), "--labels", "O1,T7", *choice]

    run = CliRunner().invoke(app, ["study", "apen", str(pair.path), *options])

    assert run.exit_code == 0, run.output
    assert json.loads((pair.out / "result.json").read_text())["channels"] == ["T7"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"file": "gone.edf"}, "line 3: .*gone.edf does not exist"),
        ({"file": "r0.edf"}, "would count twice"),
        ({"group": ""}, "line 3: the group is empty"),
        ({"start": "60"}, "leave nothing"),
    ],
)
def test_a_mistake_in_the_table_names_its_line(pair, change, words):
    pair.rows[1] |= change
    pair.save()

    with pytest.raises(UserError, match=words):
        study("apen", pair.path, pair.out)


@pytest.mark.parametrize(
    ("name", "parameters", "words"),
    [
        ("group", {}, "Did you mean 'groups'"),
        ("apen", {"windows": 5}, "Did you mean 'window'"),
        ("apen", {"band_hz": "40,1"}, "band_hz: give low,high"),
        ("apen", {"channels": "C5"}, "no channel 'C5'"),
        ("apen", {"groups": "a,b"}, "has no group 'a'"),
        ("apen", {"seed": -1}, "seed"),
        ("preictal", {"stop_min": 40}, "start_min must exceed"),
        ("treatment", {"analysis_hz": 250, "taps": 300}, "must fit an epoch"),
    ],
)
def test_a_mistaken_parameter_is_explained(pair, name, parameters, words):
    with pytest.raises(UserError, match=words):
        study(name, pair.path, pair.out, **parameters)


@pytest.mark.usefixtures("undrawn")
def test_an_event_that_may_be_a_seizure_by_another_name_is_not_passed_over(pair):
    rows = "onset\tduration\teventType\n1\t4\tAnfall\n6\t0\tblink\n7\t0\tspike\n"
    (pair.folder / "r0_events.tsv").write_text(rows)

    result = study("apen", pair.path, pair.out)

    assert warned(result, "r0.edf: the events file has unknown event types: 'Anfall'. They are not")


def test_recordings_with_no_channel_in_common_are_refused(pair, random):
    pair.add("three", "_control", background(random, 10, 128, 1), 128, ["O1"])

    with pytest.raises(UserError, match=r"unequal channels: r2\.edf has O1"):
        study("apen", pair.path, pair.out)


@pytest.mark.usefixtures("undrawn")
def test_results_never_replace_the_table_or_need_a_file_to_be_a_folder(pair):
    precious = pair.path.rename(pair.folder / "apen_subjects.csv")

    with pytest.raises(UserError, match="would overwrite"):
        study("apen", precious, pair.folder)
    with pytest.raises(UserError, match="Cannot write"):
        study("apen", precious, precious)


def test_a_missing_extra_gives_the_install_command(pair, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)

    with pytest.raises(UserError, match=r'pip install "\.\[studies\]"'):
        study("apen", pair.path, pair.out)


@pytest.mark.usefixtures("undrawn")
def test_real_blinks_are_found_and_lower_apen(real_eeg, tmp_path):
    files = sorted(real_eeg.glob("siena/PN14*_interictal.edf"))
    table = pd.DataFrame({"file": files, "subject": "PN14", "group": "epilepsy"})

    (row,) = study("apen", table, tmp_path, channels="Fp1,P3")["blinks"]

    assert 30 <= row["blinks"] <= 60
    assert row["blink"] < row["between"] - 0.2


@pytest.mark.usefixtures("undrawn")
def test_real_seizures_give_lower_permutation_entropy_than_the_time_between(real_eeg, table):
    table.rows = [
        {"file": path, "subject": path.name[:4], "group": "epilepsy"}
        for kind in ("ictal", "interictal")
        for path in sorted(real_eeg.glob(f"siena/*_{kind}.edf"))
    ]
    table.save()

    result = study("states", table.path, table.out)

    assert (result["subjects"], result["epochs"]["seizure"]) == (10, 27)
    assert result["anova"][0]["seizure"] < result["anova"][0]["free"]
    assert warned(result, "The saved model is not shown to beat chance (50%)")
