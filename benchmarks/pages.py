"""Measures the pages in real Chromium against a real monitor. Exits with 1 if a target is missed.

Run it as `python benchmarks/pages.py` on an idle machine; it takes about ten minutes. Chromium
draws 1920×1080 without a graphics card. Most of that is an accelerated day, in which the
page's memory is watched. `--hours` shortens it, and 0 omits it. `--opening` times only the
opening of a file, in half a minute.
"""

import argparse
import contextlib
import re
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))

from ictalwatch.archive import ArchiveWriter
from ictalwatch.contract.analysis import RATE, Analysis
from ictalwatch.contract.base import moment
from ictalwatch.contract.montage import POSITIONS
from ictalwatch.contract.streams import Source, Stream
from ictalwatch.pipeline import Pipeline
from ictalwatch.simulator import Simulator
from ictalwatch.store import journal
from ictalwatch.store.folder import DataFolder
from ictalwatch.ward.records import Binding, Stay
from tests import loopback
from tests.browser.driver import KIOSK, Screen, launch
from tests.fixtures import Rig
from tests.harness import QUICK_RULE, Monitor, free_port, run, seconds, wait_for, write_edf
from tests.signals import noise, with_rhythm

DAY_S, SAMPLE_S = 86_400, 600
STORED_STAY = "0123456789ab"
SPEED = 200
REPEATS = 5
READ_S = 3000  # Of unbroken EEG at the start of the stored day.
STATION_BEDS = 16

# From the change of route until the frame after the one that shows the result.
TIME_TO_SHOW = """async ([route, shown]) => {
  const frame = () => new Promise(requestAnimationFrame);
  location.hash = "#/stays";
  while (!document.querySelector(".stays")) await frame();
  const began = performance.now();
  location.hash = route;
  while (!document.querySelector(shown)) await frame();
  await frame();
  return (performance.now() - began) / 1000;
}"""
# For each sheet of EEG, the frames a second in which it really moved.
FRAME_RATES = """async () => {
  const counts = [...document.querySelectorAll(".sheet")].map((sheet, index) => {
    const context = sheet.getContext("2d");
    context.drawImage = (...given) => {
      counts[index]++;
      CanvasRenderingContext2D.prototype.drawImage.apply(context, given);
    };
    return 0;
  });
  const began = performance.now();
  await new Promise((done) => setTimeout(done, 10000));
  return counts.map((frames) => frames / ((performance.now() - began) / 1000));
}"""
# From each key to the end of the frame that shows the next page, in ms. Four keys a second.
PAGE_TURNS = """async () => {
  const eeg = document.querySelector(".eeg");
  const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const times = [];
  while (times.length < 60) {
    await new Promise((done) => setTimeout(done, 250));
    const [before, began] = [eeg.dataset.start, performance.now()];
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
    do await painted();
    while (eeg.dataset.start === before);
    times.push(performance.now() - began);
  }
  return times;
}"""
# Each page that a frame showed, and when.
PLAYED = """async (number) => {
  const eeg = document.querySelector(".eeg");
  const pages = [[Number(eeg.dataset.start), 0]];
  document.querySelector(".play").click();
  while (pages.length <= number) {
    const now = await new Promise(requestAnimationFrame);
    if (Number(eeg.dataset.start) !== pages.at(-1)[0]) pages.push([Number(eeg.dataset.start), now]);
  }
  document.querySelector(".play").click();
  return pages.slice(1);
}"""


class Row(NamedTuple):
    work: str
    measured: float
    unit: str
    limit: float
    at_least: bool = False

    @property
    def missed(self):
        return bool(self.measured < self.limit if self.at_least else self.measured > self.limit)


def store_day(root):
    """A discharged stay: a day of trends that repeats ten minutes, and EEG in each hour of it."""
    simulator, start = Simulator(seed=0), time.time() // SAMPLE_S * SAMPLE_S - DAY_S
    signal, labels = simulator.read(SAMPLE_S * RATE), tuple(simulator.labels)
    stream = Stream(
        uid="day", name="day", type="EEG", source_id="day", host="here", rate=RATE,
        channel_count=len(labels), format="float32", labels=labels, origin="simulated",
    )  # fmt: skip
    known = {"id": STORED_STAY, "stay": STORED_STAY, "at": moment(start)}
    times = {"admitted": moment(start), "discharged": moment(start + DAY_S)}
    stay = Stay(bed="day", source=Source(stream="day"), **known, **times)
    folder = DataFolder(root)
    journal.append(folder.journal(stay.id, "benchmark"), [stay, Binding(stream=stream, **known)])
    results = Pipeline(stream.channels, RATE, Analysis()).push(signal)
    writer = ArchiveWriter(folder.of(stay.id), 1, stream.channels, RATE, ["uV"] * len(labels))
    for offset in range(0, DAY_S, SAMPLE_S):
        if offset < READ_S:
            writer.add_signal(start + offset, signal, offset == 0)
        elif offset % 3600 == 0:
            writer.add_signal(start + offset, signal[:, : 120 * RATE], True)
        for number, result in enumerate(results):
            writer.add_result(result, start + offset)
            if number % 20 == 0:
                writer.flush()
    writer.close()
    return start


