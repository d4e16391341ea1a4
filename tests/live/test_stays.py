"""What clinicians do to a bed and its past, through the API."""

import csv
import io
import signal
from concurrent.futures import ThreadPoolExecutor

import pyedflib
import pytest

from ictalwatch.contract.base import iso
from ictalwatch.simulator import Event, Simulator
from ictalwatch.store.folder import DataFolder
from ictalwatch.store.history import read_ledger
from ictalwatch.ward.records import Alarm, Stay
from ictalwatch_service.launch.replays import MOST_REPLAYS
from ictalwatch_service.ward.retention import kept_spans
from tests.harness import QUICK_RULE, decode_wave, free_port, run, seconds, wait_for, write_edf
from tests.signals import noise, with_rhythm

pytestmark = [pytest.mark.live, pytest.mark.xdist_group("stays")]

PATIENT = {"name": "=Testpatient <img src=x>", "id": "77"}


@pytest.fixture(scope="module")
def monitor(module_rig):
    """A replay with one seizure, from 60 to 90 s, that has played to its end."""
    simulator = Simulator(seed=0, events=[Event("seizure", 60, 30, gain=1.3, frequency=6)])
    eeg = simulator.read(140 * 256)
    file = write_edf(module_rig.folder / "night.edf", eeg, labels=simulator.labels)
    started = module_rig.monitor("serve", "--replay", file, "--speed", 20)
    started.wait_for_end(started.wait_for_alarm(kind="clinical"))
    started.wait_for_state("night", "not_monitoring")
    started.send("PUT", "/beds/night/patient", PATIENT)
    started.eeg = eeg
    return started


@pytest.fixture(scope="module")
def alarm(monitor):
    (found,) = monitor.alarms(kind="clinical")
    return found


@pytest.fixture(scope="module")
def stay(alarm):
    return f"/stays/{alarm['stay']}"


@pytest.fixture(scope="module")
def span(monitor, stay):
    start = seconds(monitor.get(stay)["recorded"]["start"])
    return lambda since=0, until=141: {"start": iso(start + since), "end": iso(start + until)}


def test_the_default_alarm_explains_itself(alarm, span):
    assert (alarm["rule"], alarm["seizure"], alarm["origin"]) == ("seizure", True, "replay")
    assert span(55)["start"] < alarm["onset"] < alarm["raised"] < span(80)["start"]
    assert alarm["explanation"]["side"] == "left"
    assert alarm["message"] == alarm["explanation"]["summary"]


def test_stored_eeg_and_trends_show_what_was_sent(monitor, stay, span):
    header, eeg = decode_wave(monitor.http.get(f"{stay}/eeg", params=span(0, 100)).content)
    trends = monitor.get(f"{stay}/trends", **span(0, 140), bins=7, names="likelihood")

    assert header["rate"] == 256
    assert abs(eeg[:, :20_000] - monitor.eeg[:, :20_000]).max() < 0.1
    peaks = trends["series"]["likelihood"]["all"]["max"]
    assert max(peaks[:2]) < 0.5 < peaks[3]
    (hour,) = monitor.get("/last-hour").values()
    assert hour["analysed_s"] == pytest.approx(monitor.bed("night")["analysed_s"], abs=3)


def test_a_verdict_teaches_the_detector_and_can_be_taken_back(monitor, stay, alarm):
    review = f"{stay}/reviews/{alarm['id']}"

    monitor.send("PUT", review, {"verdict": "artefact", "note": "chewing"})
    wait_for(lambda: monitor.get(stay)["lessons"] == 1, "the lesson")
    assert monitor.bed("night")["seizures"]["count"] == 0

    assert monitor.send("PUT", review, {"verdict": None})["note"] == "chewing"
    wait_for(lambda: monitor.get(stay)["lessons"] == 0, "the lesson to be forgotten")
    assert monitor.bed("night")["seizures"]["count"] == 1


