"""The makers' senders as real LSL streams, and a person's unit and labels. One shared monitor."""

import itertools
import secrets

import numpy as np
import pytest

from tests import senders
from tests.harness import QUICK_RULE, messages, wait_for

pytestmark = [pytest.mark.live, pytest.mark.xdist_group("senders")]

FOUR = ["F3", "C3", "F4", "C4"]
AS_SENT = {"unit": None, "labels": None, "channels": None}


@pytest.fixture(scope="module")
def named(module_rig):
    """Senders that the monitor is told of when it starts."""
    makes = (senders.muse, senders.openbci_gui, senders.openbci_gui)
    return [module_rig.keep(senders.Sender(make())) for make in makes]


def settings(named, labels):
    muse, cyton, _ = named
    return f"""{QUICK_RULE}
        [[beds]]
        id = "muse"
        stream = "{muse.name}"
        [[beds]]
        id = "cyton"
        stream = "{cyton.name}"
        labels = {labels}
        channels = ["fp1", "Fp2", "C3", "C4"]
    """


@pytest.fixture(scope="module")
def monitor(module_rig, named):
    flags = ("--stream", named[2].name, "--unit", "uV", "--labels", "F3,C3,F4,C4,ECG,-,-,-")
    text = settings(named, '["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]')
    return module_rig.monitor("serve", *flags, settings=text)


@pytest.fixture
def start(rig, monitor):
    before = {bed["id"] for bed in monitor.get("/beds")}

    def started(outlets):
        sender = rig.keep(senders.Sender(outlets))
        wait_for(lambda: sender.uid in [one["uid"] for one in monitor.get("/streams")])
        return sender

    yield started
    for bed in {bed["id"] for bed in monitor.get("/beds")} - before:
        monitor.send("POST", f"/beds/{bed}/discharge")


def admit(monitor, sender, **setup):
    bed = secrets.token_hex(3)
    return monitor.send("POST", "/beds", {"bed": bed, "uid": sender.uid, **setup})["id"]


def wait_for_channels(monitor, bed, names):
    def reads_them():
        found = monitor.bed(bed)
        return found if (found["state"], found["channels"]) == ("monitoring", names) else None

    return wait_for(reads_them, f"bed {bed} to monitor {names}")


def amplitude(monitor, query):
    with monitor.socket(query) as websocket:
        waves = [wave for _, wave in itertools.islice(messages(websocket, "eeg"), 20)]
    return np.hstack(waves)[1].std()


def setup_of(monitor, bed):
    return {name: monitor.get(f"/beds/{bed}/setup")[name] for name in AS_SENT}


def test_a_muses_motion_and_pulse_streams_are_no_twins_of_its_eeg(monitor, named):
    bed = wait_for_channels(monitor, "muse", ["TP9", "AF7", "AF8", "TP10"])

    own = [one for one in monitor.get("/streams") if one["name"] == named[0].name]
    assert sorted((one["may_be_eeg"], one["bound"]) for one in own) == [(0, 0)] * 3 + [(1, 1)]
    assert bed["question"] is None
    assert not monitor.alarms(bed="muse", rule="ambiguous_stream")


def test_the_command_line_and_the_settings_name_channels_and_correct_them(monitor, named):
    assert not wait_for_channels(monitor, named[2].name, FOUR)["warnings"]
    before = wait_for_channels(monitor, "cyton", ["Fp1", "Fp2", "C3", "C4"])

    monitor.config.write_text(settings(named, '"Fp2, Fp1, C4, C3, -, -, -, -"'))
    monitor.send("POST", "/settings/reload")

    assert wait_for_channels(monitor, "cyton", ["Fp2", "Fp1", "C4", "C3"])["stay"] == before["stay"]


@pytest.mark.parametrize(
    ("make", "cap", "count", "last"),
    [
        (senders.openbci_gui, "OpenBCI Cyton, Ultracortex", 8, "O2"),
        (senders.unicorn, "Unicorn Hybrid Black", 8, "PO8"),
        (senders.biosemi, "BioSemi, cap of 16", 16, "O2"),
        (senders.eego, "ANT eego, waveguard of 32", 32, "O2"),
    ],
)
def test_a_sender_without_electrode_names_says_so_and_has_a_ready_made_setup(
    monitor, start, make, cap, count, last
):
    sender = start(make())
    bed = admit(monitor, sender)
    wait_for(lambda: "no montage" in " ".join(monitor.bed(bed)["warnings"]))
    setup = monitor.get(f"/streams/{sender.uid}")["ready_made"][cap]
    signals = monitor.send("POST", f"/streams/{sender.uid}/signals", setup)
    names = [one["name"] for one in signals if one["kind"] == "eeg"]

    monitor.send("PUT", f"/beds/{bed}/setup", setup)

    wait_for_channels(monitor, bed, names)
    assert (len(names), names[-1]) == (count, last)
    expected = [True] * (make is senders.eego)
    wait_for(lambda: ["read as V" in one for one in monitor.bed(bed)["warnings"]] == expected)
    assert 5 < amplitude(monitor, f"?bed={bed}") < 25