def write_day(path):
    """A day of EDF+ in records of a second, which repeats ten simulated minutes."""
    simulator = Simulator(seed=0)
    signal = simulator.read(SAMPLE_S * RATE)
    content = write_edf(
        path, signal, RATE, simulator.labels, [(1, "a long annotation")]
    ).read_bytes()
    header_bytes, eeg_bytes = int(content[184:192]), 2 * RATE * len(signal)
    size = (len(content) - header_bytes) // SAMPLE_S
    with path.open("wb") as file:
        file.write(content[:236] + b"%-8d" % DAY_S + content[244:header_bytes])
        for second in range(DAY_S):
            first = header_bytes + second % SAMPLE_S * size
            stamp = b"+%d\x14\x14\0" % second
            file.write((content[first : first + eeg_bytes] + stamp).ljust(size, b"\0"))
    return path


def first_page(browser, rig):
    """From the command, with only the browser running; and from the button, after the upload."""
    file, size = write_day(rig.folder / "day.edf"), {"width": 1920, "height": 1080}
    port = free_port()
    screen = Screen(browser, f"http://127.0.0.1:{port}", watch_requests=False, viewport=size)
    run("compile").check_returncode()
    began = time.monotonic()
    pages = rig.adopt(Monitor(rig.folder, "review", file, data_dir="reviews", port=port))
    screen.go(wait_for(lambda: re.search(r"#/(stay/\w+)\n", pages.output), "the link")[1])
    screen.page.locator(".channel-labels li").first.wait_for()
    by_command = time.monotonic() - began
    screen.go("file").page.get_by_label("Drop a recording here").set_input_files(file)
    screen.button("Open for review").wait_for()
    began = time.monotonic()
    screen.button("Open for review").click()
    screen.page.locator(".channel-labels li").first.wait_for()
    by_button = time.monotonic() - began
    screen.context.close()
    pages.stop()
    return [
        Row("a 24 h EDF opens, by command", by_command, "s", 3),
        Row("a 24 h EDF opens, by the button", by_button, "s", 3),
    ]


def opening_times(screen, start):
    def time_to_show(shown):
        moments = [start + 3600 * (1 + 4 * repeat) + 60 for repeat in range(REPEATS)]
        routes = [f"#/stay/{STORED_STAY}?at={at}" for at in moments]
        return median(screen.page.evaluate(TIME_TO_SHOW, [route, shown]) for route in routes)

    screen.go("stays")
    return [
        Row("24 h of trends open", time_to_show(f'.trends[data-span="{DAY_S}"]'), "s", 1),
        Row("a stored EEG page opens", time_to_show(".channel-labels li"), "s", 1),
    ]