def test_a_drug_shows_the_burden_before_and_after_it(monitor, stay, alarm, span):
    drug = {"kind": "drug", "text": "lorazepam", "time": span(125)["start"]}
    added = monitor.send("POST", f"{stay}/events", drug)

    (listed,) = [one for one in monitor.get(f"{stay}/events") if one["kind"] == "drug"]
    monitor.send("DELETE", f"{stay}/events/{added['id']}")

    lasted = seconds(alarm["ended"]) - seconds(alarm["onset"])
    assert listed["before"]["seizure_s"] == pytest.approx(lasted, abs=0.01)
    assert listed["after"] == {
        "seizure_s": 0,
        "analysed_s": pytest.approx(15, abs=2),
        "unanalysed_s": 0,
    }
    assert added["id"] not in [one["id"] for one in monitor.get(f"{stay}/events")]


def test_a_baseline_can_be_pinned_and_freed(monitor, stay, span):
    monitor.send("PUT", "/beds/night/baseline", span(10, 55))
    assert monitor.get(stay)["baseline"]["pinned"]
    assert (
        "overlaps a seizure"
        in monitor.send("PUT", "/beds/night/baseline", span(50, 95))["warnings"][0]
    )
    assert monitor.http.put("/beds/night/baseline", json=span(300, 400)).status_code == 422

    monitor.send("DELETE", "/beds/night/baseline")
    assert not monitor.get(stay)["baseline"]["pinned"]


def test_what_if_says_which_alarms_would_go(monitor, stay, alarm, span):
    rules = [{"preset": "seizure", "min_duration_s": 100}]
    job = monitor.send("POST", f"{stay}/what-if", {"rules": rules, **span()})

    wait_for(lambda: monitor.get(f"/what-if/{job['id']}")["state"] != "running", timeout=180)

    outcome = monitor.get(f"/what-if/{job['id']}")
    assert (outcome["state"], outcome["kept"], outcome["gained"]) == ("done", [], [])
    assert seconds(outcome["lost"][0]["raised"]) == pytest.approx(seconds(alarm["raised"]), abs=1)
    assert monitor.get(stay)["rules"][0]["min_duration_s"] != 100


@pytest.mark.parametrize("identity", [False, True])
def test_exports_name_the_patient_only_when_asked(monitor, stay, span, identity, tmp_path):
    def fetch(path):
        query = {**span(), "identity": identity, "zone": "Europe/Rome"}
        return monitor.http.get(f"{stay}/{path}", params=query).raise_for_status().content

    (tmp_path / "out.edf").write_bytes(edf := fetch("export/eeg.edf"))
    events, measures, report = map(fetch, ("export/events.tsv", "export/measures.csv", "report"))

    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as reader:
        assert abs(reader.readSignal(0)[:20_000] - monitor.eeg[0, :20_000]).max() < 0.1
    (event,) = csv.DictReader(io.StringIO(events.decode()), delimiter="\t")
    assert float(event["onset"]) == pytest.approx(60, abs=8)
    assert [b"Testpatient" in one for one in (edf, measures, report)] == [identity] * 3
    assert b"<img src=x>" not in report
    assert monitor.get(f"{stay}/audit")[0]["action"] == "export"


