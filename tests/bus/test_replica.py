"""A process's copy of the records, on a real folder. Its Redis is never asked."""

from types import SimpleNamespace

import pytest

from ictalwatch.errors import UserError
from ictalwatch.store import journal, past
from ictalwatch.store.folder import DataFolder
from ictalwatch.ward.records import Alarm
from ictalwatch_bus.disk_link import Fenced
from ictalwatch_bus.replica import Replica
from tests.aged import write_ward
from tests.harness import wait_for
from tests.ward import records as make


def test_what_a_fenced_off_worker_could_not_write_is_not_called_written_and_is_taken_back(tmp_path):
    replica = Replica(folder := DataFolder(tmp_path), None, "worker")
    replica.disk.start(lambda records: None, tuple)
    epoch = folder.claim("s")
    replica.write(running := make.alarm("a", 0, None), epoch).result(10)
    folder.claim("s")

    for record in (running.end(make.at(9)), make.alarm("b", 20, None)):
        with pytest.raises(Fenced):
            replica.write(record, epoch).result(10)

    wait_for(lambda: replica.poll() or replica.ledger.all(Alarm) == [running], "both to be undone")
    assert replica.ledger.active("s", "r") == [running]


def test_a_journal_that_cannot_be_read_is_named_and_the_others_are_read(tmp_path):
    folder = DataFolder(tmp_path)
    (broken := folder.journal(None, "a")).mkdir()
    journal.append(folder.journal("s", "web"), [make.stay()])

    replica = Replica(folder, None, "web")

    assert (list(replica.disk.unreadable), list(replica.ledger.open_stays)) == ([broken], ["s"])
    broken.rmdir()
    assert not replica.disk.scan(()) + list(replica.disk.unreadable)


def test_nothing_starts_without_a_journal_that_may_hold_the_accounts(tmp_path):
    (folder := DataFolder(tmp_path)).journal(None, "command-1").mkdir()

    with pytest.raises(UserError, match=r"command-1\.jsonl"):
        Replica(folder, None, "web")


def test_a_settled_stay_leaves_memory_and_old_records_cannot_open_it_again(tmp_path):
    replica, stay = Replica(DataFolder(tmp_path), None, "web"), make.stay()
    discharged, alarm = stay.revised(make.at(9), discharged=make.at(9)), make.alarm("a", 1, 8)
    heard = []

    def held_after_an_hour(*records):
        replica.write_all(records)
        later = replica.clock.monotonic() + 3600
        replica.clock = SimpleNamespace(monotonic=lambda: later, now=replica.clock.now)
        replica.forget_settled()
        return replica.ledger.held

    assert held_after_an_hour(stay) == ["s"]
    assert held_after_an_hour(alarm, discharged) == ["s"]
    assert held_after_an_hour(make.acknowledgement("a", 10)) == []
    assert held_after_an_hour(stay, alarm) == []
    replica.recall("s", [stay, alarm])
    assert not replica.ledger.open_stays | replica.ledger.open_alarms

    replica.listeners.append(heard.append)
    replica.recall("s", [stay, alarm, discharged])
    assert (heard, replica.ledger.open_stays) == ([alarm], {})


def test_a_discharge_that_was_cut_short_or_only_typed_leaves_the_stay_open(tmp_path, monkeypatch):
    monkeypatch.setattr(past, "_LAST_DISCHARGES", 1)
    folder, stay = write_ward(tmp_path, 3), make.stay(name='"discharged":"2020')
    path = folder.journal("s", "web")
    journal.append(path, [stay, stay.revised(make.at(-1e9), discharged=make.at(9))])
    assert "s" in past.past_stays(folder)

    path.write_bytes(path.read_bytes()[:-9])
    assert list(Replica(folder, None, "web").ledger.open_stays) == ["s"]
    journal.append(path, [make.alarm("a", 1, 8)])
    assert list(Replica(folder, None, "web").ledger.open_stays) == ["s"]
