import pytest

from tests.harness import write_edf
from tests.signals import noise

pytestmark = pytest.mark.live


def test_a_replay_analyses_the_channels_that_a_person_named_and_chose(rig):
    file = write_edf(rig.folder / "cart.edf", noise(60, channels=7), labels=list("abcdefg"))
    choice = ("--labels", "Fp1,T3,C3,C4,O1,X1,-", "--channels", "Fp1,T3,C3,C4,X1")
    monitor = rig.monitor("serve", "--replay", file, "--speed", 5, "--loop", *choice)

    stay = monitor.wait_for_state("cart", "monitoring")["stay"]

    signals = monitor.get(f"/stays/{stay}")["signals"]
    assert [one["name"] for one in signals] == ["Fp1", "T7", "C3", "C4", "O1", "X1", "g"]
    assert [one["name"] for one in signals if one["kind"] != "eeg"] == ["O1", "g"]
