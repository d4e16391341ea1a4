"""Each does one thing to a ward in the middle of a seizure. Tests and the benchmark run them."""

import itertools
import signal
import time
from datetime import UTC, datetime

from tests.faults.scene import Scene
from tests.faults.servers import Disk, Proxy, secured_redis, sentinel_group
from tests.harness import messages, seconds, wait_for

# It has to have learnt a baseline, which a new owner could not do during a seizure.
RELATIVE_RULE = '[[rules]]\npreset = "apen_drop"\nmin_duration_s = 1\nrelease_s = 2\n'


def _baseline(scene):
    with scene.monitor.socket(f"?bed={scene.bed}") as websocket:
        newest = time.time()
        for message in messages(websocket, "measures"):
            if seconds(message["time"]) > newest:
                return next(messages(websocket, "levels"))["rules"][0]["baseline"]


def worker_killed(rig, seed):
    scene = Scene(rig, seed, "--workers", 2, rules=RELATIVE_RULE)
    scene.seize()
    seen, learnt, killed = scene.acknowledge(), _baseline(scene), time.time()

    with scene.timed("another worker has the bed", 10):
        with scene.timed("NOT MONITORING shows", 5):
            scene.owner().kill()
            scene.wait_for_state("not_monitoring")
        scene.wait_for_state("monitoring")

    assert all(abs(a - b) < 0.02 for a, b in zip(_baseline(scene), learnt, strict=True))
    wait_for(lambda: scene.gap_covers(killed + 2), "the gap's record")
    wait_for(lambda: len(scene.monitor.children("worker")) == 2, "the worker to be replaced")
    scene.check_outcome(seen)
    return scene


def worker_frozen(rig, seed):
    scene = Scene(rig, seed, "--workers", 2)
    scene.seize()
    frozen, epoch = scene.owner(), scene.epoch()

    with scene.timed("another worker has the bed", 10):
        with scene.timed("NOT MONITORING shows", 5):
            frozen.suspend()
            scene.wait_for_state("not_monitoring")
        scene.wait_for_state("monitoring")
    # The sleeper's inlet now holds an end and a new seizure that it must not report again.
    taken_over = time.time()
    scene.calm()
    scene.seize()
    journal = scene.monitor.data_dir / "stays" / scene.stay / f"epoch-{epoch:06}.jsonl"
    written, eeg = journal.read_bytes(), scene.stored(taken_over, taken_over + 2)
    with scene.monitor.socket(f"?bed={scene.bed}", max_queue=None) as websocket:
        times = (seconds(one["time"]) for one in messages(websocket, "measures"))
        woke = time.time()
        next(one for one in times if one > woke)
        frozen.resume()
        after = list(itertools.islice(times, 30))

    assert all(0.1 < later - sooner < 0.13 for sooner, later in itertools.pairwise(after))
    assert journal.read_bytes() == written
    assert len(eeg) > 500
    assert scene.stored(taken_over, taken_over + 2).tolist() == eeg.tolist()
    scene.check_outcome()
    return scene


def _without_redis(scene, cut, mend):
    """An acknowledgement, an end and a whole new alarm all happen while Redis is away."""
    scene.seize()
    epoch, began = scene.epoch(), time.time()
    with scene.timed("the fault shows", 5):
        cut()
        scene.wait_for_state("not_monitoring")
    scene.monitor.wait_for_alarm(rule="redis", ended=None)
    seen = scene.acknowledge()
    scene.calm()
    scene.seize()
    ended = time.time()
    mend()

    scene.check_outcome(seen)
    assert scene.epoch() == epoch
    assert scene.is_recorded(began, ended)
    return scene


def redis_killed_and_back_empty(rig, seed):
    server, url = secured_redis(rig)
    return _without_redis(Scene(rig, seed, "--redis", url), server.kill, server.start)


def redis_stalled_behind_a_proxy(rig, seed):
    server = rig.redis()
    proxy = rig.keep(Proxy(server.port))
    scene = Scene(rig, seed, "--redis", proxy.url)
    _without_redis(scene, proxy.flowing.clear, proxy.flowing.set)

    (stream,) = server.client.keys("ictalwatch:*:alarms")
    entries = [fields[b"record"] for _, fields in server.client.xrange(stream)]
    assert len(entries) == len(set(entries))
    assert any(scene.seizures[1]["id"].encode() in entry for entry in entries)
    return scene


def own_redis_killed(rig, seed):
    scene = Scene(rig, seed)
    scene.seize()
    seen, (server,) = scene.acknowledge(), scene.monitor.children("redis-server")

    server.kill()

    wait_for(lambda: scene.monitor.children("redis-server") not in ([], [server]), "a new Redis")
    scene.calm()
    scene.seize()
    scene.check_outcome(seen)
    return scene


def sentinel_fails_over(rig, seed):
    primary, url = sentinel_group(rig)
    return _without_redis(Scene(rig, seed, "--redis", url), primary.kill, lambda: None)


def web_server_killed(rig, seed):
    scene = Scene(rig, seed)
    scene.seize()
    seen, (web,), began = scene.acknowledge(), scene.monitor.children("web"), time.time()

    web.kill()
    wait_for(lambda: scene.monitor.children("web") not in ([], [web]), "a new web server")
    scene.monitor.wait_until_up()

    scene.check_outcome(seen)
    assert scene.is_recorded(began - 1, began + 1)
    return scene


