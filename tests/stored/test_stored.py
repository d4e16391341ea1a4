"""What each release stored, in tests/stored, must open whole. Add samples; never change one."""

import io
import tarfile
from pathlib import Path

import numpy as np
import pytest

from ictalwatch.contract.analysis import Analysis
from ictalwatch.pipeline import snapshot
from ictalwatch.pipeline.detector import model
from ictalwatch_service.launch.configuration import load
from ictalwatch_workers.bed.checkpoint import Checkpoint
from tests.harness import decode_wave, run, seconds
from tests.pipeline.detector import beds
from tests.signals import LABELS, joined, noise, pipeline_for, with_rhythm

FIRST = Path(__file__).with_name("1")
SECOND = FIRST.with_name("2")


@pytest.mark.live
def test_a_ward_of_the_first_formats_opens_whole(rig):
    restored = run("restore", FIRST / "ward.tar.gz", "--data-dir", rig.folder / "data")
    assert restored.returncode == 0, restored.stderr
    monitor = rig.monitor("serve", "--config", FIRST / "settings.toml")
    monitor.send("POST", "/session", {"name": "nurse", "password": "a sample password"})

    (stay,) = monitor.get("/stays")
    path = f"/stays/{stay['id']}"
    (alarm,), (event,) = monitor.alarms(kind="clinical"), monitor.get(f"{path}/events")
    span = monitor.get(path)["recorded"]
    _, eeg = decode_wave(monitor.http.get(f"{path}/eeg", params=span).content)
    apen = monitor.get(f"{path}/trends", **span, bins=30, names="apen")["series"]["apen"]["left"]

    assert stay["patient"] == {"name": "Zoë Test", "id": "42"}
    assert (alarm["acknowledged_by"], alarm["review"]["note"]) == ("local user", "rhythmic")
    assert seconds(alarm["onset"]) - seconds(span["start"]) == pytest.approx(12.859, abs=0.001)
    assert (event["kind"], event["text"]) == ("drug", "lorazepam")
    np.testing.assert_allclose(eeg, with_rhythm(noise(30), 12, 20)[:2].round(), atol=0.1)
    assert apen["mean"][16] < 0.5 < apen["mean"][6]


def test_a_saved_pipeline_of_the_first_format_keeps_its_baseline(monkeypatch):
    with tarfile.open(FIRST / "ward.tar.gz") as archive:
        (name,) = [name for name in archive.getnames() if name.endswith(".state")]
        checkpoint = Checkpoint.decode(archive.extractfile(name).read())
    monkeypatch.setattr(model, "SHIPPED", SECOND / "shipped.npz")
    pipeline = pipeline_for(Analysis(), labels=LABELS[:2])

    snapshot.restore(pipeline, checkpoint.pipeline)

    with np.load(io.BytesIO(snapshot.save(pipeline, windows=False))) as saved:
        assert saved[b"measure detector tracker calm".hex() + ".learnt"].all()
    assert pipeline.now > 10


def test_models_of_the_first_formats_still_run():
    pipeline = pipeline_for(load(FIRST / "settings.toml").analysis)

    results = pipeline.push(noise(10))

    assert np.isfinite(joined(results, "likelihood")[:, -1]).all()
    assert np.isfinite(joined(results, "state")[:, -1]).all()


@pytest.mark.parametrize("version", ["1-d4d16f9c", "2-6309ecbe"])
def test_a_detector_of_each_format_keeps_its_version_and_runs(version):
    file = FIRST.with_name(version[0]) / "detector.npz"
    pipeline = pipeline_for(Analysis(measures={"detector": {"model": str(file)}}))

    results = pipeline.push(noise(20))

    assert model.load(file).version == version
    assert np.isfinite(joined(results, "likelihood")[:, -1]).all()


@pytest.mark.parametrize(
    ("name", "raised"), [("detector", 35.625), ("detector-with-veto", 35.15625)]
)
def test_a_detector_of_format_3_raises_the_alarm_that_it_raised_when_it_was_stored(name, raised):
    file = FIRST.with_name("3") / f"{name}.npz"
    pipeline = beds.bed(analysis=Analysis(measures={"detector": {"model": str(file)}}))

    (alarm,) = beds.alarms(pipeline.push(beds.eeg(70, beds.SEIZURE)))

    assert (model.load(file).version[:2], alarm.raised) == ("3-", raised)


def test_a_saved_pipeline_gets_back_every_array_that_it_stored(monkeypatch):
    monkeypatch.chdir(SECOND)
    saved = (SECOND / "pipeline-named-model.npz").read_bytes()
    measures = {"detector": {"model": "shipped.npz"}}
    pipeline = pipeline_for(Analysis(rules=["seizure", "apen_drop"], measures=measures))

    snapshot.restore(pipeline, saved)

    assert pipeline.baseline_span() == (1.875, 40.78125)
    again = snapshot.save(pipeline, windows=False)
    with np.load(io.BytesIO(saved)) as before, np.load(io.BytesIO(again)) as after:
        # The conditioner counts samples from the gap that a restore begins with.
        for key in set(before) - {"header"}:
            if not key.startswith(b"conditioner".hex()):
                np.testing.assert_array_equal(after[key], before[key])


def test_a_pipeline_saved_with_an_earlier_default_model_keeps_all_but_that_scorers_state():
    pipeline = pipeline_for(Analysis(rules=["seizure", "apen_drop"]))

    snapshot.restore(pipeline, (SECOND / "pipeline-default-model.npz").read_bytes())

    assert pipeline.baseline_span() is None
    expected = [0.83811331, 0.84964493, 0.86405259, 0.85087094]
    np.testing.assert_allclose(pipeline.rules[1].baseline, expected)