@pytest.mark.parametrize(
    ("method", "path", "body", "words"),
    [
        ("PUT", "/beds/night/rules", {"rules": []}, "at least one rule"),
        ("PUT", "/beds/night/rules", {"rules": [{"preset": "seizure", "measure": "apem"}]}, "apen"),
        ("PUT", "/beds/night/rules", {"rules": [{"preset": "seizure", "channels": ["X9"]}]}, "X9"),
        ("PUT", "/beds/night/rules", {"rules": [{"preset": "seizure", "level": 80}]}, "8000%"),
        ("PUT", "/beds/night/rules", {"rules": [{"preset": "seizure", "release": 0}]}, "never end"),
        (
            "PUT",
            "/beds/night/rules",
            {"rules": [{"preset": "seizure", "min_channels": 100}]},
            "has 19",
        ),
        (
            "PUT",
            "/beds/night/rules",
            {"rules": ["apen_drop"], "replaces": ["apen_drop"]},
            "Someone",
        ),
        ("PUT", "/beds/night/standby", {"reason": "scan", "minutes": 1e6}, "240"),
        ("PUT", "/beds/night/standby", {"reason": " ", "minutes": 5}, "reason"),
        ("PUT", "/beds/night/patient", {"name": "two\nlines"}, "one line"),
        ("POST", "/beds/night/discharge?stay=earlier", None, "new patient"),
        ("POST", "{stay}/events", {"kind": "drug", "time": "2001-01-01T00:00Z"}, "outside"),
        ("POST", "{stay}/events", {"kind": "drug", "time": "2001-01-01T00:00"}, "timezone"),
        ("DELETE", "{stay}/eeg", None, "Discharge"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(monitor, stay, method, path, body, words):
    response = monitor.http.request(method, path.format(stay=stay), json=body)

    assert response.status_code in (409, 422)
    assert words in response.json()["detail"]


def test_a_body_that_is_not_json_is_refused_with_the_place(monitor):
    kind = {"content-type": "application/json"}

    response = monitor.http.put("/beds/night/patient", content='{"name": Ann}', headers=kind)

    assert "not JSON, from character 9" in response.json()["detail"]


def test_a_backup_of_a_running_monitor_restores_whole(monitor, alarm, stay, span, rig):
    run("backup", rig.folder / "b.tar", "--data-dir", monitor.data_dir).check_returncode()
    (rig.folder / "cut.tar").write_bytes((rig.folder / "b.tar").read_bytes()[:200_000])

    cut = run("restore", rig.folder / "cut.tar", "--data-dir", rig.folder / "data")
    run("restore", rig.folder / "b.tar", "--data-dir", rig.folder / "data").check_returncode()
    again = run("restore", rig.folder / "b.tar", "--data-dir", rig.folder / "data")

    assert (cut.returncode, again.returncode) == (2, 2)
    restored = rig.monitor("serve")
    assert restored.get(f"/alarms/{alarm['id']}")["explanation"] == alarm["explanation"]
    ours, theirs = (one.http.get(f"{stay}/eeg", params=span(0, 20)) for one in (monitor, restored))
    assert ours.content == theirs.raise_for_status().content


def test_the_eeg_around_an_alarm_is_kept_past_its_time(monitor, alarm):
    ledger = read_ledger(DataFolder(monitor.data_dir))
    stored = ledger.get(Alarm, alarm["id"])

    spans = kept_spans(ledger, ledger.get(Stay, alarm["stay"]))

    assert (stored.onset.timestamp() - 180, stored.ended.timestamp() + 60) in spans


def test_a_second_monitor_is_told_that_the_port_or_the_data_folder_is_taken(monitor, tmp_path):
    same_port = run("serve", "--port", monitor.port, "--data-dir", tmp_path / "other")
    same_folder = run("serve", "--port", free_port(), "--data-dir", monitor.data_dir)

    assert (same_port.returncode, same_folder.returncode) == (2, 2)
    assert "--port" in same_port.stderr
    assert "Another monitor" in same_folder.stderr
    assert [bed["id"] for bed in monitor.get("/beds")] == ["night"]


def test_a_bad_reload_keeps_the_old_settings_and_a_good_one_is_applied(rig):
    amplifier = rig.amplifier()
    beds = f'[[beds]]\nid = "1"\nstream = "{amplifier.name}"\n'
    monitor = rig.monitor("serve", settings=QUICK_RULE + beds)
    stay = monitor.wait_for_state("1", "monitoring")["stay"]

    monitor.config.write_text("prot = 1")
    monitor.popen.send_signal(signal.SIGHUP)
    refusal = monitor.wait_for_alarm(rule="settings")
    for part in (crashed := [*monitor.children("web"), *monitor.children("worker")]):
        part.kill()
    wait_for(lambda: not set(crashed) & set(monitor.children()), "the parts to be replaced")
    amplifier.seizing = True
    assert monitor.wait_until_up().wait_for_alarm(kind="clinical")["rule"] == "apen_published"
    assert monitor.alarms(rule="settings", ended=None) == [refusal]
    monitor.config.write_text(f'{QUICK_RULE}name = "renamed"\n{beds}')
    monitor.send("POST", "/settings/reload")

    assert "Did you mean 'port'" in refusal["message"]
    assert monitor.wait_for_alarm(rule="renamed")["stay"] == stay
    monitor.wait_for_end(refusal)
    monitor.send("POST", "/beds/1/discharge")
    monitor.send("POST", "/settings/reload")
    assert monitor.get("/beds") == []


def test_an_uploaded_file_can_be_analysed_and_replayed(rig):
    monitor = rig.monitor("serve", settings=f"largest_upload_mb = 1\n{QUICK_RULE}")
    content = write_edf(rig.folder / "a.edf", with_rhythm(noise(30), 5, 15)).read_bytes()

    def upload(name, body):
        return monitor.http.post("/files", params={"name": name}, content=body)

    assert upload("big.edf", iter([bytes(2 << 20)])).status_code == 413
    assert upload("a.vhdr", content).status_code == 422
    junk = monitor.http.post(f"/files/{upload('b.edf', bytes(999)).json()['id']}/read", json={})
    assert junk.status_code == 422
    assert str(rig.folder) not in junk.text
    path = f"/files/{upload('../../a.edf', content).json()['id']}"
    assert monitor.send("POST", f"{path}/read", {})["duration"] == 30

    monitor.send("POST", f"{path}/analysis", {})
    monitor.send("POST", f"{path}/replay", {"bed": "upload", "speed": 4})

    assert monitor.wait_for_alarm(kind="clinical")["origin"] == "replay"
    wait_for(lambda: monitor.get(f"{path}/analysis")["state"] != "running", timeout=180)
    assert monitor.get(f"{path}/analysis")["seizures"] == 1
    assert "\tsz\t" in monitor.http.get(f"{path}/analysis/events.tsv").text
    assert not (monitor.data_dir / "jobs" / "a.edf").exists()


def test_requests_that_come_together_cannot_start_too_many_replays(rig):
    monitor = rig.monitor("serve")
    content = write_edf(rig.folder / "a.edf", noise(10)).read_bytes()
    file = monitor.http.post("/files", params={"name": "a.edf"}, content=content).json()["id"]

    def replay(bed):
        request = {"bed": f"r{bed}"}
        return monitor.http.post(f"/files/{file}/replay", json=request, timeout=120).status_code

    with ThreadPoolExecutor(MOST_REPLAYS + 4) as pool:
        codes = list(pool.map(replay, range(MOST_REPLAYS + 4)))

    assert sorted(codes) == [201] * MOST_REPLAYS + [409] * 4
    monitor.send("POST", f"/beds/r{codes.index(201)}/discharge")
    assert replay("again") == 201


def test_doctor_passes_a_sound_installation_and_names_each_fault(rig):
    server = rig.redis()
    sound = run("doctor", "--data-dir", rig.folder / "data", "--redis", server.url)
    server.kill()
    (rig.folder / "data" / "stays").chmod(0o755)
    (rig.folder / "s.toml").write_text('host = "0.0.0.0"\n[[beds]]\nid = "1"\nstream = "absent"')

    options = ("--data-dir=data", "--config=s.toml", f"--redis={server.url}")
    broken = run("doctor", *options, cwd=rig.folder)

    assert (sound.returncode, broken.returncode) == (0, 1), sound.stdout + sound.stderr
    assert "test sample went round" in sound.stdout
    failed = [line.split()[1] for line in broken.stdout.splitlines() if line.startswith("FAIL")]
    assert failed == ["redis", "disk", "access"]
    assert "0 streams match 'absent'" in broken.stdout