def test_a_wrong_unit_shows_in_the_preview_and_is_corrected_within_the_stay(monitor, start):
    sender = start(senders.pylsl_default(secrets.token_hex(3), gain=1e-3))
    assert amplitude(monitor, f"?preview={sender.uid}") < 0.025
    assert 5 < amplitude(monitor, f"?preview={sender.uid}&unit=mV") < 25
    bed = admit(monitor, sender, labels=FOUR)
    stay = monitor.wait_for_state(bed, "not_monitoring")["stay"]

    monitor.send("PUT", f"/beds/{bed}/setup", {"unit": "mV"})

    corrected = wait_for_channels(monitor, bed, FOUR)
    assert (corrected["stay"], corrected["warnings"]) == (stay, [])
    (entry,) = [one for one in monitor.get(f"/stays/{stay}/audit") if "source" in one["action"]]
    assert entry["changes"] == [{"path": ["source", "unit"], "was": None, "now": "mV"}]
    late = {"unit": "V", "replaces": AS_SENT | {"labels": FOUR}}
    assert monitor.http.put(f"/beds/{bed}/setup", json=late).status_code == 409


def test_a_setup_that_does_not_fit_is_refused_with_the_cause(monitor, start):
    sender = start(senders.pylsl_default(secrets.token_hex(3)))
    mistakes = {
        "3 labels for 4 signals": {"labels": FOUR[:3]},
        "no channel 'Cz'": {"labels": FOUR, "channels": ["Cz"]},
        "No channel is EEG": {"labels": "-,-,-,ECG"},
        "at least one channel": {"channels": []},
        "not a unit of voltage": {"unit": "ohm"},
    }
    for cause, setup in mistakes.items():
        answer = monitor.http.post("/beds", json={"bed": "b", "uid": sender.uid, **setup})
        assert (answer.status_code, cause in answer.text) == (422, True), answer.text
    bed = admit(monitor, sender, labels=FOUR)
    wait_for_channels(monitor, bed, FOUR)
    rules = [{"preset": "apen_published", "channels": FOUR[:2]}]
    monitor.send("PUT", f"/beds/{bed}/rules", {"rules": rules})

    for cause, setup in {**mistakes, "could then not alarm": {"channels": FOUR[2:]}}.items():
        answer = monitor.http.put(f"/beds/{bed}/setup", json=setup)
        assert (answer.status_code, cause in answer.text) == (422, True), answer.text

    assert setup_of(monitor, bed) == AS_SENT | {"labels": FOUR}


def test_a_new_source_id_is_offered_and_keeps_the_setup_but_another_amplifier_does_not(
    monitor, start
):
    name, setup = secrets.token_hex(3), {"unit": "mV", "labels": FOUR, "channels": None}
    first = start(senders.pylsl_default(name, gain=1e-3))
    bed = admit(monitor, first, **setup)
    wait_for_channels(monitor, bed, FOUR)

    first.close()
    second = start(senders.pylsl_default(name, gain=1e-3))
    question = wait_for(lambda: monitor.bed(bed)["question"])
    assert (question["kind"], question["streams"]) == ("stream_changed", [second.uid])
    monitor.wait_for_state(bed, "not_monitoring")
    remembered = monitor.get(f"/streams/{second.uid}")["remembered"]
    assert (remembered["setup"], remembered["same_source_id"]) == (setup, False)
    wait_for(lambda: first.uid not in [one["uid"] for one in monitor.get("/streams")])
    monitor.send("POST", f"/beds/{bed}/confirm", {"uid": second.uid})
    assert wait_for_channels(monitor, bed, FOUR)["question"] is None

    other = start(senders.pylsl_default(secrets.token_hex(3)))
    assert monitor.get(f"/streams/{other.uid}")["remembered"] is None
    monitor.send("POST", f"/beds/{bed}/confirm", {"uid": other.uid})
    wait_for_channels(monitor, bed, ["Ch1", "Ch2", "Ch3", "Ch4"])
    assert setup_of(monitor, bed) == AS_SENT


@pytest.mark.parametrize("choice", [0, 1])
def test_confirming_one_twin_settles_the_question_and_the_other_is_never_taken(
    monitor, start, choice
):
    outlets = senders.pylsl_default(secrets.token_hex(3))
    twins = [start(outlets)]
    bed = admit(monitor, twins[0])
    monitor.wait_for_state(bed, "monitoring")
    twins.append(start(outlets))
    alarm = monitor.wait_for_alarm(bed=bed, rule="ambiguous_stream")

    def listing():
        own = (one for one in monitor.get("/streams") if one["name"] == twins[0].name)
        return [(one["uid"], one["bound"]) for one in sorted(own, key=lambda one: one["started"])]

    assert listing() == [(twins[0].uid, True), (twins[1].uid, False)]
    monitor.send("POST", f"/beds/{bed}/confirm", {"uid": twins[choice].uid})

    monitor.wait_for_end(alarm)
    wait_for(lambda: (twins[choice].uid, True) in listing())
    since = monitor.wait_for_state(bed, "monitoring")["analysed_s"]
    wait_for(lambda: monitor.bed(bed)["analysed_s"] > since + 2)
    assert monitor.bed(bed)["question"] is None
    assert not monitor.alarms(bed=bed, rule="ambiguous_stream", ended=None)
    twins[choice].close()
    wait_for(lambda: (monitor.bed(bed)["question"] or {}).get("streams") == [twins[1 - choice].uid])
    assert monitor.bed(bed)["state"] == "not_monitoring"
