import json
import runpy
import sys
import threading

import numpy as np
import onnx
import pytest
from typer.testing import CliRunner

import ictalwatch
from ictalwatch import Analysis, UserError
from ictalwatch.pipeline import snapshot
from ictalwatch.plugins import lanes, runner
from ictalwatch.ward.bed_state import Signal, by_signal
from ictalwatch_service.cli import app
from tests.harness import write_edf
from tests.signals import LABELS, episodes, joined, noise, pipeline_for, with_rhythm
from tests.tutorials import ROOT

pytestmark = pytest.mark.xdist_group("plugins")


def using(**detector):
    return Analysis(measures={"detector": detector})


def seizure():
    return with_rhythm(noise(40), 20, 40, rows=[0])


@pytest.fixture
def onnx_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "toy.onnx")])
    runpy.run_path(ROOT / "examples" / "make_onnx.py")
    return tmp_path / "toy.onnx"


def test_a_scorer_alarms_alike_installed_as_onnx_in_pieces_and_after_a_restore(example, onnx_file):
    analysis, pieces = using(scorer="large_waves"), []
    pipeline = pipeline_for(analysis)
    for index, block in enumerate(np.array_split(seizure(), 61, axis=1)):
        pieces += pipeline.push(block)
        if index in (3, 33):
            saved, pipeline = snapshot.save(pipeline), pipeline_for(analysis)
            snapshot.restore(pipeline, saved)

    whole = pipeline_for(analysis).push(seizure())
    by_onnx = pipeline_for(using(model=onnx_file)).push(seizure())

    likelihood = joined(whole, "likelihood")
    np.testing.assert_array_equal(joined(pieces, "likelihood"), likelihood)
    np.testing.assert_allclose(joined(by_onnx, "likelihood"), likelihood, atol=1e-5)
    assert np.isfinite(likelihood[0]).argmax() == 35
    (alarm,) = episodes(whole)
    assert 21 < alarm.raised < 26
    assert alarm.explanation["model"].startswith("large_waves-")


def test_a_scorers_settings_reach_it_and_change_its_version(example):
    usual = pipeline_for(using(scorer="large_waves"))
    deaf = pipeline_for(using(scorer="large_waves", scorer_settings={"usual_uv": 900}))

    assert not episodes(deaf.push(seizure()))
    assert deaf.detector.model.version != usual.detector.model.version


def test_a_model_that_cannot_be_used_is_refused_with_the_settings(example, onnx_file):
    fixed = onnx.load(onnx_file)
    fixed.graph.input[0].type.tensor_type.shape.dim[0].dim_value = 18
    onnx.save(fixed, onnx_file.with_name("fixed.onnx"))
    onnx_file.with_name("text.ONNX").write_text("hello")

    for detector, said in [
        ({"scorer": "large_wave"}, "Did you mean 'large_waves'"),
        ({"scorer": "large_waves", "scorer_settings": {"usual": 1}}, "Did you mean 'usual_uv'"),
        ({"scorer_settings": {"usual": 1}}, "needs a scorer"),
        ({"scorer": "large_waves", "model": onnx_file}, "not both"),
        ({"model": onnx_file.with_name("absent.onnx")}, "no such model file"),
        ({"model": onnx_file.with_name("text.ONNX")}, "cannot be opened as one ONNX file"),
        ({"model": onnx_file.with_name("fixed.onnx")}, r"shape \[18, 512\], and must take"),
    ]:
        with pytest.raises(UserError, match=said):
            pipeline_for(using(**detector))


@pytest.mark.parametrize(
    ("made", "said"), [("RaisingScorer", "raised ValueError"), ("UndefinedScorer", "gave NaN")]
)
def test_a_bed_whose_model_is_dropped_is_not_monitored(install, monkeypatch, made, said):
    install(scorers={"it": made})
    monkeypatch.setattr(runner, "_analysis_thread", threading.current_thread())
    for limit in ("_LONGEST_WAIT_FOR_START_S", "BED_LIMIT_S", "_RESERVE_S"):
        monkeypatch.setattr(lanes, limit, 20)
    pipeline = pipeline_for(using(scorer="it"))
    assert pipeline.push(noise(6))[-1].armed[-1]

    *_, last = pipeline.push(with_rhythm(noise(3), 0, 3, rows=[0]))

    (main,) = pipeline.rules
    assert not main.can_fire
    assert not last.armed[-1]
    verdict = by_signal(Signal(rule_problem=main.problem))
    assert verdict.state == "not_monitoring"
    assert f"The scorer it was dropped: it {said}" in verdict.reason
    assert np.isfinite(last.values["apen"][:, -1]).all()


def test_what_if_runs_a_scorer(example):
    recording = ictalwatch.read(3 * noise(30), rate=256, labels=LABELS)

    changes = ictalwatch.what_if(recording, Analysis(), using(scorer="large_waves"))

    assert (len(changes.kept), len(changes.gained), len(changes.lost)) == (0, 1, 0)


def test_evaluate_scores_a_model_beside_ours_and_refuses_one_that_was_dropped(
    install, onnx_file, tmp_path
):
    install(scorers={"it": "RaisingScorer"})
    (folder := tmp_path / "cases").mkdir()
    write_edf(folder / "p1.edf", seizure())
    (folder / "p1_events.tsv").write_text("onset\tduration\teventType\n20\t20\tsz\n")

    scored = CliRunner().invoke(app, ["evaluate", str(folder), "--json", "--model", str(onnx_file)])
    dropped = CliRunner().invoke(app, ["evaluate", str(folder), "--scorer", "it"])

    theirs = json.loads(scored.stdout)
    assert (theirs["detected"], theirs["shipped"]["seizures"]) == (1, 1)
    assert theirs["models"] != theirs["shipped"]["models"]
    assert "p1.edf: The scorer it was dropped at 2" in str(dropped.exception)
