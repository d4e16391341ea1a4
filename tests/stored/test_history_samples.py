"""A ward with one stay erased and one left, its two caches, and its index of version 2."""

import json
import tarfile
from pathlib import Path

import pytest

from ictalwatch.store import database, past, present
from ictalwatch.store.database import Database, Query
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.history import history, read_ledger
from ictalwatch.ward.records import Account, Erasure
from ictalwatch_bus.clock import now
from ictalwatch_service.history import indexing, ward_indexing
from tests.aged import stay_id

ERASED, LEFT = stay_id(0), stay_id(1)


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(Path(__file__).with_name("history-2") / "ward.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return DataFolder(tmp_path)


def lists(index):
    tables = ("stays", "alarms", "audit")
    return [sorted(row.json for row in index.rows(table, Query())) for table in tables]


def test_an_erasure_is_read_from_its_journal(folder):
    (erasure,) = [one for one in history(folder) if isinstance(one, Erasure)]
    (folder.of(None) / "present.cache").unlink()

    assert (erasure.id, erasure.by) == (ERASED, "admin")
    assert read_ledger(folder).erased == {ERASED}


def test_the_caches_stand_in_for_the_journals(folder, monkeypatch):
    monkeypatch.setattr(present.Tail, "lines", lambda *_: [])
    monkeypatch.setattr(past, "_WORTH_SAVING", 1)
    monkeypatch.setattr(past, "_read", lambda *_: [])

    ledger = present.Present(folder).ledger

    assert (ledger.erased, len(ledger.past_alarms)) == ({ERASED}, 1)
    assert [one.name for one in ledger.all(Account)] == ["admin"]
    assert list(past._discharges(folder, [LEFT])) == [LEFT]


def test_the_index_is_what_this_release_builds_or_else_is_built_again(folder):
    """If this fails, what the index holds has changed: raise its version."""
    stored, fresh = (Database(folder.root / "history" / name) for name in ("index.sqlite", "new"))
    for index in (stored, fresh):
        index.prepare()
        indexing.index(index, folder, indexing.all_outdated(index, folder), now())
        ward_indexing.index(index, folder)

    assert lists(stored) == lists(fresh)
    (found,) = stored.rows("stays", Query(words=["zoe"]))
    assert json.loads(found.json)["patient"]["name"] == "Zoë Test"


def test_an_index_of_another_version_is_emptied(folder, monkeypatch):
    index = Database(folder.root / "history" / "index.sqlite")
    assert index.count() == 1
    monkeypatch.setattr(database, "VERSION", database.VERSION + 1)

    index.prepare()

    assert index.count() == 0
