"""An old ward against an empty one: `python benchmarks/age.py [CASE…] [--years N] [--folder DIR]`.

The case `year` is the default. It makes up N years of stays and sign-ins. With DIR, a data folder
that it may change, it adds only the sign-ins, and only if N is given. A second run on DIR leaves
out the first start and the indexing.
"""

import argparse
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import chain, cycle, islice
from pathlib import Path
from statistics import median

import httpx
import psutil
from common import Row, cpu_seconds, eeg_23, report, rig

from ictalwatch.store.folder import DataFolder
from tests.aged import STAYS_A_YEAR, write_own_records, write_ward
from tests.harness import Monitor, free_port, messages, run, wait_for, write_edf


def _started(parts, data_dir):
    """With the seconds from its start until it monitors, and the processor time in them."""
    # A web server's index is named after its port.
    indexes = (parts.folder / data_dir).glob("history/*.sqlite")
    port = next((int(one.stem.rpartition("-")[2]) for one in indexes), None) or free_port()
    began = time.monotonic()
    monitor = Monitor(parts.folder, "serve", "--stream", "bed", data_dir=data_dir, port=port)
    parts.adopt(monitor).wait_until_up().wait_for_state("bed", "monitoring")
    return monitor, time.monotonic() - began, cpu_seconds(_ours(monitor))


def _ours(monitor):
    serve = psutil.Process(monitor.popen.pid)
    return [serve, *monitor.children("web"), *monitor.children("worker")]


def _megabytes(monitor):
    return sum(one.memory_info().rss for one in _ours(monitor)) / 1e6


def _share_of_a_core(monitor, seconds=10):
    before = cpu_seconds(ours := _ours(monitor))
    time.sleep(seconds)
    return 100 * (cpu_seconds(ours) - before) / seconds


def _seconds(work):
    began = time.monotonic()
    work()
    return time.monotonic() - began


def _longest_silence(monitor, bed, work):
    """Of a bed's websocket during `work`. With nothing else to do it would be a hop, 0.12 s."""
    done, longest = threading.Event(), 0.0
    with monitor.socket(f"?bed={bed}") as websocket, ThreadPoolExecutor(1) as thread:
        frames = messages(websocket, "eeg", timeout=900)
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
        parts.amplifier("bed")
        folder, years = options.folder or parts.folder / "old", options.years
        if not options.folder:
            write_ward(folder, round((years := years or 1) * STAYS_A_YEAR))
        write_own_records(DataFolder(folder), round(365 * years))
        _started(parts, "empty")[0].stop()
        monitor, empty_s, empty_cpu = _started(parts, "empty")
        quiet_s = _longest_silence(monitor, "bed", lambda: time.sleep(5))
        empty_share, empty_mb = _share_of_a_core(monitor), _megabytes(monitor)
        monitor.stop()
        yield Row("start to monitoring, empty", empty_s, "s")
        yield Row("memory of serve, web and worker, empty", empty_mb, "MB")
        yield Row("their share of a core, empty", empty_share, "%")

        if not (folder / "history").exists():
            monitor, first_s, first_cpu = _started(parts, folder)
            yield Row("the first start on the old folder", first_s / empty_s, "× empty", 1.5)
            yield Row("its processor time", first_cpu / empty_cpu, "× empty")
            began = time.monotonic()
            wait_for(lambda: time.sleep(1) or monitor.get("/history")["complete"], timeout=7200)
            yield Row("indexing it, in the background", time.monotonic() - began, "s")
            (web,) = monitor.children("web")
            yield Row("its processor time", sum(web.cpu_times()[2:4]), "s")
            size = sum(one.stat().st_size for one in folder.glob("history/*"))
            yield Row("the index", size / 1e6, "MB")
            yield Row("memory by then", _megabytes(monitor) / empty_mb, "× empty", 1.25)
            monitor.stop()

        monitor, later_s, later_cpu = _started(parts, folder)
        wait_for(lambda: monitor.get("/history")["complete"])
        yield Row("a later start", later_s / empty_s, "× empty", 1.5)
        yield Row("its processor time", later_cpu / empty_cpu, "× empty")
        yield Row("share of a core", _share_of_a_core(monitor), "%")

        def after_a_new_record(path):
            monitor.http.post("/session", json={"name": path, "password": "wrong"})
            return _seconds(lambda: monitor.get(path, limit=10))

        for path in ("/audit", "/alarms", "/stays"):
            took = max(after_a_new_record(path) for _ in range(5))
            yield Row(f"GET {path}?limit=10, the slowest of five", took, "s", 0.1)
        (old,) = monitor.get(
            "/stays", limit=1, before=(datetime.now(UTC) - timedelta(90)).isoformat()
        )
        yield Row(
            "an old stay's audit", _seconds(lambda: monitor.get(f"/stays/{old['id']}/audit")), "s"
        )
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


