"""Real LSL senders that misbehave as amplifiers do. The tests share one monitor."""

import itertools
import json
import secrets

import numpy as np
import pytest

from tests.harness import QUICK_RULE, messages, run, seconds, wait_for

pytestmark = [pytest.mark.live, pytest.mark.xdist_group("acquisition")]


@pytest.fixture(scope="module")
def monitor(module_rig):
    return module_rig.monitor("serve", settings=QUICK_RULE)


@pytest.fixture
def admit(monitor):
    def admitted(amplifier, state="monitoring", **details):
        wait_for(lambda: amplifier.uid in [one["uid"] for one in monitor.get("/streams")])
        bed = secrets.token_hex(3)
        monitor.send("POST", "/beds", {"bed": bed, "uid": amplifier.uid, **details})
        return monitor.wait_for_state(bed, state)

    yield admitted
    for bed in monitor.get("/beds"):
        monitor.send("POST", f"/beds/{bed['id']}/discharge")


def gaps(monitor, bed):
    return monitor.get(f"/stays/{bed['stay']}/gaps")


def test_streams_lists_twins_and_marker_streams(rig):
    import pylsl

    first = rig.amplifier()
    second = rig.amplifier(first.name)
    markers = pylsl.StreamOutlet(pylsl.StreamInfo(first.name, "Markers", 1, 1000, "string", "m"))

    def listing():
        found = [s for s in json.loads(run("streams", "--json").stdout) if s["name"] == first.name]
        return found if len(found) == 3 else None

    by_uid = {stream["uid"]: stream for stream in wait_for(listing)}
    assert by_uid[first.uid]["rate"] == by_uid[second.uid]["rate"] == 256
    assert not by_uid[markers.get_info().uid()]["is_signal"]
    assert first.name in run("streams").stdout


@pytest.mark.parametrize(
    "kind",
    [
        {"rate": 100, "format": "int16"},
        {"rate": 5000, "format": "double64", "unit": "V", "gain": 1e-6},
        {"rate": 500, "format": "int32", "unit": "nV", "gain": 1e3},
    ],
)
def test_any_rate_format_and_unit_arrives_in_microvolts_at_256_hz(rig, monitor, admit, kind):
    amplifier = rig.amplifier(**kind)
    bed = admit(amplifier)
    amplifier.seizing = True
    monitor.wait_for_alarm(bed=bed["id"], kind="clinical")

    with monitor.socket(f"?bed={bed['id']}") as websocket:
        newest = seconds(monitor.bed(bed["id"])["time"])
        fresh = (wave for header, wave in messages(websocket, "eeg") if header["start"] > newest)
        eeg = np.hstack(list(itertools.islice(fresh, 18)))[0, :512]

    spectrum = np.abs(np.fft.rfft(eeg)) / 256
    assert spectrum.argmax() == 6  # 3 Hz
    assert spectrum.max() == pytest.approx(300, rel=0.03)


@pytest.mark.parametrize("fault", ["dies", "freezes"])
def test_a_stream_that_stops_is_not_monitored_and_resumes_by_itself(rig, monitor, admit, fault):
    amplifier = rig.amplifier()
    bed = admit(amplifier)

    amplifier.paused = True
    if fault == "dies":
        amplifier.close()
    monitor.wait_for_state(bed["id"], "not_monitoring")
    alarm = monitor.wait_for_alarm(bed=bed["id"], rule="not_monitoring", ended=None)
    amplifier.paused = False
    if fault == "dies":
        rig.amplifier(amplifier.name)

    assert monitor.wait_for_state(bed["id"], "monitoring")["stay"] == bed["stay"]
    assert (alarm["kind"], alarm["priority"]) == ("technical", "high")
    assert not monitor.wait_for_end(alarm)["open"]
    (gap,) = wait_for(lambda: gaps(monitor, bed))
    assert seconds(gap["start"]) <= seconds(alarm["raised"]) <= seconds(gap["end"]) + 0.5
    assert not monitor.alarms(bed=bed["id"], kind="clinical")
    assert not monitor.alarms(bed=bed["id"], rule="rate")


@pytest.mark.parametrize("change", [{"labels": ["O1", "O2"]}, {"rate": 500}])
def test_a_stream_that_returns_different_waits_for_a_person(rig, monitor, admit, change):
    amplifier = rig.amplifier()
    bed = admit(amplifier)

    amplifier.close()
    stranger = rig.amplifier(amplifier.name, **change)
    stranger.seizing = True

    question = wait_for(lambda: monitor.bed(bed["id"])["question"])
    assert (question["kind"], question["streams"]) == ("stream_changed", [stranger.uid])
    assert monitor.bed(bed["id"])["state"] == "not_monitoring"
    assert not monitor.alarms(bed=bed["id"], kind="clinical")
    wait_for(lambda: stranger.uid in [one["uid"] for one in monitor.get("/streams")])
    monitor.send("POST", f"/beds/{bed['id']}/confirm", {"uid": stranger.uid})
    assert monitor.wait_for_alarm(bed=bed["id"], kind="clinical")["stay"] == bed["stay"]


def test_a_twin_is_an_alarm_and_is_never_taken_in_place_of_the_bound_stream(rig, monitor, admit):
    amplifier = rig.amplifier()
    bed = admit(amplifier)

    twin = rig.amplifier(amplifier.name)
    twin.seizing = True
    monitor.wait_for_alarm(bed=bed["id"], rule="ambiguous_stream")
    assert monitor.bed(bed["id"])["state"] == "monitoring"
    amplifier.close()

    wait_for(lambda: (monitor.bed(bed["id"])["question"] or {}).get("streams") == [twin.uid])
    assert monitor.bed(bed["id"])["state"] == "not_monitoring"
    assert not monitor.alarms(bed=bed["id"], kind="clinical")


