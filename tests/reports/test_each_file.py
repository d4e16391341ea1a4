import csv
import os
import shutil
import signal
import subprocess

import numpy as np
import psutil
import pytest

from ictalwatch import Analysis, UserError, read
from ictalwatch.recordings.options import Options
from ictalwatch.reports import each_file
from ictalwatch.reports.each_file import Batch
from ictalwatch.reports.file_analysis import analyse_to_folder
from tests.harness import COMMAND, run, wait_for, write_edf
from tests.signals import APEN_DROP, LABELS, noise, with_rhythm
from tests.tutorials import ROOT, follow


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@pytest.fixture
def analyse(folder, monkeypatch):
    """Runs a batch in this process, which is quicker. Gives the files that it took up."""

    def in_turn(function, items, *_):
        yield from enumerate(function(item, lambda _: None) for item in items)

    def batch(out=folder.parent / "out", analysis=APEN_DROP, every_s=0.0, **options):
        out.mkdir(exist_ok=True)
        rows = Batch(folder, out, Options(**options), analysis, every_s).run(1, lambda _: None)
        return [row.file for row in rows]

    monkeypatch.setattr(each_file, "isolated", in_turn)
    return batch


def summary(out):
    with (out / "summary.csv").open(encoding="utf-8") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def test_the_tutorial_works_as_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    follow("many-files.md")

    assert list(summary(tmp_path / "results")) == ["p1.npz", "p2.npz"]


def test_each_file_gives_what_it_gives_alone_and_none_is_passed_over(folder, tmp_path, analyse):
    (folder / "ward 2").mkdir()
    write_edf(folder / "night.edf", with_rhythm(noise(55), 30, 40))
    write_edf(folder / "ward 2" / "night.edf", noise(3))
    write_edf(folder / "=1+1, é.edf", noise(2))
    write_edf(folder / "heart.edf", noise(2, channels=1), labels=["ECG"])
    np.savez(folder / "Night.npz", eeg=noise(4), rate=256, labels=LABELS)
    for name in ("cut.edf", "doses.csv", "closed.e", "night_events.tsv", "picture.png"):
        (folder / name).write_bytes(bytes(range(256)))

    analyse()

    rows, out = summary(tmp_path / "out"), tmp_path / "out"
    assert {
        name: (row["status"], row["seizures"], row["results"]) for name, row in rows.items()
    } == {
        "'=1+1, é.edf": ("done", "0", "'=1+1, é"),
        "closed.e": ("failed", "", ""),
        "cut.edf": ("failed", "", ""),
        "doses.csv": ("skipped", "", ""),
        "heart.edf": ("failed", "", ""),
        "night.edf": ("done", "1", "night"),
        "Night.npz": ("done", "0", "Night_npz"),
        "ward 2/night.edf": ("done", "0", "ward 2/night"),
    }
    assert "Export the recording as EDF+" in rows["closed.e"]["message"]
    assert "says nothing about seizures" in rows["Night.npz"]["message"]
    assert float(rows["night.edf"]["seizure_s"]) == pytest.approx(10, abs=1.5)
    analyse_to_folder(read(folder / "night.edf"), APEN_DROP, tmp_path)
    for name in ("measures.csv", "events.tsv"):
        assert (out / "night" / name).read_bytes() == (tmp_path / name).read_bytes()


def test_a_second_run_does_again_only_what_could_have_changed(folder, tmp_path, analyse):
    both, out = ["p1.edf", "p2.edf"], folder / "results"
    for name in both:
        write_edf(folder / name, noise(1))
    assert analyse(out) == both
    first = summary(out)
    np.save(out / "p1" / "my own.npy", noise(1))

    assert analyse(out) == []
    assert summary(out) == first
    write_edf(folder / "p10.edf", noise(1))
    assert analyse(out) == ["p10.edf"]
    (folder / "p10.edf").unlink()
    shutil.rmtree(out / "p10")
    os.utime(folder / "p2.edf", (1, 1))
    assert analyse(out) == ["p2.edf"]
    (folder / "p1_channels.tsv").write_text("name\ttype\nF3\tEOG\n")
    assert analyse(out) == ["p1.edf"]
    (out / "p2" / "events.tsv").unlink()
    (out / "p1" / "result.json").write_text("{")
    assert analyse(out) == both
    assert analyse(out, select="p2") == []
    for change in ({"every_s": 1.0}, {"unit": "uV"}, {"analysis": Analysis()}):
        assert analyse(out, **change) == both
    assert analyse(out, channels=["O1"]) == both
    assert [file.name for file in out.rglob("*.*")] == ["summary.csv", "my own.npy"]


