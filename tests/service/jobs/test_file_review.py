"""A file's stay, without the web server: opening it, reading it, and a broken analysis."""

import os
from datetime import UTC, datetime

import numpy as np
import pytest

import ictalwatch
from ictalwatch.archive.file_archive import FileArchive
from ictalwatch.contract.analysis import Analysis
from ictalwatch.errors import UserError
from ictalwatch.store import journal
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.history import read_ledger
from ictalwatch.ward.opened_files import FileAnalysis, OpenedFile, annotation_events
from ictalwatch.ward.records import Alarm, Gap
from ictalwatch.ward.seizures import SeizureList
from ictalwatch_service.jobs import file_review, uploads
from ictalwatch_service.jobs.backlog import Backlog
from ictalwatch_service.jobs.opening import as_stay, describe
from ictalwatch_service.jobs.queue import Jobs
from tests.harness import LABELS, write_edf
from tests.signals import noise, with_rhythm

QUICK = Analysis(rules=[{"preset": "apen_published", "min_duration_s": 1, "release_s": 1}])
SIGNAL = with_rhythm(with_rhythm(noise(90), 25, 45), 80, 90)


def opened(folder, path, **options):
    file = describe(ictalwatch.read(path, **options), path, options, QUICK, datetime.now(UTC))
    stay, records = as_stay(read_ledger(folder), file, folder.root, "a reader")
    journal.append(folder.journal(stay, "test"), records)
    Backlog(folder.root).add(stay)
    return read_ledger(folder).get(OpenedFile, stay)


def story(folder, file):
    ledger = read_ledger(folder)
    found = SeizureList.of(ledger, file.id)
    alarms = sorted(ledger.of_stay(Alarm, file.id), key=lambda alarm: alarm.raised)
    times = [[t.timestamp() - file.origin for t in (a.onset, a.raised, a.ended)] for a in alarms]
    return times, found.burden_s(), found.analysed_s(), ledger.get(FileAnalysis, file.id).state


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


@pytest.fixture
def edf(tmp_path):
    return write_edf(tmp_path / "night.edf", SIGNAL)


@pytest.fixture
def broken_table(tmp_path):
    """Half a second is lost at 30 s, and ten seconds at 60 s."""
    times = np.arange(SIGNAL.shape[1]) / 256
    kept = ((times < 30) | (times >= 30.5)) & ((times < 60) | (times >= 70))
    path = tmp_path / "broken.csv"
    rows = np.vstack([times, SIGNAL]).T[kept]
    np.savetxt(path, rows, "%.8f", ",", header=",".join(["time", *LABELS]), comments="")
    return path


def test_its_alarms_are_those_of_analyze_and_none_is_open(folder, edf):
    file = opened(folder, edf)

    file_review.analyse(folder, file.id)

    first, last = ictalwatch.analyze(edf, analysis=QUICK).alarms
    times, *_, state = story(folder, file)
    assert state == "done"
    assert times[0] == pytest.approx([first.onset, first.raised, first.ended], abs=1e-5)
    assert times[1] == pytest.approx([last.onset, last.raised, 90], abs=0.2)
    ledger = read_ledger(folder)
    assert (ledger.open_alarms, ledger.open_stays) == ({}, {})
    assert not (folder.of(file.id) / "eeg").exists()


@pytest.mark.parametrize("saves", [3, 4, 6])
def test_an_analysis_that_is_cut_off_goes_on_to_the_same_result(
    tmp_path, broken_table, monkeypatch, saves
):
    whole, cut = DataFolder(tmp_path / "whole"), DataFolder(tmp_path / "cut")
    file = opened(whole, broken_table)
    file_review.analyse(whole, file.id)
    monkeypatch.setattr(file_review, "_PUBLISH_S", 0)
    monkeypatch.setattr(file_review, "_SAVE_S", 0)
    save_state, saved = cut.save_state, []

    def save_and_die(*arguments):
        save_state(*arguments)
        saved.append(arguments)
        if len(saved) == saves:
            raise KeyboardInterrupt

    cut.save_state = save_and_die
    opened(cut, broken_table)
    with pytest.raises(KeyboardInterrupt):
        file_review.analyse(cut, file.id)
    assert 0 < read_ledger(cut).get(FileAnalysis, file.id).progress < 1
    assert not read_ledger(cut).open_alarms
    file_review.analyse(cut, file.id)

    assert story(cut, file) == story(whole, file)
    assert len(saved) == 7, "each of the 8 blocks but the last is saved once"
    assert len(read_ledger(cut).of_stay(Gap, file.id)) == 2


def test_any_span_of_its_eeg_is_the_files_own(folder, broken_table):
    file = opened(folder, broken_table)
    archive = FileArchive(folder.of(file.id), file)

    part = archive.recording(file.origin + 55, file.origin + 75)

    assert part.origin == file.origin + 55
    np.testing.assert_array_equal(part.samples(), ictalwatch.read(broken_table).samples(55, 75))
    assert archive.recording(file.origin + 62, file.origin + 75).origin == file.origin + 70
    assert archive.recording(file.origin + 61, file.origin + 69) is None


def test_a_file_keeps_its_stay_when_opened_again_or_moved_but_not_when_read_otherwise(folder, edf):
    first = opened(folder, edf)
    assert opened(folder, edf) == first
    assert opened(folder, edf, channels=LABELS[:2]).id != first.id
    # A folder's name need not be text.
    elsewhere = edf.parent / os.fsdecode(b"caf\xe9")
    elsewhere.mkdir()
    moved = edf.rename(elsewhere / edf.name)
    with pytest.raises(UserError, match="open it in its new place"):
        FileArchive(folder.of(first.id), first).whole()

    again = opened(folder, moved)

    assert again.id == first.id
    assert FileArchive(folder.of(again.id), again).whole().duration == 90


def test_another_recording_in_its_place_is_never_shown_as_the_stays(folder, edf):
    file = opened(folder, edf)
    archive = FileArchive(folder.of(file.id), file)
    archive.whole()
    write_edf(edf, SIGNAL[::-1])
    os.utime(edf, (0, 0))

    with pytest.raises(UserError, match="has changed since it was opened"):
        archive.recording(*archive.span())
    file_review.analyse(folder, file.id)
    assert "has changed" in read_ledger(folder).get(FileAnalysis, file.id).detail
    assert opened(folder, edf).id != file.id


def test_annotations_keep_their_kind_and_length_within_the_recording(folder, edf):
    file = opened(folder, edf)
    notes = [(-1, 0, "before"), (5, 2.5, "eyes\nclosed"), (80, 60, "drug: propofol"), (91, 0, "x")]

    events = annotation_events(file, notes)

    assert [(e.time.timestamp() - file.origin, e.duration_s, e.kind, e.text) for e in events] == [
        (5, 2.5, "marker", "eyes closed"),
        (80, 10, "drug", "propofol"),
    ]


def test_an_upload_that_is_open_for_review_outlives_keep_hours(folder):
    jobs = Jobs(folder.root / "jobs")
    reviewed, replayed = jobs.create(), jobs.create()
    uploads.note_use(reviewed, "reviews", "a-stay")
    uploads.note_use(replayed, "replays", "another")

    jobs.prune(before=float("inf"))

    assert list(jobs.root.iterdir()) == [reviewed]
