"""No stream, file or frozen part takes a sound bed down. The tests share one monitor and bed."""

import shutil
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from tests.harness import QUICK_RULE, wait_for
from tests.receivers import Webhook

pytestmark = [pytest.mark.live, pytest.mark.xdist_group("isolation")]

MODEL = '[measures.detector]\nmodel = "model.npz"\n'


@pytest.fixture(scope="module")
def monitor(module_rig):
    shutil.copy(
        Path(__file__).parents[1] / "stored/2/detector.npz", module_rig.folder / "model.npz"
    )
    amplifier, pager = module_rig.amplifier(), module_rig.keep(Webhook())
    settings = QUICK_RULE + pager.contact("pager") + MODEL
    started = module_rig.monitor("serve", "--stream", amplifier.name, settings=settings)
    started.amplifier, started.pager = amplifier, pager
    return started


@pytest.fixture(autouse=True)
def _the_sound_bed_is_never_blind_and_still_alarms(monitor):
    bed = monitor.amplifier.name
    monitor.wait_for_state(bed, "monitoring")
    before = len(monitor.alarms(rule="not_monitoring", bed=bed))
    yield
    monitor.amplifier.seizing = True
    alarm = monitor.wait_for_alarm(kind="clinical", bed=bed, ended=None)
    wait_for(lambda: monitor.pager.phases(alarm), "the pager")
    monitor.amplifier.seizing = False
    monitor.wait_for_end(alarm)
    assert len(monitor.alarms(rule="not_monitoring", bed=bed)) == before


def admission(monitor, bed, uid):
    wait_for(lambda: uid in [one["uid"] for one in monitor.get("/streams")])
    return monitor.http.post("/beds", json={"bed": bed, "uid": uid})


def test_a_huge_stream_is_refused_and_one_stamped_in_milliseconds_is_monitored(monitor, rig):
    import pylsl

    huge = pylsl.StreamOutlet(pylsl.StreamInfo("huge", "EEG", 4096, 256, "float32", "h"))
    odd = pylsl.StreamOutlet(pylsl.StreamInfo("odd", "EEG", 4, 256, "float32", "o"))
    stop, random, began = threading.Event(), np.random.default_rng(0), time.time()

    def send(sent=0):
        while not stop.wait(0.03):
            numbers = np.arange(sent, sent := int((time.time() - began) * 256))
            odd.push_chunk(
                random.normal(0, 20, (len(numbers), 4)), (1000 * (began + numbers / 256)).tolist()
            )

    (sender := threading.Thread(target=send)).start()
    try:
        assert "at most 300" in admission(monitor, "huge", huge.get_info().uid()).json()["detail"]
        admission(monitor, "odd", odd.get_info().uid()).raise_for_status()
        assert "not in seconds" in " ".join(monitor.wait_for_state("odd", "monitoring")["warnings"])
        monitor.send("POST", "/beds/odd/discharge")
    finally:
        stop.set()
        sender.join()


def test_a_model_that_is_moved_stops_no_bed_and_no_discharge_kills_the_worker(monitor, rig):
    (monitor.folder / "model.npz").rename(monitor.folder / "moved.npz")
    workers = monitor.children("worker")

    admission(monitor, "next", rig.amplifier().uid).raise_for_status()
    monitor.wait_for_state("next", "monitoring")
    monitor.send("POST", "/beds/next/discharge")

    (monitor.folder / "moved.npz").rename(monitor.folder / "model.npz")
    assert monitor.children("worker") == workers


def test_a_changed_trend_leaves_no_gap_and_the_bed_monitored(monitor):
    stay = f"/stays/{monitor.bed(monitor.amplifier.name)['stay']}"
    monitor.config.write_text(
        monitor.config.read_text() + "[measures.suppression]\nwindow_s = 30\n"
    )

    monitor.send("POST", "/settings/reload")

    since = monitor.bed(monitor.amplifier.name)["analysed_s"]
    wait_for(lambda: monitor.bed(monitor.amplifier.name)["analysed_s"] > since + 2)
    assert monitor.get(f"{stay}/gaps") == []


def test_lost_packets_are_bridged_and_shown(monitor):
    def shown():
        monitor.amplifier.paused = True
        time.sleep(0.06)
        monitor.amplifier.paused = False
        time.sleep(1.5)
        return monitor.bed(monitor.amplifier.name)["lost_share"] > 0.005

    wait_for(shown, "the loss to be shown")

    bed = monitor.bed(monitor.amplifier.name)
    assert "samples are being lost" in " ".join(bed["warnings"])
    assert monitor.get(f"/stays/{bed['stay']}/gaps") == []


def test_a_web_server_that_wakes_checks_before_it_speaks(monitor):
    (web,) = monitor.children("web")

    web.suspend()
    time.sleep(5)
    web.resume()

    monitor.wait_for_state(monitor.amplifier.name, "monitoring")
    assert not monitor.alarms(rule="redis")


def test_a_journal_that_cannot_be_read_is_named(monitor):
    (broken := monitor.data_dir / "ward" / "a.jsonl").mkdir()

    alarm = monitor.wait_for_alarm(rule="unreadable")
    broken.rmdir()

    assert "ward/a.jsonl" in alarm["message"]
    monitor.wait_for_end(alarm)
