import asyncio
import time

from ictalwatch.contract.settings import Settings
from ictalwatch.store import journal, past
from ictalwatch.store.folder import DataFolder
from ictalwatch.ward.records import Stay
from ictalwatch_bus.connection import connect
from ictalwatch_bus.replica import Replica
from ictalwatch_service.history import ageing
from ictalwatch_service.history.index import Index
from ictalwatch_service.ward.service import WardService
from tests.aged import stay_id, write_ward
from tests.archive.stays import T0
from tests.ward import records as make


def aged(rig, folder, monkeypatch, **settings):
    """The ward, once it has deleted what has passed its time. No stay is in memory at first."""
    monkeypatch.setattr(past, "_LAST_DISCHARGES", 1)
    monkeypatch.setattr(ageing, "_PAUSE_S", 0)

    async def run():
        source = type("Source", (), {"settings": Settings(**settings), "problem": None})
        ward = WardService(Replica(folder, connect(rig.redis().url), "web"), source)
        index = Index(ward)
        await ward.start()
        indexing = asyncio.create_task(index.keep_current())
        await ageing.age(ward, index, time.time())
        indexing.cancel()
        return ward

    return asyncio.run(run())


def test_stays_are_erased_after_the_set_time_unless_an_alarm_is_unanswered(rig, monkeypatch):
    folder = write_ward(rig.folder / "data", 8, unanswered=[1])
    ends = [stay.discharged.timestamp() for stay in past.discharged(folder, map(stay_id, (3, 4)))]

    aged(rig, folder, monkeypatch, erase_after_days=(time.time() - sum(ends) / 2) / 86400)

    assert set(folder.stay_ids()) == set(map(stay_id, (1, 4, 5, 6, 7)))


def test_a_bed_that_a_person_vacated_long_ago_stays_empty(rig, monkeypatch):
    folder, stay = write_ward(rig.folder / "data", 2), make.stay()
    listed = stay.model_copy(update={"configured": stay.source})
    gone = listed.revised(make.at(-T0 / 2), "nurse", discharged=make.at(9))
    journal.append(DataFolder(folder.root).journal("s", "web"), [listed, gone])
    beds = [{"id": "ICU 7", "stream": "amp"}, {"id": "new", "stream": "other"}]

    ward = aged(rig, folder, monkeypatch, beds=beds)

    assert ward.ledger.get(Stay, "s") is None
    assert [one.bed for one in ward.ledger.open_stays.values()] == ["new"]
