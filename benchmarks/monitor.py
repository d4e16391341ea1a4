"""Start-up, `analyze` and endurance: `python benchmarks/monitor.py [CASE…]`."""

import contextlib
import os
import sys
import time

import numpy as np
import psutil
from common import Row, eeg_23, report, rig

from ictalwatch.simulator import Event, Simulator
from tests.harness import Monitor, Process, messages, run, seconds, wait_for, write_edf


def _time_to_eeg(parts, **options):
    """From the command to the first waveform at a websocket client."""
    began = time.monotonic()
    monitor = parts.adopt(Monitor(parts.folder, "demo", data_dir=None, **options)).wait_until_up()
    with monitor.socket("?bed=sim-1") as websocket:
        next(messages(websocket, "eeg"))
    took = time.monotonic() - began
    monitor.stop()
    return took


def start():
    with rig() as parts:
        cold = {"NUMBA_CACHE_DIR": str(parts.folder / "numba")}
        yield Row("first start, with compilation", _time_to_eeg(parts, env=cold), "s", 60)
        warm = max(_time_to_eeg(parts, env=cold) for _ in range(3))
        yield Row("command to EEG, warm: the slowest of three", warm, "s", 5)


def _analyze(parts, channels, minutes):
    """Seconds of the whole command on one core, and its peak memory in MB."""
    eeg, labels = eeg_23(600, events=[Event("seizure", 300, 40)])
    if channels != len(labels):
        labels = [f"E{number}" for number in range(channels)]
    signal = np.tile(np.resize(eeg, (channels, eeg.shape[1])).astype(np.float32), minutes // 10)
    file = write_edf(parts.folder / "long.edf", signal, labels=labels)
    del signal
    began = time.monotonic()
    command = Process(parts.folder, "analyze", file, "--out", parts.folder / "out")
    with contextlib.suppress(AttributeError):
        os.sched_setaffinity(command.popen.pid, {0})
    peak = 0
    while command.popen.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, psutil.Process(command.popen.pid).memory_info().rss)
        time.sleep(0.05)
    if command.popen.returncode:
        raise RuntimeError(command.output)
    return time.monotonic() - began, peak / 1e6


def minute():
    """Nearly all of it is starting."""
    with rig() as parts:
        eeg, labels = eeg_23(60)
        file = write_edf(parts.folder / "minute.edf", eeg, labels=labels)
        times = []
        for _ in range(6):  # The first may compile.
            began = time.monotonic()
            run("analyze", file, "--out", parts.folder / "out").check_returncode()
            times.append(time.monotonic() - began)
    yield Row("analyze, one minute of 23 channels: the median", np.median(times[1:]), "s", 1.2)


def analyze():
    with rig() as parts:
        run("compile").check_returncode()
        _analyze(parts, 23, 10)
        short, long, wide = (_analyze(parts, *size) for size in ((23, 20), (23, 200), (230, 20)))
    yield Row("analyze, 23 channels, 200 min, with CSV", 12_000 / long[0], "× real time", 100, True)
    yield Row("ten times the hours: time", long[0] / short[0], "×", 10)
    yield Row("ten times the hours: memory", long[1] / short[1], "×", 1.1)
    yield Row("ten times the channels: time", wide[0] / short[0], "×", 10)
    yield Row("ten times the channels: memory", wide[1] / short[1], "×", 10)
    yield Row("analyze, 23 channels: peak memory", long[1], "MB")


def endurance(hours=72, speed=350):
    """Two channels at 100 Hz with a seizure every half hour, through LSL and a real worker."""
    simulator = Simulator(seed=0, rate=100, events=[Event("seizure", 900, 40, gain=1.3)])
    rows = [simulator.labels.index(name) for name in ("F7", "T7")]
    with rig() as parts:
        eeg = simulator.read(1800 * 100)[rows]
        file = write_edf(parts.folder / "long.edf", eeg, 100, ["F7", "T7"])
        monitor = parts.monitor("serve", "--replay", file, "--loop", "--speed", speed)
        began = seconds(wait_for(lambda: monitor.bed("long")["time"]))
        (worker,), sizes = monitor.children("worker"), []
        while (hour := (seconds(monitor.bed("long")["time"]) - began) / 3600) < hours:
            sizes.append((hour, worker.memory_info().rss / 1e6))
            time.sleep(1)
        analysed = monitor.bed("long")["analysed_s"] / 3600
    early, middle, late = (
        np.median([mb for at, mb in sizes if 0 <= at - start < 6])
        for start in (6, hours / 2, hours - 6)
    )
    yield Row(f"of {hours} accelerated hours, those analysed", analysed, "h", 0.99 * hours, True)
    yield Row("a worker's memory in hours 6 to 12", early, "MB")
    yield Row("halfway", middle, "MB")
    yield Row("its growth by the last six", 100 * (late / early - 1), "%", 5)


CASES = {"start": start, "minute": minute, "analyze": analyze, "endurance": endurance}

if __name__ == "__main__":
    report(row for name in sys.argv[1:] or CASES for row in CASES[name]())
