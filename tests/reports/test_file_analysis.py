import csv
import io
import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from ictalwatch import read
from ictalwatch.archive import Archive
from ictalwatch.pipeline import Episode
from ictalwatch.reports.events_tsv import events_tsv
from ictalwatch.reports.file_analysis import analyse_to_folder
from ictalwatch.reports.measures_csv import MeasuresCsv
from tests.archive.stays import T0, record, result_of, writer_for
from tests.harness import write_edf
from tests.signals import APEN_DROP, joined, noise, pipeline_for, with_rhythm


def table(text, **dialect):
    return list(csv.DictReader(io.StringIO(text), **dialect))


def recording_of(folder, *pieces):
    writer = writer_for(folder / "source")
    for start, eeg in pieces:
        record(writer, T0 + start, eeg, chunk=2560)
    (folder / "out").mkdir()
    return Archive(folder / "source").recording(T0, T0 + 999)


def test_numbers_have_six_decimals_and_channel_names_stay_text():
    values = np.array([[-0.0000004], [-12.9999996], [np.nan], [123456.789]])
    file = io.BytesIO()

    MeasuresCsv(file, ["=1+1", 'a,"b"', "导联", "C4"], ["x"]).write(result_of(0.2, x=values))

    assert [list(row.values()) for row in table(file.getvalue().decode())] == [
        ["0.117188", "'=1+1", "0.000000"],
        ["0.117188", 'a,"b"', "-13.000000"],
        ["0.117188", "导联", ""],
        ["0.117188", "C4", "123456.789000"],
    ]


def test_thinning_keeps_its_step_from_one_result_to_the_next():
    file, result = io.BytesIO(), result_of(0.6, x=1)
    writer = MeasuresCsv(file, list("abcd"), ["x"], every=3)

    writer.write(result)
    writer.write(replace(result, first=5, times=result.times + result.times[-1]))

    times = [float(row["time"]) for row in table(file.getvalue().decode())[::4]]
    assert times == pytest.approx(np.array([3, 6, 9]) * 30 / 256, abs=1e-6)


def test_events_merge_rules_end_with_the_file_and_leave_other_alarms_out():
    episodes = [
        Episode("a", "A", "high", True, 10, 17, 30, ("=F3", "C3"), {"confidence": 0.9}),
        Episode("b", "B", "high", True, 12, 15, 40),
        Episode("c", "C", "low", False, 50, 55, 60),
        Episode("a", "A", "high", True, 90, 95),
    ]

    text = events_tsv(episodes, 100, datetime.fromisoformat("2027-01-15 08:00:00"))

    assert text.splitlines()[1:] == [
        "10.00\t30.00\tsz\t0.90\t'=F3,C3\t2027-01-15 08:00:00\t100.00\t15.00",
        "90.00\t10.00\tsz\tn/a\tn/a\t2027-01-15 08:00:00\t100.00\t95.00",
    ]
    assert (
        events_tsv([], 60, None).splitlines()[1] == "0.00\t60.00\tbckg\tn/a\tn/a\tn/a\t60.00\tn/a"
    )


def test_a_file_gives_the_pipelines_measures_its_seizure_and_a_report(tmp_path):
    eeg = with_rhythm(noise(70), 35, 50).round()
    recording, out = recording_of(tmp_path, (0, eeg), (100, noise(10))), tmp_path / "out"

    summary = analyse_to_folder(recording, APEN_DROP, out)

    assert sorted(p.name for p in out.iterdir()) == ["events.tsv", "measures.csv", "report.html"]
    rows, results = table((out / "measures.csv").read_text()), pipeline_for().push(eeg)
    for name in ("apen", "aeeg"):
        expected = joined(results, name).T.ravel()
        written = [float(row[name] or "nan") for row in rows[: len(expected)]]
        np.testing.assert_allclose(written, expected, atol=1e-6)
    (seizure,) = table((out / "events.tsv").read_text(), delimiter="\t")
    assert (summary.seizures, float(seizure["onset"])) == (1, pytest.approx(35, abs=1.5))
    report = (out / "report.html").read_text()
    assert "1 seizure in" in report
    assert "08:01:10 to 08:01:40" in report


def test_a_files_annotations_are_the_events_that_they_are_in_a_replay(tmp_path):
    notes = [(2, "drug: lorazepam"), (3, "Care: suction"), (4, "seizure seen"), (5, "eyes open")]
    recording = read(write_edf(tmp_path / "a.edf", noise(8), annotations=notes))

    analyse_to_folder(recording, APEN_DROP, tmp_path)

    report = (tmp_path / "report.html").read_text()
    assert "Seizure in the hour after" in report
    cells = set(re.findall(r'<td class="text">([^<\n]*)', report))
    assert {"Drug: lorazepam", "Care: suction", "Seizure seen", "Marker: eyes open"} <= cells


def test_a_file_too_short_to_judge_says_so(tmp_path):
    summary = analyse_to_folder(
        recording_of(tmp_path, (0, noise(0.05))), APEN_DROP, tmp_path / "out"
    )

    assert (summary.seizures, summary.analysed_s) == (0, 0)
    assert "says nothing about seizures" in summary.warnings[-1]
    assert "Nothing was analysed" in (tmp_path / "out" / "report.html").read_text()


def test_an_interrupted_run_leaves_nothing_that_looks_whole(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analyse_to_folder(
            recording_of(tmp_path, (0, noise(5))), APEN_DROP, tmp_path / "out", 0, interrupt
        )

    assert list((tmp_path / "out").iterdir()) == []
