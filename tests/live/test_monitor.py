"""The whole path: LSL, a worker, Redis, the web server and a client."""

import csv
import itertools
import json
import signal
import socket

import numpy as np
import psutil
import pytest

from tests.harness import QUICK_RULE, messages, run, seconds, wait_for, write_edf
from tests.signals import LABELS, noise, with_rhythm

pytestmark = pytest.mark.live


def test_an_episode_gives_one_alarm_that_stays_open_until_it_is_acknowledged(rig):
    amplifier, redis = rig.amplifier(), rig.redis()
    monitor = rig.monitor(
        "serve", "--stream", amplifier.name, "--redis", redis.url, settings=QUICK_RULE
    )
    bed = monitor.wait_for_state(amplifier.name, "monitoring")
    assert bed["channels"] == LABELS

    amplifier.seizing = True
    alarm = monitor.wait_for_alarm(kind="clinical")
    amplifier.seizing = False
    ended = monitor.wait_for_end(alarm)

    assert seconds(ended["onset"]) < seconds(ended["raised"]) <= seconds(ended["ended"])
    assert (ended["open"], ended["acknowledged"]) == (True, None)
    with monitor.socket() as latecomer:
        told = (one["alarm"] for one in messages(latecomer, "alarm"))
        assert next(one for one in told if one["kind"] == "clinical") == ended
        first = monitor.send("POST", f"/alarms/{alarm['id']}/acknowledge")
        assert next(one for one in told if one["id"] == alarm["id"]) == first
    assert monitor.send("POST", f"/alarms/{alarm['id']}/acknowledge") == first
    assert monitor.alarms(kind="clinical") == [{**first, "open": False}]

    (alarm_stream,) = redis.client.keys("ictalwatch:*:alarms")
    entries = [json.loads(fields[b"record"]) for _, fields in redis.client.xrange(alarm_stream)]
    kinds = [entry["type"] for entry in entries if entry["id"] == alarm["id"]]
    assert kinds == ["alarm", "alarm", "acknowledgement"]
    (results,) = redis.client.keys(f"ictalwatch:*:results:{bed['stay']}")
    assert 0 < redis.client.xlen(results) <= 128


@pytest.fixture(scope="module")
def analysed(module_rig):
    """A file, what `analyze` made of it, and a monitor with the same settings."""
    eeg, folder = with_rhythm(noise(50, 250), 26, 36, 250), module_rig.folder
    file = write_edf(folder / "night.edf", eeg, 250, annotations=[(30, "drug: lorazepam")])
    streams = ("--stream", "night-4", "--stream", "night-16")
    monitor = module_rig.monitor("serve", *streams, settings='rules = ["apen_drop"]')
    run("analyze", file, "--out", folder, "--config", monitor.config).check_returncode()
    with (folder / "measures.csv").open() as table:
        rows = list(csv.DictReader(table))
    with (folder / "events.tsv").open() as table:
        (event,) = csv.DictReader(table, delimiter="\t")
    return file, rows, event, monitor


