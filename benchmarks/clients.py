"""The delay of each example client: `python benchmarks/clients.py [SECONDS]`.

It runs from the push to LSL that completes a hop to that hop's result in the client. Each client
has a process of its own, and a hop is recognised by its ApEn. Run it on an idle machine.
"""

import multiprocessing
import runpy
import sys
import threading
import time
from pathlib import Path

import numpy as np
from common import Row, eeg_23, report, rig

from ictalwatch import analyze

HOP_S = 30 / 256
CLIENTS = Path(__file__).parents[1] / "examples" / "clients"


def send(eeg, labels, pushes, stop):
    import pylsl

    info = pylsl.StreamInfo("b", "EEG", len(labels), 256, "double64", "b")
    info.set_channel_labels(labels)
    info.set_channel_units("microvolts")
    outlet = pylsl.StreamOutlet(info)
    outlet.wait_for_consumers(300)
    start = time.monotonic() + 1
    for hop, chunk in enumerate(eeg.T[: eeg.shape[1] // 30 * 30].reshape(-1, 30, len(labels))):
        if stop.wait(start + hop * HOP_S - time.monotonic()):
            return
        pushes.append(time.monotonic())
        outlet.push_chunk(chunk)


def listen(way, arguments, seconds, labels):
    """When each result came, with its ApEn."""
    heard, end = [], time.monotonic() + seconds
    for likelihood, values in runpy.run_path(CLIENTS / f"over_{way}.py")["follow"](*arguments):
        if (now := time.monotonic()) > end:
            return heard
        if likelihood is not None:
            heard.append((now, values.get("apen") or [values[f"apen/{one}"] for one in labels]))


def delays(seconds):
    eeg, labels = eeg_23(seconds + 90)
    expected, pushes, stop = analyze(eeg, 256, labels).values["apen"].T, [], threading.Event()
    sender = threading.Thread(target=send, args=(eeg, labels, pushes, stop))
    # Forked, so that the clients keep these LSL settings.
    with rig() as parts, multiprocessing.get_context("fork").Pool(3) as pool:
        sender.start()
        redis = parts.redis()
        options = ("--stream", "b", "--redis", redis.url)
        monitor = parts.monitor("serve", *options, settings='publish = ["apen"]')
        monitor.wait_for_state("b", "monitoring")
        ways = {"lsl": [], "redis": [redis.url], "websocket": [monitor.url.replace("http", "ws")]}
        work = [(way, [*address, "b"], seconds, labels) for way, address in ways.items()]
        heard = pool.starmap(listen, work, 1)
        stop.set()
        sender.join()
    for way, results in zip(ways, heard, strict=True):
        errors = [np.abs(expected - apen).max(axis=1) for _, apen in results]
        if max(map(np.nanmin, errors)) > 1e-5:
            raise RuntimeError(f"{way} gave a result that `analyze` does not")
        hops = list(map(np.nanargmin, errors))
        late_ms = 1000 * (np.array([at for at, _ in results]) - np.array(pushes)[hops])[10:]
        yield Row(f"{way}: p50 of {len(late_ms)} hops", np.median(late_ms), "ms")
        yield Row(f"{way}: p99", np.percentile(late_ms, 99), "ms", 150)
        yield Row(f"{way}: hops that were skipped", np.sum(np.diff(hops[10:]) - 1), "")


if __name__ == "__main__":
    report(delays(int(sys.argv[1]) if sys.argv[1:] else 60))