def everything_killed(rig, seed):
    scene = Scene(rig, seed)
    monitor, rules = (
        scene.monitor,
        [{"preset": "apen_published", "min_duration_s": 2, "release_s": 1}],
    )
    monitor.send("PUT", f"/beds/{scene.bed}/patient", {"name": "Testpatient", "id": "1"})
    monitor.send("PUT", f"/beds/{scene.bed}/rules", {"rules": rules})
    scene.seize()
    seen = scene.acknowledge()
    audit, killed = monitor.get(f"/stays/{scene.stay}/audit"), time.time()

    monitor.kill()
    scene.start()

    scene.check_outcome(seen)
    stay = scene.monitor.get(f"/stays/{scene.stay}")
    assert (stay["patient"]["name"], stay["rules"][0]["min_duration_s"]) == ("Testpatient", 2)
    assert scene.monitor.get(f"/stays/{scene.stay}/audit")[-len(audit) :] == audit
    gap = scene.monitor.get(f"/stays/{scene.stay}/gaps")[-1]
    assert scene.gap_covers(killed + 0.5)
    assert scene.is_recorded(seconds(gap["start"]) - 2, seconds(gap["start"]))
    scene.timings["EEG lost before the kill"] = killed - seconds(gap["start"]), 2
    return scene


def amplifier_restarts(rig, seed):
    scene = Scene(rig, seed)
    scene.seize()

    with scene.timed("NOT MONITORING shows", 5):
        scene.amplifier.paused = True
        scene.wait_for_state("not_monitoring")
    stopped = time.time()
    assert scene.monitor.alarms(kind="clinical", ended=None)
    scene.amplifier.close()
    scene.amplifier = rig.amplifier(scene.bed)
    scene.amplifier.seizing = True

    scene.check_outcome()
    assert scene.gap_covers(stopped)
    return scene


def _disk_fails(rig, seed, how):
    disk = rig.keep(Disk(rig.folder / "data"))
    scene = Scene(rig, seed, "--redis", rig.redis().url)
    scene.seize()

    with disk.failing(how, scene.monitor.children()):
        began = time.time()
        with scene.timed("the fault shows", 5):
            scene.monitor.wait_for_alarm(rule="recording", ended=None)
        seen = scene.acknowledge()
        scene.calm()
        scene.seize()
        wait_for(lambda: scene.pager.phases(scene.seizures[-1]), "the pager")
        assert scene.monitor.bed(scene.bed)["state"] == "monitoring"
        ended = time.time()

    scene.check_outcome(seen)
    assert scene.is_recorded(began, ended)
    scene.monitor.kill()
    scene.start()
    scene.check_outcome(seen)
    return scene


def disk_full(rig, seed):
    return _disk_fails(rig, seed, "full")


def disk_read_only(rig, seed):
    return _disk_fails(rig, seed, "read-only")


def wall_clock_jumps_and_daylight_saving_ends(rig, seed):
    """The machine's clock is not ours to set, so each process's `time.time` is shifted."""
    shift = rig.folder / "shift"
    (rig.folder / "sitecustomize.py").write_text(
        "import os, time\nreal = time.time\n"
        f"time.time = lambda: real() + float(os.readlink({str(shift)!r}))\n"
    )

    def set_clock(to):
        (rig.folder / "next").symlink_to(str(to - time.time()))
        (rig.folder / "next").replace(shift)

    summer_ends = datetime(2027, 10, 31, 1, tzinfo=UTC).timestamp()
    set_clock(summer_ends - 1800)
    scene = Scene(rig, seed, env={"PYTHONPATH": str(rig.folder), "TZ": "Europe/Rome"})
    with scene.monitor.socket(f"?bed={scene.bed}", max_queue=None) as websocket:
        scene.seize()
        set_clock(summer_ends - 8)
        wait_for(lambda: seconds(scene.monitor.bed(scene.bed)["time"]) > summer_ends)
        scene.calm()
        scene.seize()
        set_clock(summer_ends - 3600)
        wait_for(lambda: scene.monitor.bed(scene.bed)["warnings"], "the clock's warning")
        scene.calm()
        scene.seize()
        scene.check_outcome(scene.acknowledge())
        last = seconds(scene.seizures[-1]["raised"])
        times = (seconds(one["time"]) for one in messages(websocket, "measures"))
        pushed = list(itertools.takewhile(lambda one: one <= last, times))

    moments = [
        seconds(alarm[field])
        for alarm in scene.monitor.alarms(kind="clinical")
        for field in ("onset", "raised", "ended")
    ]
    assert moments == sorted(moments)
    assert pushed == sorted(pushed)
    texts = b"".join(body for *_, body in scene.pager.received)
    assert b" CEST" in texts
    assert b" CET" in texts
    return scene


def worker_hangs(rig, seed):
    scene = Scene(rig, seed)
    scene.seize()

    with scene.timed("NOT MONITORING shows", 5):
        scene.owner().send_signal(signal.SIGSTOP)
        scene.wait_for_state("not_monitoring")

    scene.check_outcome()
    return scene


SCENARIOS = (
    worker_hangs,
    worker_killed,
    worker_frozen,
    redis_killed_and_back_empty,
    redis_stalled_behind_a_proxy,
    own_redis_killed,
    sentinel_fails_over,
    web_server_killed,
    everything_killed,
    amplifier_restarts,
    disk_full,
    disk_read_only,
    wall_clock_jumps_and_daylight_saving_ends,
)
