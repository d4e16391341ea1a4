"""`ictalwatch review`, and uploads that are opened for review. They share one server."""

import datetime as dt
import io
import signal

import edfio
import numpy as np
import psutil
import pytest

from tests.harness import LABELS, QUICK_RULE, Monitor, decode_wave, messages, run, seconds, wait_for
from tests.signals import noise, with_rhythm

pytestmark = [pytest.mark.live, pytest.mark.xdist_group("file-review")]

SIGNAL = with_rhythm(noise(60), 20, 35)
START = "2019-03-31T02:30:00"  # In much of Europe this hour did not exist.


def write(path):
    signals = [
        edfio.EdfSignal(row, 256, label=label, physical_dimension="uV")
        for row, label in zip(SIGNAL, LABELS, strict=True)
    ]
    notes = [edfio.EdfAnnotation(5, 7.5, "eyes closed"), edfio.EdfAnnotation(40, None, "drug: x")]
    edfio.Edf(
        signals,
        patient=edfio.Patient(name="Zoe_Secret"),
        recording=edfio.Recording(startdate=dt.date(2019, 3, 31)),
        starttime=dt.time(2, 30),
        annotations=notes,
    ).write(path)
    return path


@pytest.fixture(scope="module")
def monitor(module_rig):
    file = write(module_rig.folder / "night.edf")
    return module_rig.monitor("review", file, settings=QUICK_RULE)


def analysed(monitor, stay):
    def done():
        found = monitor.get(f"/stays/{stay}")
        assert found["file"]["analysis"]["state"] != "failed", found["file"]
        return found["file"]["analysis"]["state"] == "done" and found

    return wait_for(done, "the analysis", timeout=180)


def test_a_file_is_a_stay_on_its_own_clock_with_all_that_a_review_has(monitor):
    (listed,) = monitor.get("/stays", bed="night.edf")
    stay = analysed(monitor, listed["id"])
    path, span = f"/stays/{stay['id']}", stay["recorded"]
    start = seconds(span["start"])

    assert (stay["origin"], span["start"][:19]) == ("file", START)
    assert f"#/stay/{stay['id']}" in monitor.output
    events = monitor.get(f"{path}/events")
    assert [(seconds(e["time"]) - start, e["duration_s"], e["kind"]) for e in events] == [
        (5, 7.5, "marker"),
        (40, 0, "drug"),
    ]
    _, eeg = decode_wave(monitor.http.get(f"{path}/eeg", params=span).content)
    np.testing.assert_allclose(eeg, SIGNAL, atol=0.05)
    (alarm,) = monitor.get("/alarms", stay=stay["id"])
    assert (alarm["open"], alarm["origin"]) == (False, "file")
    assert events[1]["before"]["seizure_s"] == pytest.approx(15, abs=3)
    apen = monitor.get(f"{path}/trends", **span, bins=12, names="apen")["series"]["apen"]["all"]
    assert apen["mean"][5] < 0.5 < apen["mean"][2]

    export = {**span, "identity": True, "zone": "Europe/Rome"}
    edf = edfio.read_edf(
        io.BytesIO(monitor.http.get(f"{path}/export/eeg.edf", params=export).content)
    )
    assert f"{edf.startdate}T{edf.starttime}" == START
    assert "02:30:05" in monitor.http.get(f"{path}/report", params=export).text
    assert "night.edf" not in monitor.http.get(f"{path}/report", params=span).text
    job = monitor.send("POST", f"{path}/what-if", {**span, "rules": stay["rules"]})["id"]
    wait_for(lambda: monitor.get(f"/what-if/{job}")["state"] != "running", "what-if")
    assert len(monitor.get(f"/what-if/{job}")["kept"]) == 1


def test_review_has_no_worker_and_never_loads_lsl(monitor):
    assert not monitor.children("worker")
    web = psutil.Process(monitor.popen.pid)
    assert not [one.path for one in web.memory_maps() if "liblsl" in one.path]
    assert monitor.get("/beds") == []


