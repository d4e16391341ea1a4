import itertools
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from ictalwatch.contract.base import moment
from ictalwatch.errors import UserError
from ictalwatch.store import journal
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.history import read_ledger
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Acknowledgement, Alarm
from ictalwatch_bus.disk_link import DiskLink


def alarm(number=0, kind="clinical"):
    times = dict.fromkeys(("at", "onset", "raised"), moment(1e9))
    words = {"rule": "r", "title": "Crise\u2028épileptique\n", "priority": "high"}
    return Alarm(id=f"a{number}", stay="s", bed="1", kind=kind, **times, **words)


def test_a_journal_cut_at_any_byte_gives_its_whole_records_and_takes_more(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    path, records = tmp_path / "j.jsonl", [alarm(0), alarm(1)]
    journal.append(path, records)
    content = path.read_bytes()

    for length in range(len(content) + 1):
        path.write_bytes(content[:length])
        whole = records[: max(0, content[:length].count(b"\n") - 1)]
        assert journal.Tail(path).read() == whole
        journal.append(path, [alarm(9)])
        after = journal.Tail(path).read()
        assert (after[: len(whole)], after[-1]) == (whole, alarm(9))


def test_a_tail_gives_each_record_once_and_skips_unknown_types(tmp_path):
    path = tmp_path / "j.jsonl"
    journal.append(path, [alarm(0)])
    tail = journal.Tail(path)
    assert tail.read() == [alarm(0)]

    with path.open("ab") as file:
        file.write(b'{"type": "from a later release"}\n')
    journal.append(path, [alarm(1)])

    assert (tail.read(), tail.read(), tail.damaged_lines) == ([alarm(1)], [], 0)


def test_a_journal_of_a_later_version_is_refused(tmp_path):
    (tmp_path / "j.jsonl").write_text('{"format": "ictalwatch journal", "version": 99}\n')

    with pytest.raises(UserError, match="later release"):
        journal.Tail(tmp_path / "j.jsonl").read()


def test_records_in_any_order_and_repeated_give_the_same_state():
    ended = alarm().end(moment(1e9 + 5))
    late_update = alarm().revised(moment(1e9 + 60), message="from a slower process")
    first, second = (Acknowledgement(id="a0", at=moment(1e9 + n), by=f"{n}") for n in (7, 8))

    for order in itertools.permutations([alarm(), ended, late_update, first, second]):
        ledger = Ledger()
        for record in order * 2:
            ledger.apply(record)
        assert (ledger.get(Alarm, "a0"), ledger.get(Acknowledgement, "a0")) == (ended, first)
        assert not ledger.open_alarms


@pytest.mark.parametrize("kind", ["clinical", "technical"])
@pytest.mark.parametrize("ended", [False, True])
@pytest.mark.parametrize("seen", [False, True])
def test_an_alarm_is_open_while_active_or_clinical_and_unseen(kind, ended, seen):
    ledger, raised = Ledger(), alarm(kind=kind)
    ledger.apply(raised.end(moment(1e9 + 1)) if ended else raised)
    if seen:
        ledger.apply(Acknowledgement(id="a0", at=moment(1e9)))

    assert bool(ledger.open_alarms) == (not ended or (kind == "clinical" and not seen))


def test_owners_that_claim_together_get_different_epochs(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        folders = list(pool.map(DataFolder, [tmp_path / "data"] * 8))
        epochs = list(pool.map(lambda folder: folder.claim("s"), folders))

    assert sorted(epochs) == list(range(1, 9))
    assert len({folder.ward_id for folder in folders}) == 1
    assert stat.S_IMODE((tmp_path / "data").stat().st_mode) == 0o700


def test_an_owner_that_has_been_replaced_writes_no_record(tmp_path):
    folder = DataFolder(tmp_path)
    link, old = DiskLink(folder, "worker"), folder.claim("s")
    link.start(lambda _: None, lambda: ())
    link.write(alarm(0), old).result(30)

    new = folder.claim("s")
    link.write(alarm(1), old)
    link.write(alarm(2), new).result(30)

    assert {one.id for one in read_ledger(folder).all(Alarm)} == {"a0", "a2"}