@pytest.mark.xdist_group("replay and analyze")
@pytest.mark.parametrize("speed", [4, 16])
def test_a_replay_gives_the_measures_and_alarms_of_analyze(rig, analysed, speed):
    (file, rows, event, monitor), night = analysed, f"night-{speed}"

    with monitor.socket(f"?bed={night}", max_queue=None) as websocket:
        replay = rig.process("replay", file, "--speed", speed, "--name", night)
        hops = itertools.islice(messages(websocket, "measures"), len(rows) // len(LABELS))
        live = [next(hops)]
        if speed == 4:  # Neither a pause nor another speed may change anything.
            wait_for(lambda: monitor.bed(night)["replay"], "the replay's word")
            monitor.send("PUT", f"/beds/{night}/replay", {"paused": True})
            wait_for(lambda: monitor.bed(night)["cause"] == "replay_paused", "the pause")
            monitor.send("PUT", f"/beds/{night}/replay", {"paused": False, "speed": (speed := 8)})
        live += hops

    start = seconds(live[0]["time"]) - 30 / 256
    times = [seconds(one["time"]) - start for one in live]
    np.testing.assert_allclose(times, [float(row["time"]) for row in rows[::4]], atol=1e-5)
    assert list(live[0]["values"]) == list(rows[0])[2:]
    for name in live[0]["values"]:
        pushed = np.array([one["values"][name] for one in live], float).ravel()
        np.testing.assert_allclose(pushed, [float(row[name] or "nan") for row in rows], atol=2e-6)
    alarm = monitor.wait_for_end(monitor.wait_for_alarm(kind="clinical", bed=night))
    assert seconds(alarm["raised"]) - start == pytest.approx(float(event["raised"]), abs=0.01)
    assert seconds(alarm["ended"]) - seconds(alarm["onset"]) == pytest.approx(
        float(event["duration"]), abs=0.02
    )
    assert not monitor.alarms(rule="rate")
    bed = monitor.wait_for_state(night, "not_monitoring")
    assert (bed["origin"], bed["speed"]) == ("replay", speed)
    (drug,) = monitor.get(f"/stays/{bed['stay']}/events")
    assert (drug["kind"], drug["text"]) == ("drug", "lorazepam")
    assert seconds(drug["time"]) - start == pytest.approx(30, abs=0.02)
    assert replay.popen.wait(30) == 0
    assert "no password" in replay.output


def test_each_replay_starts_a_new_stay(rig):
    file = write_edf(rig.folder / "night.edf", with_rhythm(noise(20), 0, 20))
    monitor = rig.monitor("serve", "--stream", "night", settings=QUICK_RULE)
    first = rig.process("replay", file, "--loop")
    alarm = monitor.wait_for_alarm(kind="clinical")

    first.stop()
    rig.process("replay", write_edf(rig.folder / "calm.edf", noise(20)), "--loop", "--name=night")

    wait_for(lambda: monitor.bed("night")["stay"] != alarm["stay"], "a new stay")
    assert monitor.wait_for_state("night", "monitoring")["seizures"]["count"] == 0
    left = monitor.get(f"/alarms/{alarm['id']}")
    assert left["ended"]
    assert left["open"]
    assert left["discharged"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_demo_shows_simulated_eeg_and_leaves_no_process_behind(rig, number):
    monitor = rig.monitor("demo", "--beds", 2)
    with monitor.socket("?bed=sim-2") as websocket:
        header, _ = next(messages(websocket, "eeg"))
    assert header["channels"][-1] == "ECG"
    wait_for(lambda: [bed["origin"] for bed in monitor.get("/beds")] == ["simulated"] * 2)
    children = monitor.children()

    code = monitor.stop(number)

    assert len(children) == 4
    assert code == (-number if number == signal.SIGKILL else 0)
    if number != signal.SIGKILL:
        assert not [child for child in children if child.is_running()]

    def gone(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    # Only Linux can tie Redis to a parent that is killed; elsewhere the next start stops it.
    if psutil.LINUX:
        wait_for(lambda: all(map(gone, children)), "the processes to end")


def test_a_client_that_stops_reading_slows_nobody_and_does_not_hold_up_ctrl_c(rig):
    labels = [f"E{number}" for number in range(32)]
    file = write_edf(rig.folder / "busy.edf", noise(30, channels=32), labels=labels)
    monitor = rig.monitor("serve", "--replay", file, "--speed", 10, "--loop")
    stalled = socket.socket()
    stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    stalled.connect(("127.0.0.1", monitor.port))
    stalled.sendall(
        f"GET /api/v1/live?bed=busy HTTP/1.1\r\nHost: 127.0.0.1:{monitor.port}\r\n"
        "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
        "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
    )

    with stalled, monitor.socket("?bed=busy") as websocket:
        assert stalled.recv(12) == b"HTTP/1.1 101"
        received = 0
        while received < 8_000_000:  # More than any socket buffer holds.
            received += len(websocket.recv(30))
        children = monitor.children()
        assert monitor.stop(signal.SIGINT) == 0
    assert len(children) == 4
    assert not [child for child in children if child.is_running()]
