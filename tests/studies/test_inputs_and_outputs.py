import json
import sys

import pytest
from typer.testing import CliRunner

from ictalwatch.errors import UserError
from ictalwatch.studies import study
from ictalwatch_service.cli import app
from tests.studies.cohorts import background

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
        ("apen", {"channels": "C5"}, "has no channel 'C5'"),
        ("apen", {"groups": "a,b"}, "has no group 'a'"),
        ("apen", {"seed": -1}, "seed"),
        ("preictal", {"stop_min": 40}, "start_min must exceed"),
        ("treatment", {"analysis_hz": 250, "taps": 300}, "must fit an epoch"),
    ],
)
def test_a_mistaken_parameter_is_explained(pair, name, parameters, words):
    with pytest.raises(UserError, match=words):
        study(name, pair.path, pair.out, **parameters)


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