def test_a_stream_cannot_be_given_to_two_beds(rig, monitor, admit):
    amplifier = rig.amplifier()
    bed = admit(amplifier)

    response = monitor.http.post("/beds", json={"bed": "other", "uid": amplifier.uid})

    assert response.status_code == 409
    assert f"belongs to bed {bed['id']}" in response.json()["detail"]


def test_a_wrong_rate_is_an_alarm_that_gives_both_rates(rig, monitor, admit):
    amplifier = rig.amplifier()
    amplifier.true_rate = 200
    bed = admit(amplifier)

    alarm = monitor.wait_for_alarm(bed=bed["id"], rule="rate")

    words = alarm["message"].split()
    assert words[words.index("declares") + 1] == "256"
    assert float(words[words.index("delivers") + 1]) == pytest.approx(200, rel=0.06)
    wait_for(lambda: monitor.bed(bed["id"])["unreliable"], "the bed to be marked unreliable")


def test_leaps_of_the_senders_clock_are_on_record_and_do_not_move_ours(rig, monitor, admit):
    amplifier = rig.amplifier()
    bed = admit(amplifier)

    for count, shift in enumerate([200_000, 199_995], 1):
        amplifier.clock_shift = shift
        wait_for(lambda count=count: len(gaps(monitor, bed)) == count, "the gap's record")

    reasons = [gap["reason"] for gap in gaps(monitor, bed)]
    assert reasons == ["timestamps jumped by +200000 s", "timestamps jumped by -5 s"]
    moved = wait_for(lambda: seconds(monitor.bed(bed["id"])["time"]) - seconds(bed["time"]))
    assert 0 < moved < 120
    monitor.wait_for_state(bed["id"], "monitoring")
    assert not monitor.alarms(bed=bed["id"], kind="clinical")


def test_dead_leads_raise_technical_alarms_only(rig, monitor, admit):
    amplifier = rig.amplifier()
    bed = admit(amplifier)

    amplifier.flat, amplifier.missing = [0], [1]
    alarm = monitor.wait_for_alarm(bed=bed["id"], rule="leads", channels=["F3", "C3"])
    wait_for(lambda: monitor.bed(bed["id"])["bad_channels"] == {"F3": "flat", "C3": "missing"})
    amplifier.flat = [0, 2, 3]
    monitor.wait_for_state(bed["id"], "not_monitoring")

    assert alarm["kind"] == "technical"
    assert not monitor.alarms(bed=bed["id"], kind="clinical")


def test_too_few_labels_give_numbered_channels_and_a_warning(rig, monitor, admit):
    bed = admit(rig.amplifier(labels=["F3", "C3"], channels=3))

    assert bed["channels"] == ["Ch1", "Ch2", "Ch3"]
    assert "labels 2 of its 3 channels" in bed["warnings"][0]


@pytest.mark.parametrize(
    ("kind", "words"), [({"gain": 1e-6}, "read as V"), ({"gain": 45, "format": "int32"}, "counts")]
)
def test_an_evident_unit_is_assumed_and_said(rig, admit, kind, words):
    assert words in admit(rig.amplifier(unit="", **kind))["warnings"][0]


def test_what_could_be_millivolts_or_dead_leads_is_not_guessed_and_can_be_set(rig, monitor, admit):
    unset = admit(rig.amplifier(unit="", gain=1e-3), state="not_monitoring")
    wait_for(lambda: "probably in millivolts" in " ".join(monitor.bed(unset["id"])["warnings"]))

    assert not admit(rig.amplifier(unit="", gain=1e-3), unit="mV")["warnings"]


def test_a_stream_can_be_looked_at_before_it_is_admitted(rig, monitor):
    amplifier = rig.amplifier(rate=500)
    wait_for(lambda: amplifier.uid in [one["uid"] for one in monitor.get("/streams")])

    with monitor.socket(f"?preview={amplifier.uid}") as websocket:
        waves = list(itertools.islice(messages(websocket, "eeg"), 20))

    assert waves[0][0]["channels"] == ["F3", "C3", "F4", "C4"]
    assert 5 < np.hstack([wave for _, wave in waves]).std() < 25


def test_markers_become_bedside_events(rig, monitor, admit):
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("pump", "Markers", 1, 0, "string", "pump-1"))
    bed = admit(rig.amplifier(), markers="pump")
    assert outlet.wait_for_consumers(30)

    for text in ("Drug: midazolam 5 mg", "seizure seen", "lights\toff"):
        outlet.push_sample([text])

    path = f"/stays/{bed['stay']}/events"
    wait_for(lambda: len(monitor.get(path)) == 3)
    assert {(event["kind"], event["text"]) for event in monitor.get(path)} == {
        ("drug", "midazolam 5 mg"),
        ("seizure_seen", ""),
        ("marker", "lights off"),
    }


def test_standby_silences_the_bed_and_always_expires(rig, monitor, admit):
    amplifier = rig.amplifier()
    name = admit(amplifier)["id"]

    bed = monitor.send("PUT", f"/beds/{name}/standby", {"reason": "MRI", "minutes": 0.15})
    amplifier.seizing = True

    alarm = monitor.wait_for_alarm(kind="clinical", bed=name)
    assert (bed["state"], bed["reason"]) == ("standby", "MRI")
    assert seconds(alarm["onset"]) >= seconds(bed["standby"]["until"]) - 0.5
    assert monitor.wait_for_state(name, "monitoring")["standby"] is None