def test_a_link_works_at_once_and_closing_the_terminal_leaves_nothing_behind(rig):
    monitor = rig.adopt(Monitor(rig.folder, "review", write(rig.folder / "night.edf")))
    wait_for(lambda: "#/stay/" in monitor.output, "the link")

    assert "<title>ictalwatch" in monitor.http.get(monitor.url).text
    children = wait_for(lambda: monitor.children("redis-server"), "Redis")
    assert monitor.stop(signal.SIGHUP) == 0
    assert not [child for child in children if child.is_running()]
    assert "Redis" not in monitor.output


def test_a_second_review_hands_its_file_to_the_running_pages(monitor):
    file = write(monitor.folder / "second.edf")

    done = run("review", file, "--data-dir", monitor.data_dir)

    assert done.returncode == 0, done.stderr
    assert monitor.url in done.stdout
    (stay,) = wait_for(lambda: monitor.get("/stays", bed="second.edf"), "the stay")
    monitor.send("DELETE", f"/stays/{stay['id']}/eeg")
    assert file.exists(), "a user's own file is never deleted"
    assert monitor.get(f"/stays/{stay['id']}")["recorded"] is None


def test_an_upload_is_analysed_in_silence_despite_a_crash_and_deleted_whole(monitor):
    content = write(monitor.folder / "sent.edf").read_bytes()
    upload = monitor.http.post("/files", params={"name": "sent.edf"}, content=content).json()["id"]

    with monitor.socket(max_queue=None) as socket:  # Unread messages must not hold up pings.
        next(messages(socket, "ready"))
        stay = monitor.send("POST", f"/files/{upload}/open", {})["stay"]
        wait_for(lambda: monitor.children(stay), "the analysis to begin")[0].kill()
        analysed(monitor, stay)
        with pytest.raises(TimeoutError):
            next(messages(socket, "alarm", timeout=1))

    assert len(monitor.get("/alarms", stay=stay)) == 1
    assert monitor.send("POST", f"/files/{upload}/open")["stay"] == stay
    (listed,) = monitor.get("/files")
    assert (listed["id"], listed["name"], listed["reviews"]) == (upload, "sent.edf", [stay])

    monitor.send("DELETE", f"/stays/{stay}/eeg")

    assert monitor.get("/files") == []
    stored = [path.read_bytes() for path in monitor.data_dir.rglob("*") if path.is_file()]
    assert not [content for content in stored if b"Zoe_Secret" in content]
    assert len(monitor.get(f"/stays/{stay}/seizures")["seizures"]) == 1
    actions = [entry["action"] for entry in monitor.get(f"/stays/{stay}/audit")]
    assert actions == ["delete EEG", "open file"]


def test_an_annotation_keeps_its_author_through_a_withdrawal_and_its_undoing(monitor):
    (stay,) = monitor.get("/stays", bed="night.edf")
    path = f"/stays/{stay['id']}/events"
    spike = {"kind": "Spike", "time": f"{START}.25Z", "duration_s": 0.08, "channels": ["F3-C3"]}
    added = monitor.send("POST", path, spike)
    stale = {**spike, "text": "blunt", "revision": added["revision"]}

    monitor.send("PUT", f"{path}/{added['id']}", {**stale, "text": "sharp"})
    assert monitor.http.put(f"{path}/{added['id']}", json=stale).status_code == 409
    assert monitor.http.post(path, json={**spike, "duration_s": 500}).status_code == 422
    own = next(one for one in monitor.get(path) if one["text"] == "eyes closed")
    monitor.send("DELETE", f"{path}/{own['id']}")
    assert own["id"] not in [one["id"] for one in monitor.get(path)]
    restored = monitor.send("POST", f"{path}/{own['id']}/restore")

    assert {**restored, "revision": 0} == own
    audit = monitor.get(f"/stays/{stay['id']}/audit")[:4]
    assert [one["action"].split()[0] for one in audit] == ["restore", "remove", "change", "add"]
    assert audit[2]["changes"] == [{"path": ["text"], "was": None, "now": "sharp"}]
