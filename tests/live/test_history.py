"""An old ward: its past is indexed, listed, searched and erased, and is not held in memory."""

import sqlite3

import pytest

from ictalwatch.store.history import read_ledger
from ictalwatch.ward.records import Alarm, Erasure, Stay
from tests.aged import stay_id, write_own_records, write_ward
from tests.harness import wait_for

pytestmark = [pytest.mark.live, pytest.mark.xdist_group("history")]

# Just enough to be indexed by another process at first, and in the web server once one is erased.
STAYS, FORGOTTEN, ERASED = 100, 2, 5
DAYS = 5
NAMES = {7: "José Müller-Rossi", ERASED: "Wilhelmina Quixote"}


@pytest.fixture(scope="module")
def folder(module_rig):
    return write_own_records(
        write_ward(module_rig.folder / "data", STAYS, [FORGOTTEN], NAMES), DAYS
    )


@pytest.fixture(scope="module")
def monitor(module_rig, folder):
    redis = module_rig.redis()
    started = module_rig.monitor("web", "--redis", redis.url, settings="")
    started.redis = redis.client
    wait_for(lambda: started.get("/history")["complete"], "the index, which has low priority", 200)
    return started


def of_stays(alarms):
    return [one for one in alarms if one["stay"]]


def test_a_process_holds_only_the_last_discharges(folder):
    assert len(read_ledger(folder).all(Stay)) <= 30


def test_an_unanswered_alarm_of_long_ago_is_back_on_the_screens(monitor):
    with monitor.socket() as websocket:
        told = "".join(iter(websocket.recv, '{"type":"ready"}'))

    assert f'"{stay_id(FORGOTTEN)}-0"' in told
    assert monitor.http.delete(f"/stays/{stay_id(FORGOTTEN)}").status_code == 409


def test_the_whole_lists_are_as_the_journals_say(monitor):
    stays, alarms = monitor.get("/stays"), of_stays(monitor.get("/alarms"))

    assert [one["id"] for one in stays] == [stay_id(n) for n in reversed(range(STAYS))]
    assert len({one["id"] for one in alarms}) == len(alarms) == 10 * STAYS
    assert [one["raised"] for one in alarms] == sorted(one["raised"] for one in alarms)
    # The first of each was listed from the index, and is now read from its journals.
    assert monitor.get(f"/alarms/{alarms[0]['id']}") == alarms[0]
    assert stays[-2].items() <= monitor.get(f"/stays/{stay_id(1)}").items()


def test_pages_add_up_to_the_whole(monitor):
    whole, paged = monitor.get("/alarms", bed="ICU 4"), []
    while page := monitor.get(
        "/alarms", bed="ICU 4", limit=7, **({"before": paged[0]["raised"]} if paged else {})
    ):
        paged = page + paged
    older = monitor.get("/stays", limit=2, before=monitor.get("/stays", limit=50)[-1]["admitted"])
    audit = monitor.get("/audit", limit=100_000)

    assert (len(whole), paged) == (20, whole)
    assert [one["id"] for one in older] == [stay_id(STAYS - 51), stay_id(STAYS - 52)]
    assert sum(one["action"] == "discharge" for one in audit) == STAYS
    assert (
        monitor.get("/audit", limit=3, before=audit[2000]["at"])
        == [one for one in audit if one["at"] < audit[2000]["at"]][:3]
    )


@pytest.mark.parametrize(
    ("typed", "found"), [("rossi, JOSE", [7]), ("mueller", [7]), ("h99", [99]), ("%'", None)]
)
def test_stays_are_searched_in_the_index_and_in_memory(monitor, typed, found):
    ids = [one["id"] for one in monitor.get("/stays", search=typed, limit=3)]

    assert ids == [stay_id(number) for number in found or range(STAYS - 1, STAYS - 4, -1)]


def test_a_past_stay_can_be_reviewed_and_the_audit_says_so_at_once(monitor):
    alarm = f"{stay_id(9)}-0"
    monitor.send("PUT", f"/stays/{stay_id(9)}/reviews/{alarm}", {"verdict": "artefact"})

    assert monitor.alarms(id=alarm)[0]["review"]["verdict"] == "artefact"
    assert "review" in [one["action"] for one in monitor.get("/audit", limit=5)]


def test_the_wards_own_past_is_listed_once_though_memory_has_only_its_end(monitor, folder):
    alarms, audit = monitor.alarms(rule="delivery"), monitor.get("/audit", limit=100_000)
    first = f"/alarms/{alarms[0]['id']}"
    monitor.http.post("/session", json={"name": "nobody", "password": "wrong"})

    assert len(read_ledger(folder).of_stay(Alarm, None)) < len(alarms) == DAYS
    assert monitor.get(first) == monitor.send("POST", f"{first}/acknowledge") == alarms[0]
    assert [one["state"] for one in monitor.get(f"{first}/deliveries")] == ["delivered"] * 6
    assert sum(one["action"] == "sign in" for one in audit) == 20 * DAYS
    assert monitor.get("/audit", limit=1)[0]["action"] == "failed sign-in"


def test_an_erased_stay_leaves_its_name_nowhere(monitor, folder):
    stay = stay_id(ERASED)
    monitor.send("PUT", f"/stays/{stay}/reviews/{stay}-0", {"note": "Quixote was eating"})

    def in_redis():
        return (
            b"Quixote"
            in repr(monitor.redis.xrange(f"ictalwatch:{folder.ward_id}:records")).encode()
        )

    wait_for(in_redis, "the note to reach Redis")
    monitor.send("DELETE", f"/stays/{stay}")

    assert monitor.http.get(f"/stays/{stay}").status_code == 404
    assert not monitor.get("/stays", search="quixote") + monitor.alarms(stay=stay)
    assert [one["action"] for one in monitor.get("/audit", limit=100_000) if stay in str(one)] == [
        "erase stay"
    ]
    files = [path for path in folder.root.rglob("*") if path.is_file()]
    assert not [path for path in files if b"uixote" in path.read_bytes()]
    assert not in_redis()
    assert read_ledger(folder).get(Erasure, stay)
    assert not read_ledger(folder).of_stay(Alarm, stay)


def test_a_damaged_index_is_built_again(monitor, folder):
    before = monitor.get("/stays")
    (path,) = folder.root.glob("history/*.sqlite")
    with sqlite3.connect(path) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    connection.close()
    with path.open("r+b") as file:
        file.write(b"damaged" * 3000)

    assert (
        wait_for(lambda: (reply := monitor.http.get("/stays")).is_success and reply.json())
        == before
    )