def test_a_model_that_was_replaced_under_its_name_is_a_change(folder, tmp_path, analyse):
    write_edf(folder / "p1.edf", noise(1))
    model = shutil.copy(ROOT / "tests/stored/1/detector.npz", tmp_path)
    analysis = Analysis(measures={"detector": {"model": model}})
    analyse(analysis=analysis)

    shutil.copy(ROOT / "tests/stored/2/detector.npz", model)

    assert analyse(analysis=analysis) == ["p1.edf"]


def test_a_new_file_of_the_same_stem_does_not_take_over_the_folder(folder, tmp_path, analyse):
    write_edf(folder / "night.edf", noise(1))
    analyse()

    shutil.copy(folder / "night.edf", folder / "night.bdf")
    analyse()

    places = {name: row["results"] for name, row in summary(tmp_path / "out").items()}
    assert places == {"night.bdf": "night_bdf", "night.edf": "night"}


def test_a_run_survives_a_killed_process_stops_on_ctrl_c_and_goes_on(folder, tmp_path):
    out = tmp_path / "out"
    for name, seconds in {"a": 2, "b": 1800, "c": 1800, "d": 2}.items():
        write_edf(folder / f"{name}.edf", noise(seconds))
    arguments = ["analyze", folder, "--each", "--out", out, "--jobs", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}

    with subprocess.Popen([*COMMAND, *arguments], start_new_session=True, **pipes) as first:
        try:
            wait_for(lambda: list(out.glob("b/.partial-*")), "the second file", timeout=180)
            family = psutil.Process(first.pid).children()
            (child,) = [one for one in family if "--multiprocessing-fork" in one.cmdline()]
            child.suspend()
            with pytest.raises(UserError, match="Another `analyze --each` is writing"):
                next(Batch(folder, out, Options(), APEN_DROP).run(1, print))
            child.kill()
            wait_for(lambda: list(out.glob("c/.partial-*")), "the third file")
            family = psutil.Process(first.pid).children()
        finally:
            os.killpg(first.pid, signal.SIGINT)
        printed = first.communicate(timeout=60)[0]

    assert (first.returncode, "Traceback" in printed) == (130, False)
    assert [row["status"] for row in summary(out).values()] == ["done", "failed", *["waiting"] * 2]
    assert "b.edf: failed. Its process died" in printed
    assert sorted(path.name for path in out.iterdir()) == ["a", "summary.csv"]
    wait_for(lambda: not any(one.is_running() and one.status() != "zombie" for one in family))
    for name in "bc":
        write_edf(folder / f"{name}.edf", noise(2))
    second = run(*arguments)
    assert (second.returncode, "1 of 4 were done before" in second.stderr) == (0, True)
    assert {row["status"] for row in summary(out).values()} == {"done"}


def test_without_the_option_a_folders_warning_or_refusal_names_it(folder):
    for name in ("p1.edf", "p2.edf"):
        write_edf(folder / name, noise(1))
    assert "analyze --each" in read(folder).warnings[0]

    (folder / "more").mkdir()
    write_edf(folder / "more" / "p3.edf", noise(1))
    with pytest.raises(UserError, match="analyze --each"):
        read(folder)
    with pytest.raises(UserError, match="--each needs a folder"):
        Batch(folder / "p1.edf", folder, Options(), APEN_DROP)
