"""Latency and CPU with real LSL, Redis and websockets: `python benchmarks/load.py [CASE…]`.

Every measure, the detector and recording are on. Each chunk of 30 samples completes a hop, and
carries the time of its push in a trigger channel, which the client reads out of the frame that
follows the hop's measures. Run it on an idle machine. `WATCH_S=10` in the environment shortens
every case, to try it out.
"""

import asyncio
import contextlib
import os
import socket
import sys
import threading
import time

import numpy as np
import psutil
import uvloop
from common import Row, cpu_seconds, eeg_23, report, rig
from websockets.asyncio.client import connect

from tests.harness import decode_wave, wait_for, write_edf

HOP_S = 30 / 256
EPOCH = time.monotonic()
# Beds push in at most this many groups a hop. A wake-up for each would cost a tenth of a core.
GROUPS = 32


def send(beds, stop):
    import pylsl

    eeg, labels = eeg_23(120)
    chunks = np.zeros((eeg.shape[1] // 30, 30, 24), np.float32)
    chunks[..., :23] = eeg.T.reshape(-1, 30, 23)
    outlets = []
    for bed in range(beds):
        info = pylsl.StreamInfo(f"b{bed}", "EEG", 24, 256, "float32", f"b{bed}")
        info.set_channel_labels([*labels, "TRIG"])
        info.set_channel_units("microvolts")
        outlets.append(pylsl.StreamOutlet(info, max_buffered=30))
    start, push = pylsl.local_clock(), 0
    while not stop.is_set():
        hop, bed = divmod(push, beds)
        due = start + (hop + bed * GROUPS // beds / GROUPS) * HOP_S
        if (wait := due - pylsl.local_clock()) > 0:
            time.sleep(wait)
        chunk = chunks[(hop + 13 * bed) % len(chunks)]
        chunk[:, 23] = time.monotonic() - EPOCH
        outlets[bed].push_chunk(chunk, due)
        push += 1


async def watch(port, beds, seconds):
    """Each client's latencies, and the count of hops that any of them missed."""
    begin, seconds = time.monotonic() - EPOCH + 3, float(os.environ.get("WATCH_S", seconds))
    latencies, missed = [], 0

    async def client(bed):
        nonlocal missed
        last = None
        url = f"ws://127.0.0.1:{port}/api/v1/live?bed=b{bed}"
        async with connect(url, proxy=None, max_size=None, open_timeout=60) as websocket:
            async for message in websocket:
                now = time.monotonic() - EPOCH
                if now > begin + seconds:
                    return
                if isinstance(message, bytes):
                    header, signal = decode_wave(message)
                    pushes = signal[-1, 29::30]
                    if last is not None and pushes[0] > begin:
                        latencies.extend((now - pushes).tolist())
                        missed += round((header["start"] - last) / HOP_S)
                    last = header["start"] + len(pushes) * HOP_S

    await asyncio.gather(*map(client, beds))
    return np.array(latencies) * 1000, missed


def stall(port):
    client = socket.create_connection(("127.0.0.1", port))
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.sendall(
        f"GET /api/v1/live?bed=b0 HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nUpgrade: websocket\r\n"
        "Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
        "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
    )
    return client


@contextlib.contextmanager
def ward(beds, workers, fast_replays=0):
    stop = threading.Event()
    sender = threading.Thread(target=send, args=(beds, stop))
    sender.start()
    try:
        with rig() as parts:
            streams = [word for bed in range(beds) for word in ("--stream", f"b{bed}")]
            for replay in range(fast_replays):
                eeg, labels = eeg_23(120)
                file = write_edf(parts.folder / f"replay{replay}.edf", eeg, labels=labels)
                streams += ["--replay", file, "--loop", "--speed", 1000]
            yield parts.monitor("serve", "--workers", workers, *streams)
    finally:
        stop.set()
        sender.join()


def live_beds(monitor):
    return [bed for bed in monitor.get("/beds") if not bed["id"].startswith("replay")]


def wait_until_monitored(monitor):
    def states():
        time.sleep(0.5)  # Listing many beds is work too.
        return {bed["state"] for bed in live_beds(monitor)}

    wait_for(lambda: states() == {"monitoring"}, timeout=120)


def gap_count(monitor):
    return sum(len(monitor.get(f"/stays/{bed['stay']}/gaps")) for bed in live_beds(monitor))


def case(title, beds, clients, seconds, p99, workers=1, cpu=None, stalled=False):
    with ward(beds, workers) as monitor, contextlib.ExitStack() as stack:
        wait_until_monitored(monitor)
        time.sleep(5)
        if stalled:
            stack.enter_context(stall(monitor.port))
        processes, gaps = (
            [psutil.Process(monitor.popen.pid), *monitor.children()],
            gap_count(monitor),
        )
        before, began = cpu_seconds(processes), time.monotonic()
        latencies, missed = uvloop.run(watch(monitor.port, clients, seconds))
        share = 100 * (cpu_seconds(processes) - before) / (time.monotonic() - began)
        yield Row(f"{title}: p50", np.median(latencies), "ms")
        yield Row(f"{title}: p99", np.percentile(latencies, 99), "ms", p99)
        lost = gap_count(monitor) - gaps + missed
        yield Row(f"{title}: gaps in any bed, and hops that a client missed", lost, "", 0)
        yield Row(f"{title}: CPU a bed, all processes and Redis", share / beds, "% of a core", cpu)
        memory = sum(process.memory_info().rss for process in processes) / 1e6
        yield Row(f"{title}: memory, all processes and Redis", memory, "MB")


def replays(count=4, beds=8):
    """One worker, which cannot carry even one of them."""
    title = f"{beds} beds beside {count} replays at 1000×"
    with ward(beds, workers=1, fast_replays=count) as monitor:
        wait_until_monitored(monitor)
        wait_for(lambda: sum(bool(one["time"]) for one in monitor.get("/beds")) == beds + count)
        gaps = gap_count(monitor)
        latencies, missed = uvloop.run(watch(monitor.port, range(beds), 30))
        yield Row(f"{title}: p50", np.median(latencies), "ms")
        yield Row(f"{title}: p99", np.percentile(latencies, 99), "ms", 250)
        yield Row(f"{title}: gaps, and hops missed", gap_count(monitor) - gaps + missed, "", 0)
        alarmed = {one["bed"] for one in monitor.alarms(rule="behind")}
        live = {bed["id"] for bed in live_beds(monitor)}
        yield Row(f"{title}: beds that ever fell behind", len(alarmed & live), "", 0)


def overload(beds=128):
    """One worker, on at most half of a core, cannot carry them."""
    with ward(beds, workers=1) as monitor:
        wait_for(lambda: all(bed["time"] for bed in monitor.get("/beds")), timeout=120)
        wait_for(lambda: all(bed["state"] != "starting" for bed in monitor.get("/beds")))
        (worker,), silent, worst = monitor.children("worker"), 0, 0.0
        for _ in range(25):
            worker.suspend()
            time.sleep(0.5)
            listed = monitor.get("/beds")
            alarmed = {one["bed"] for one in monitor.alarms(kind="technical", ended=None)}
            silent += sum(bed["lag"] > 5 and bed["id"] not in alarmed for bed in listed)
            worst = max(worst, *(bed["lag"] for bed in listed))
            worker.resume()
            time.sleep(0.5)
        yield Row(f"{beds} beds on half a core: the highest lag shown", worst, "s", 2, True)
        yield Row("the same: beds with an alarm", len(alarmed), "", beds, at_least=True)
        yield Row("the same: beds over 5 s behind with no alarm", silent, "", 0)


CASES = {
    "1": lambda: case("1 bed", 1, [0], 30, p99=100),
    "6": lambda: case("6 beds, 3 clients", 6, range(3), 20, p99=100, workers=2),
    "32": lambda: case("32 beds, 32 clients", 32, range(32), 60, p99=50, workers=2),
    "128": lambda: case("128 beds, 32 clients", 128, range(32), 300, 150, workers=2, cpu=1),
    "200": lambda: case("200 clients, one stalled", 1, [0] * 199, 40, p99=150, stalled=True),
    "replays": replays,
    "overload": overload,
}

if __name__ == "__main__":
    from ictalwatch_bus.process import raise_descriptor_limit

    raise_descriptor_limit()
    report(row for name in sys.argv[1:] or CASES for row in CASES[name]())
