"""An old ward against an empty one: `python benchmarks/age.py [CASE…] [--years N | --folder DIR]`.

DIR is a data folder to use up, in place of the made-up years. The case `year` is the default.
"""

import argparse
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import chain
from pathlib import Path

import httpx
import psutil
from common import Row, eeg_23, report, rig

from tests.aged import STAYS_A_YEAR, write_ward
from tests.harness import Monitor, messages, run, wait_for, write_edf


def _started(parts, amplifier, data_dir):
    began = time.monotonic()
    monitor = Monitor(parts.folder, "serve", "--stream", amplifier.name, data_dir=data_dir)
    parts.adopt(monitor).wait_until_up().wait_for_state(amplifier.name, "monitoring")
    return monitor, time.monotonic() - began


def _megabytes(monitor):
    ours = [
        psutil.Process(monitor.popen.pid),
        *monitor.children("web"),
        *monitor.children("worker"),
    ]
    return sum(one.memory_info().rss for one in ours) / 1e6


def _seconds(work):
    began = time.monotonic()
    work()
    return time.monotonic() - began


def _longest_silence(monitor, bed, work):
    """Of a bed's websocket during `work`. With nothing else to do it would be a hop, 0.12 s."""
    done, longest = threading.Event(), 0.0
    with monitor.socket(f"?bed={bed}") as websocket, ThreadPoolExecutor(1) as thread:
        frames = messages(websocket, "eeg")
        for _ in range(150):  # Past the frames that were kept.
            next(frames)
        thread.submit(work).add_done_callback(lambda future: done.set() or future.result())
        while not done.is_set():
            longest = max(longest, _seconds(lambda: next(frames)))
    return longest


def _download(monitor, path, **query):
    with httpx.stream("GET", f"{monitor.url}/api/v1{path}", params=query, timeout=600) as reply:
        return reply.status_code, sum(map(len, reply.iter_raw()))


def year(options):
    with rig() as parts:
        amplifier = parts.amplifier("bed")
        folder = options.folder or parts.folder / "old"
        if not options.folder:
            write_ward(folder, round(options.years * STAYS_A_YEAR))
        _started(parts, amplifier, "warm")[0].stop()
        monitor, empty_s = _started(parts, amplifier, "empty")
        empty_mb = _megabytes(monitor)
        quiet_s = _longest_silence(monitor, "bed", lambda: time.sleep(5))
        monitor.stop()
        yield Row("start to monitoring, empty", empty_s, "s")
        yield Row("memory of serve, web and worker, empty", empty_mb, "MB")

        monitor, first_s = _started(parts, amplifier, folder)
        yield Row("the first start on the old folder", first_s / empty_s, "× empty", 1.5)
        indexing = _seconds(
            lambda: wait_for(
                lambda: time.sleep(1) or monitor.get("/history")["complete"], timeout=7200
            )
        )
        yield Row("indexing it, in the background", indexing, "s")
        yield Row(
            "the index", sum(one.stat().st_size for one in folder.glob("history/*")) / 1e6, "MB"
        )
        monitor.stop()

        monitor, later_s = _started(parts, amplifier, folder)
        wait_for(lambda: monitor.get("/history")["complete"])
        yield Row("a later start", later_s / empty_s, "× empty", 1.5)
        for path in ("/audit", "/alarms", "/stays"):
            took = max(_seconds(lambda path=path: monitor.get(path, limit=10)) for _ in range(5))
            yield Row(f"GET {path}?limit=10, the slowest of five", took, "s", 0.1)
        yield Row(
            "a search that finds nothing",
            _seconds(lambda: monitor.get("/stays", limit=200, search="xyz")),
            "s",
        )
        everything = _longest_silence(monitor, "bed", lambda: _download(monitor, "/alarms"))
        yield Row("GET /alarms delays the websocket by", max(everything - quiet_s, 0), "s", 0.1)
        yield Row(
            "memory of serve, web and worker", _megabytes(monitor) / empty_mb, "× empty", 1.25
        )

        def recover():
            monitor.children("worker")[0].kill()
            monitor.wait_for_state("bed", "not_monitoring")
            monitor.wait_for_state("bed", "monitoring")

        yield Row("recovery of a killed worker", _seconds(recover), "s", 10)


def admissions(_options, beds=16, rounds=65):
    with rig() as parts:
        amplifiers = [parts.amplifier(f"cart-{n}", source_id=str(n)) for n in range(beds)]
        monitor, sizes = parts.monitor("serve"), []
        (worker,) = wait_for(lambda: monitor.children("worker"))
        for _ in range(rounds):
            for one in amplifiers:
                monitor.send("POST", "/beds", {"bed": one.name, "stream": one.name})
            for one in amplifiers:
                monitor.wait_for_state(one.name, "monitoring")
            sizes.append(worker.memory_info().rss / 1e6)
            for one in amplifiers:
                monitor.send("POST", f"/beds/{one.name}/discharge")
        yield Row(f"a worker after {10 * beds} admissions", sizes[9], "MB")
        yield Row(f"after {rounds * beds}", sizes[-1] / sizes[9], "× that", 1.1)


def exports(_options, count=20):
    with rig() as parts:
        eeg, labels = eeg_23(1800)
        file = write_edf(parts.folder / "night.edf", eeg, labels=labels)
        monitor = parts.monitor("serve", "--replay", file, "--speed", 60)
        (bed,) = wait_for(
            lambda: [one for one in monitor.get("/beds") if one["analysed_s"] > 1700], timeout=300
        )
        start, path = datetime.fromisoformat(bed["admitted"]), f"/stays/{bed['stay']}"

        def span(first, last):
            times = (start + timedelta(seconds=one) for one in (first, last))
            return dict(
                zip(
                    ("start", "end"),
                    (one.astimezone(UTC).isoformat() for one in times),
                    strict=True,
                )
            )

        def export():
            return _download(monitor, f"{path}/export/measures.csv", **span(0, 1800))[0]

        with ThreadPoolExecutor(count) as threads:
            asked, waits = [threads.submit(export) for _ in range(count)], []
            while not waits or not all(one.done() for one in asked):
                waits.append(_seconds(lambda: _download(monitor, f"{path}/eeg", **span(600, 610))))
                time.sleep(0.2)
        yield Row(f"10 s of stored EEG during {count} exports, the slowest", max(waits), "s", 1)
        yield Row("exports refused for now", sum(one.result() == 503 for one in asked), "")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (year, admissions, exports)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["year"], help=", ".join(cases))
    parser.add_argument("--years", type=float, default=1)
    parser.add_argument("--folder", type=lambda text: Path(text).absolute())
    given = parser.parse_args()
    run("compile").check_returncode()
    report(chain.from_iterable(cases[name](given) for name in given.cases))