def paging(screen, start):
    """The EEG fills the window. Nothing of it has been fetched before."""

    def open_first_page():
        screen.go(f"stay/{STORED_STAY}?from={start}").page.reload()
        screen.page.locator(".channel-labels li").first.wait_for()
        screen.button("Fill window").click()
        return screen.page

    turns = open_first_page().evaluate(PAGE_TURNS)
    open_first_page().get_by_label("Speed of playing").select_option("20")
    starts, times = np.array(screen.page.evaluate(PLAYED, READ_S // 10 - 20)).T
    speed = round(1000 * (len(times) - 1) / np.ptp(times), 1)
    return [
        Row("a page turn, median", median(turns), "ms", 50),
        Row("a page turn, 95th percentile", np.percentile(turns, 95), "ms", 50),
        Row(f"playing {len(starts)} pages", speed, "pages/s", 20, at_least=True),
        Row("pages skipped", (np.diff(starts) / 10 - 1).sum(), "pages", 0),
    ]


def admit(monitor, *names):
    def listed():
        uids = {one["name"]: one["uid"] for one in monitor.get("/streams")}
        return uids.keys() >= set(names) and uids

    uids = wait_for(listed, "the streams")
    for name in names:
        monitor.send("POST", "/beds", {"bed": name, "uid": uids[name]})
    for name in names:
        monitor.wait_for_state(name, "monitoring")


def frame_rate(screen, monitor, rig):
    rig.amplifier("wide", labels=list(POSITIONS)[-32:])
    admit(monitor, "wide")
    screen.go("bed/wide").page.get_by_label("Montage", exact=True).select_option("recorded")
    screen.page.locator(".channel-labels li").nth(31).wait_for()
    screen.page.wait_for_timeout(3000)
    (frames,) = screen.page.evaluate(FRAME_RATES)
    monitor.send("POST", "/beds/wide/discharge")
    return [Row("a bed page of 32 channels", frames, "frames/s", 30, at_least=True)]


def station_frame_rate(screen, monitor, rig):
    names = [f"bed-{number}" for number in range(STATION_BEDS)]
    amplifiers = [rig.amplifier(name, Simulator(0).labels, source_id=name) for name in names]
    admit(monitor, *names)
    screen.go().page.get_by_label("Tiles show").select_option("eeg")
    screen.page.locator(".tile .channel-labels:has(li)").nth(STATION_BEDS - 1).wait_for()
    screen.page.wait_for_timeout(5000)
    slowest = min(screen.page.evaluate(FRAME_RATES))
    screen.page.get_by_label("Tiles show").select_option("likelihood")
    for name, amplifier in zip(names, amplifiers, strict=True):
        monitor.send("POST", f"/beds/{name}/discharge")
        amplifier.close()
    return [Row(f"the slowest of {STATION_BEDS} live tiles", slowest, "frames/s", 30, True)]


def memory_growth(screen, monitor, rig, hours):
    """Four channels with a seizure every hour, from a quarter of the way through to the end."""
    file = write_edf(rig.folder / "fast.edf", with_rhythm(noise(3600), 1800, 1830))
    rig.process("replay", file, "--loop", "--speed", SPEED)
    admit(monitor, "fast")
    screen.go("bed/fast")
    tools = screen.context.new_cdp_session(screen.page)
    began = seconds(monitor.bed("fast")["time"])

    def used_after(share):
        def reached():
            screen.page.wait_for_timeout(1000)
            for alarm in monitor.alarms(open=True, acknowledged=None):
                monitor.send("POST", f"/alarms/{alarm['id']}/acknowledge")
            return seconds(monitor.bed("fast")["time"]) - began >= share * hours * 3600

        wait_for(reached, "the replay", timeout=3600)
        tools.send("HeapProfiler.collectGarbage")
        heap = tools.send("Runtime.getHeapUsage")
        megabytes = (heap["usedSize"] + heap.get("backingStorageSize", 0)) / 1e6
        return megabytes, tools.send("Memory.getDOMCounters")["nodes"]

    (early_mb, early_nodes), (late_mb, late_nodes) = used_after(0.25), used_after(1)
    return [
        Row(f"memory gained in {hours:g} h, on {early_mb:.1f} MB", late_mb - early_mb, "MB", 2),
        Row(f"DOM nodes gained, on {early_nodes}", late_nodes - early_nodes, "nodes", 300),
    ]


def monitor_pages(browser, rig, hours):
    start = store_day(rig.folder / "data")
    monitor = rig.monitor("serve", settings=QUICK_RULE)
    screen = Screen(browser, monitor.url, viewport={"width": 1920, "height": 1080})
    rows = opening_times(screen, start) + paging(screen, start)
    rows += frame_rate(screen, monitor, rig) + station_frame_rate(screen, monitor, rig)
    return rows + (memory_growth(screen, monitor, rig, hours) if hours else [])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--opening", action="store_true")
    options = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        loopback.isolate(folder)
        rig = stack.enter_context(contextlib.closing(Rig(folder, talkative=False)))
        browser = stack.enter_context(launch(stack.enter_context(sync_playwright()), KIOSK))
        rows = first_page(browser, rig)
        rows += [] if options.opening else monitor_pages(browser, rig, options.hours)
    print(f"{'work':36} {'measured':>9} {'target':>7}")
    for row in rows:
        target = f"{'≥' if row.at_least else '≤'} {row.limit:g}"
        print(f"{row.work:36} {row.measured:9.2f} {target:>7}  {row.unit}{'  MISSED' * row.missed}")
    return int(any(row.missed for row in rows))


if __name__ == "__main__":
    sys.exit(main())
