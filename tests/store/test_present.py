"""The ward's own records leave memory, and a start does not read them again."""

from datetime import UTC, datetime, timedelta

import pytest

from ictalwatch.store import journal, past, present
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.history import history
from ictalwatch.store.present import Present
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Account, Action, Alarm, Delivery, Erasure, Token, Ward
from ictalwatch.ward.technical_alarms import UNDELIVERED, Fault
from tests.aged import stay_id, write_own_records, write_ward

NOW = datetime.now(UTC)
LONG_AGO = NOW - timedelta(days=400)
NURSE = Account(id="nurse", name="nurse", role="admin", password_hash="x", at=LONG_AGO)


@pytest.fixture
def folder(tmp_path):
    return write_own_records(DataFolder(tmp_path), days=6)


def token(id, **fields):
    return Token(id=id, at=LONG_AGO, account="nurse", generation=0, **{"label": None} | fields)


def test_only_what_is_over_is_forgotten(folder):
    ward = Ward(at=LONG_AGO)
    (still_on,) = UNDELIVERED.changes(Ledger(), "on", Fault("down"), LONG_AGO)
    (over,) = UNDELIVERED.changes(Ledger(), "owed", Fault("down"), LONG_AGO)
    about = {"alarm": over.id, "contact": "nurse", "channel": "webhook", "phase": "raised"}
    kept = [NURSE, token("display"), token("script", label="script", revoked=True), still_on]
    kept += [over.end(LONG_AGO), Delivery(id="d", at=LONG_AGO, **about), ward.revised(LONG_AGO)]
    gone = [token("lapsed", expires=NOW - timedelta(days=2.1)), Erasure(id="s", at=LONG_AGO)]
    journal.append(folder.journal(None, "more"), [ward, *kept, *gone])

    for found in (Present(folder), Present(folder)):  # The second is from the first's cache.
        assert [found.ledger.get(type(one), one.id) for one in kept + gone] == [*kept, None, None]
        assert found.settings == [ward, kept[-1]]
        assert found.ledger.erased == found.ledger.past == {"s"}
        assert len(found.ledger.past_alarms) == 4
        assert min(one.at for one in found.ledger.all(Action)) > NOW - timedelta(days=2)


def test_old_records_neither_open_a_forgotten_alarm_again_nor_lend_a_new_one_its_id(folder):
    ledger = Present(folder).ledger

    for record in history(folder, [None]):
        ledger.apply(record)

    assert (len(ledger.all(Alarm)), ledger.open_alarms) == (2, {})
    assert {one.state for one in ledger.all(Delivery)} == {"delivered"}
    (new,) = UNDELIVERED.changes(ledger, folder.ward_id, Fault("down"), NOW)
    assert new.id.endswith("-7")


def test_a_later_start_parses_only_what_matters_and_keeps_what_it_does_not_know(
    folder, monkeypatch
):
    folder.journal(None, "later").write_bytes(unknown := b'{"type":"of a later release"}\n')
    Present(folder)
    journal.append(folder.journal(None, "command-1"), [NURSE])
    parsed, parse = [], present.parse
    monkeypatch.setattr(present, "parse", lambda line: parsed.append(line) or parse(line))

    assert Present(folder).ledger.all(Account) == [NURSE]
    assert unknown in parsed
    assert len(parsed) < len(list(history(folder, [None]))) / 10


@pytest.mark.parametrize("harm", ["cut", "later version", "journal taken away"])
def test_a_cache_that_does_not_fit_the_journals_is_not_believed(folder, harm):
    journal.append(accounts := folder.journal(None, "command-1"), [NURSE])
    Present(folder)
    saved = (cache := folder.of(None) / "present.cache").read_bytes()
    if harm == "cut":
        cache.write_bytes(saved[:-50])
    elif harm == "later version":
        cache.write_bytes(saved.replace(b'"version":1', b'"version":2').replace(b"admin", b"other"))
    else:
        accounts.unlink()

    assert Present(folder).ledger.all(Account) == [NURSE] * accounts.exists()


def test_discharges_are_read_once_and_name_no_bed(tmp_path, monkeypatch):
    monkeypatch.setattr(past, "_WORTH_SAVING", 2)
    monkeypatch.setattr(past, "_LAST_DISCHARGES", 1)
    folder = write_ward(tmp_path, 3)
    first = past.past_stays(folder)
    assert [one.id for one in past.last_or_configured(folder, first, ["ICU 2"])] == [stay_id(1)]
    monkeypatch.setattr(past, "_discharge_in", None)

    assert first == past.past_stays(folder) == {stay_id(0), stay_id(1)}
    assert b"ICU" not in (folder.of(None) / "discharges.cache").read_bytes()
