"""Against MNE-LSL, which has an LSL library and conventions of its own."""

import json
import subprocess
import sys

import numpy as np
import pytest

from ictalwatch import read
from tests.harness import QUICK_RULE, messages, write_edf
from tests.signals import noise, with_rhythm

pytestmark = pytest.mark.live

# In processes of their own, so that two copies of liblsl never meet.
CLIENT = """
import json, sys, time
from mne_lsl.stream import StreamLSL
stream = StreamLSL(bufsize=60, name="theirs").connect(timeout=60)
while stream.n_new_samples < 512:
    time.sleep(0.05)
data, _ = stream.get_data()
json.dump({
    "names": stream.ch_names, "types": stream.get_channel_types(), "rate": stream.info["sfreq"],
    "units": [[int(part) for part in unit] for unit in stream.get_channel_units()],
    "data": data[:, -400:].tolist(),
}, open(sys.argv[1], "w"))
stream.disconnect()
"""
PLAYER = """
import sys, time
from mne_lsl.player import PlayerLSL
PlayerLSL(sys.argv[1], chunk_size=16, name="player").start()
time.sleep(200)
"""


def test_their_client_reads_our_replay(rig):
    file = write_edf(
        rig.folder / "a.edf", noise(60, channels=3), labels=["EEG Fp1-REF", "T3", "ECG"]
    )
    rig.process("replay", file, "--name", "theirs")

    subprocess.run([sys.executable, "-c", CLIENT, rig.folder / "got.json"], check=True, timeout=200)

    got, sent = json.loads((rig.folder / "got.json").read_text()), read(file).samples()
    assert (got["names"], got["types"]) == (["Fp1", "T7", "ECG"], ["eeg", "eeg", "ecg"])
    assert (got["rate"], got["units"][0]) == (256, [107, -6])  # FIFF's volt, and micro.
    start = np.flatnonzero(sent[0] == got["data"][0][0])
    assert any(np.array_equal(sent[:, at : at + 400], got["data"][:2]) for at in start)


def test_we_monitor_their_player(rig):
    file = write_edf(rig.folder / "a.edf", with_rhythm(noise(30), 0, 30))
    player = rig.process("-c", PLAYER, file, command=[sys.executable])
    monitor = rig.monitor("serve", "--stream", "player", settings=QUICK_RULE)

    monitor.wait_for_alarm(kind="clinical")
    with monitor.socket("?bed=player") as websocket:
        waves = messages(websocket, "eeg")
        eeg = np.hstack([next(waves)[1] for _ in range(20)])
    player.kill()

    assert eeg.std() == pytest.approx(300 / np.sqrt(2), rel=0.05)  # It sends volts.
    assert monitor.bed("player")["channels"] == ["F3", "C3", "F4", "C4"]
    assert not monitor.alarms(rule="rate")
