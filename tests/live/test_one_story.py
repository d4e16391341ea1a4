"""The bed, the drug's response, the report and the exports agree, whatever is done to the stay."""

import csv
import re

import pytest

from ictalwatch.contract.base import iso
from ictalwatch.reports.time_format import duration
from tests.harness import QUICK_RULE, seconds, wait_for, write_edf
from tests.signals import noise, with_rhythm

pytestmark = [pytest.mark.live, pytest.mark.xdist_group("one story")]


@pytest.fixture(scope="module")
def monitor(module_rig):
    """A fast replay with four seizures and a faint one. It ends in the middle of the last."""
    eeg = noise(220)
    for start in (20, 60, 100, 200):
        eeg = with_rhythm(eeg, start, start + 20)
    eeg[2:] = with_rhythm(eeg[2:], 150, 170, rows=[0])
    file = write_edf(module_rig.folder / "night.edf", eeg)
    started = module_rig.monitor("serve", "--replay", file, "--speed", 30, settings=QUICK_RULE)
    wait_for(lambda: len(started.alarms(kind="clinical")) == 4, "four alarms")
    started.stay = f"/stays/{started.wait_for_state('night', 'not_monitoring')['stay']}"
    start = seconds(started.get(f"{started.stay}/seizures")["analysed"][0]["start"]) - 1
    started.span = lambda since, until: {"start": iso(start + since), "end": iso(start + until)}
    return started


def told(monitor):
    """The count and the burden, after checking that every source gives the same."""
    listed, whole = monitor.get(f"{monitor.stay}/seizures"), monitor.span(-10, 3000)
    count, burden = len(listed["seizures"]), listed["burden_s"]
    report, table = (
        monitor.http.get(f"{monitor.stay}/{path}", params=whole).raise_for_status().text
        for path in ("report", "export/events.tsv")
    )
    text, rows = re.sub("(<[^>]*>|[ \n])+", " ", report), table.splitlines()
    exported = [float(row["burden"]) for row in csv.DictReader(rows, delimiter="\t")]
    (drug,) = [one for one in monitor.get(f"{monitor.stay}/events") if one["kind"] == "drug"]
    assert f"{count} seizures in {duration(listed['analysed_s'])} analysed" in text
    assert f"Seizure burden {duration(burden)}" in text
    assert (len(exported), sum(exported)) == (count, pytest.approx(burden, abs=0.1))
    assert drug["before"]["seizure_s"] + drug["after"]["seizure_s"] == pytest.approx(burden)
    if bed := monitor.bed("night"):
        assert (bed["seizures"]["count"], bed["seizures"]["burden_s"]) == (
            count,
            pytest.approx(burden),
        )
        assert bed["analysed_s"] == pytest.approx(listed["analysed_s"])
    return count, burden


def what_if(monitor, *rules):
    job = monitor.send(
        "POST", f"{monitor.stay}/what-if", {"rules": rules, **monitor.span(-10, 300)}
    )
    wait_for(lambda: monitor.get(f"/what-if/{job['id']}")["state"] != "running", timeout=180)
    return monitor.get(f"/what-if/{job['id']}")


def test_one_story_through_review_what_if_discharge_and_deletion(monitor):
    stay, span = monitor.stay, monitor.span
    first, second, third, _ = (
        f"{stay}/reviews/{one['id']}" for one in monitor.alarms(kind="clinical")
    )
    monitor.send("POST", f"{stay}/events", {"kind": "drug", "time": span(110, 0)["start"]})
    assert told(monitor) == (4, pytest.approx(80, abs=4))

    for rejected in (first, second):
        monitor.send("PUT", rejected, {"verdict": "artefact"})
    monitor.send("PUT", third, {"onset": span(95, 0)["start"], "ended": span(0, 125)["end"]})
    missed = monitor.send("POST", f"{stay}/reviews", span(150, 170))
    assert told(monitor) == (3, pytest.approx(70, abs=2))

    quick = {"preset": "apen_published", "min_duration_s": 1, "release_s": 1}
    same = what_if(monitor, quick)
    keener = what_if(monitor, quick, quick | {"name": "one lead", "min_channels": 1})
    assert [len(same[name]) for name in ("kept", "gained", "lost")] == [4, 0, 0]
    assert [len(keener[name]) for name in ("kept", "gained", "lost")] == [4, 5, 0]
    assert [one["missed"][0]["caught"] for one in (same, keener)] == [False, True]

    monitor.send("DELETE", f"{stay}/reviews/{missed['id']}")
    assert monitor.send("PUT", third, {"ended": None})["ended"] < span(0, 123)["end"]
    before = told(monitor)
    monitor.send("POST", "/beds/night/discharge")
    assert told(monitor) == (2, pytest.approx(before[1], abs=0.5))
    last = monitor.get(f"{stay}/seizures")["seizures"][-1]
    assert (last["interrupted"], last["burden_s"]) == (True, pytest.approx(20, abs=2))
    monitor.send("PUT", f"{stay}/reviews/{last['id']}", {"verdict": "seizure"})

    monitor.send("DELETE", f"{stay}/eeg")
    assert told(monitor) == (2, pytest.approx(before[1], abs=0.5))
    assert monitor.get(f"{stay}/seizures")["eeg_deleted"]["by"] == "local user"


def test_a_second_person_never_overwrites_a_note_unseen(monitor):
    review = f"{monitor.stay}/reviews/{monitor.alarms(kind='clinical')[0]['id']}"
    judged = monitor.send("PUT", review, {"verdict": "artefact"})

    noted = monitor.send("PUT", review, {"note": "chewing", "replaces": {"note": ""}})
    late = monitor.http.put(review, json={"note": "patting", "replaces": {"note": ""}})

    assert (late.status_code, noted["at"], noted["note_by"]) == (409, judged["at"], "local user")


def test_a_missed_seizure_before_admission_is_refused(monitor):
    response = monitor.http.post(f"{monitor.stay}/reviews", json=monitor.span(-36_000, -35_000))

    assert "outside this stay" in response.json()["detail"]
