"""A process's copy of the records, on a real folder. Its Redis is never asked."""

import pytest

from ictalwatch.errors import UserError
from ictalwatch.store import journal
from ictalwatch.store.folder import DataFolder
from ictalwatch.ward.records import Alarm
from ictalwatch_bus.disk_link import Fenced
from ictalwatch_bus.replica import Replica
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