def admissions(_options, beds=40, rounds=26):
    with rig() as parts:
        amplifiers = [parts.amplifier(f"cart-{n}", source_id=str(n)) for n in range(beds)]
        monitor, sizes = parts.monitor("serve"), []
        (worker,) = wait_for(lambda: monitor.children("worker"))
        uids = {one.uid for one in amplifiers}
        wait_for(lambda: time.sleep(0.2) or uids <= {one["uid"] for one in monitor.get("/streams")})
        for _ in range(rounds):
            for one in amplifiers:
                monitor.send("POST", "/beds", {"bed": one.name, "uid": one.uid})
            wait_for(
                lambda: (
                    time.sleep(0.2)
                    or {bed["state"] for bed in monitor.get("/beds")} == {"monitoring"}
                )
            )
            sizes.append(worker.memory_info().rss / 1e6)
            for one in amplifiers:
                monitor.send("POST", f"/beds/{one.name}/discharge")
        yield Row(f"a worker after {4 * beds} admissions", sizes[3], "MB")
        yield Row(f"after {rounds * beds}", sizes[-1] / sizes[3], "× that", 1.1)


def exports(_options, count=20, stored_s=1800):
    """Half an hour of 23 channels, as EDF, measures and a report in turn, beside a live bed."""
    with rig() as parts:
        eeg, labels = eeg_23(stored_s)
        file = write_edf(parts.folder / "night.edf", eeg, labels=labels)
        parts.amplifier("bed")
        monitor = parts.monitor("serve", "--stream", "bed", "--replay", file, "--speed", 100)
        wait_for(lambda: monitor.bed("night")["cause"] == "replay_ended", timeout=600)
        bed = monitor.bed("night")
        start, path = datetime.fromisoformat(bed["admitted"]), f"/stays/{bed['stay']}"
        refusals, took = [], []

        def span(first, last):
            times = {"start": first, "end": last}
            return {name: (start + timedelta(seconds=at)).isoformat() for name, at in times.items()}

        def read():
            time.sleep(0.2)
            return _seconds(lambda: ask("eeg", 600, 610).raise_for_status())

        def ask(name, first, last):
            return monitor.http.get(f"{path}/{name}", params=span(first, last), timeout=600)

        def export(name):
            for _ in range(600):
                if (reply := ask(name, 0, stored_s)).status_code != 503:
                    break
                refusals.append(reply.elapsed.total_seconds())
                time.sleep(1)
            reply.raise_for_status()

        def export_all():
            names = islice(cycle(("export/eeg.edf", "export/measures.csv", "report")), count)
            with ThreadPoolExecutor(count) as threads:
                asked = [threads.submit(export, name) for name in names]
                while not all(one.done() and not one.result() for one in asked):
                    waits.append(read())

        yield Row("10 s of stored EEG alone, the median", median(read() for _ in range(9)), "s")
        quiet_s, waits = _longest_silence(monitor, "bed", lambda: time.sleep(5)), []
        silence_s = _longest_silence(monitor, "bed", lambda: took.append(_seconds(export_all)))
        yield Row(f"during {count} exports, the median", median(waits), "s")
        yield Row("and the slowest", max(waits), "s", 1)
        yield Row("they delay the live bed's websocket by", max(silence_s - quiet_s, 0), "s", 0.1)
        yield Row(f"the slowest of {len(refusals)} refusals", max(refusals, default=0), "s", 1)
        yield Row("all were made, by asking again, after", took[0], "s")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (year, admissions, exports)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["year"], help=", ".join(cases))
    parser.add_argument("--years", type=float, default=0)
    parser.add_argument("--folder", type=lambda text: Path(text).absolute())
    given = parser.parse_args()
    run("compile").check_returncode()
    report(chain.from_iterable(cases[name](given) for name in given.cases))
