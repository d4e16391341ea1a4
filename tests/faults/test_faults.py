import itertools
import threading

import psutil
import pytest

from ictalwatch.contract.channels import describe_channels
from ictalwatch.recordings import Block
from tests.faults.scenarios import SCENARIOS
from tests.faults.servers import Proxy
from tests.harness import QUICK_RULE, messages, wait_for, write_edf
from tests.receivers import Webhook
from tests.signals import noise

pytestmark = pytest.mark.live


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.__name__)
def test_no_alarm_is_lost_or_doubled_and_recovery_needs_no_person(rig, scenario):
    if "disk" in scenario.__name__ and not psutil.LINUX:
        pytest.skip("a failing disk can be staged on Linux only")

    assert scenario(rig, seed=0).seizures


def test_more_signal_than_a_core_can_analyse_is_an_alarm_and_a_fast_replay_waits_instead(rig):
    from ictalwatch_workers.sending.outlet import Description, Sender, send_until

    # It takes no orders, so it cannot be slowed down.
    channels, second = describe_channels([f"E{number}" for number in range(64)]), noise(1, 100, 64)
    about = Description("torrent", "torrent", "replay", channels, ["uV"] * 64, 100, speed=1000)
    torrent = Sender(about, (Block(time, second, False) for time in itertools.count()))
    file, stop = write_edf(rig.folder / "night.edf", noise(900, 100), 100), threading.Event()
    (sending := threading.Thread(target=send_until, args=([torrent], stop))).start()
    try:
        monitor = rig.monitor("serve", "--stream", "torrent", "--replay", file, "--speed", 1000)
        stay = monitor.wait_for_alarm(rule="behind", bed="torrent")["stay"]
        wait_for(lambda: any("lost" in one["reason"] for one in monitor.get(f"/stays/{stay}/gaps")))
    finally:
        stop.set()
        sending.join()

    wait_for(lambda: monitor.bed("night")["analysed_s"] > 890, "the whole replay")
    assert not monitor.get(f"/stays/{monitor.bed('night')['stay']}/gaps")


def test_separate_workers_share_the_beds_and_web_servers_share_the_alarms(rig):
    pager, amplifiers = rig.keep(Webhook()), [rig.amplifier() for _ in range(4)]
    beds = "".join(f'[[beds]]\nid = "{one.name}"\nstream = "{one.name}"\n' for one in amplifiers)
    shared = ("--redis", rig.redis().url)
    settings = QUICK_RULE + pager.contact("pager") + beds
    first, second = (rig.monitor("web", *shared, settings=settings) for _ in range(2))
    blind = first.wait_for_alarm(rule="not_monitoring", bed=amplifiers[0].name)

    early = rig.process("worker", *shared, "--data-dir", first.data_dir)
    wait_for(lambda: early.output.count("analysing") == 4, "the first worker to take every bed")
    late = rig.process("worker", *shared, "--data-dir", first.data_dir)
    wait_for(lambda: late.output.count("analysing") >= 2, "the second worker to get its share")
    amplifiers[0].seizing = True
    alarm = second.wait_for_alarm(kind="clinical")
    wait_for(lambda: pager.phases(alarm), "the pager")
    seen = second.send("POST", f"/alarms/{alarm['id']}/acknowledge")

    first.wait_for_alarm(id=alarm["id"], acknowledged=seen["acknowledged"])
    assert "No worker" in blind["message"]
    assert blind["id"].endswith("-1")
    second.wait_for_end(blind)
    assert len(first.alarms(kind="clinical")) == 1
    assert len(first.get("/stays")) == 4


def test_a_web_server_that_alone_has_lost_redis_does_not_start_a_storm_of_alarms(rig):
    amplifier, server = rig.amplifier(), rig.redis()
    proxy, stream = rig.keep(Proxy(server.port)), ("--stream", amplifier.name)
    sound = rig.monitor("serve", *stream, "--redis", server.url, settings=QUICK_RULE)
    cut_off = rig.monitor("web", "--redis", proxy.url, settings=QUICK_RULE)
    cut_off.wait_for_state(amplifier.name, "monitoring")
    earlier = len(sound.alarms(rule="redis"))

    proxy.flowing.clear()
    wait_for(lambda: len(sound.alarms(rule="redis")) > earlier, "the alarm")
    with sound.socket() as websocket:
        list(itertools.islice(messages(websocket, "beds"), 12))  # Some seconds of disagreement.

    assert [bool(one["ended"]) for one in sound.alarms(rule="redis")[earlier:]] == [False]
    proxy.flowing.set()
    wait_for(lambda: not sound.alarms(rule="redis", ended=None), "the alarm to end")
    wait_for(lambda: not sound.alarms(rule="not_monitoring", ended=None), "the bed's to end")
