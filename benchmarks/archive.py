"""Measures the trends' and the archive's cost for one bed. Exits with 1 if a target is missed.

Run it as `python benchmarks/archive.py`. The bed has 23 channels of 16-bit data at 256 Hz. Its
day of trends repeats ten analysed minutes, and needs about 100 MB in the temporary folder.
"""

import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from ictalwatch import read
from ictalwatch.archive import Archive, ArchiveWriter
from ictalwatch.archive.edf_export import export_edf
from ictalwatch.contract.analysis import HOP, HOP_S, RATE, Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline import Pipeline, Result
from ictalwatch.pipeline.measures.base import Hops
from ictalwatch.pipeline.measures.spectral import STUDY_MEASURES
from ictalwatch.pipeline.measures.trends import TRENDS
from ictalwatch.pipeline.stage import Floats
from ictalwatch.reports.file_analysis import analyse_to_folder
from ictalwatch.reports.shift import shift_report
from ictalwatch.simulator import Simulator

T0, DAY_S, SAMPLE_S = 1_800_000_000.0, 86_400, 600
STEP_UV = 0.1
HOPS_PER_FLUSH = 4
SIMULATOR = Simulator(seed=0)
CHANNELS = describe_channels([*SIMULATOR.labels[:-1], "F9", "F10", "Oz", "ECG"])

Push = Callable[[Hops], Mapping[str, Floats]]


class Row(NamedTuple):
    work: str
    measured: float
    unit: str
    limit: float | None = None

    @property
    def missed(self) -> bool:
        return self.limit is not None and self.measured > self.limit


def bed_signal() -> Floats:
    scalp = SIMULATOR.read(SAMPLE_S * RATE)
    further = Simulator(seed=1).read(SAMPLE_S * RATE)[:3]
    return np.rint(np.vstack([scalp[:-1], further, scalp[-1:]]) / STEP_UV) * STEP_UV


def new_writer(folder: Path) -> ArchiveWriter:
    return ArchiveWriter(folder, 1, CHANNELS, RATE, ["uV"] * len(CHANNELS))


def live_costs(folder: Path, signal: Floats) -> list[Row]:
    """One hop at a time, as a worker runs it."""
    pipeline, writer = Pipeline(CHANNELS, RATE, Analysis()), new_writer(folder)
    spent = dict.fromkeys(["trends", "add", "flush"], 0.0)

    def timed(push: Push) -> Push:
        def run(hops: Hops) -> Mapping[str, Floats]:
            began = time.thread_time()
            values = push(hops)
            spent["trends"] += time.thread_time() - began
            return values

        return run

    for trend in set(TRENDS) - set(STUDY_MEASURES):
        measure = pipeline.measures[trend.TABLE]
        measure.push = timed(measure.push)  # type: ignore[method-assign, assignment]
    blocks = np.split(signal, signal.shape[1] // HOP, axis=1)
    for number, block in enumerate(blocks):
        results = pipeline.push(block)
        began = time.thread_time()
        writer.add_signal(T0 + number * HOP_S, block, number == 0)
        for result in results:
            writer.add_result(result, T0)
        queued = time.thread_time()
        if number % HOPS_PER_FLUSH == 0:
            writer.flush()
        spent["add"] += queued - began
        spent["flush"] += time.thread_time() - queued
    writer.close()
    writing = spent["add"] + spent["flush"]
    return [
        Row("trend measures", 100 * spent["trends"] / SAMPLE_S, "% of a core"),
        Row("recording, in all", 100 * writing / SAMPLE_S, "% of a core", 0.25),
        Row("recording, on the analysis thread", 1e6 * spent["add"] / len(blocks), "µs a hop"),
        Row("disk for a bed-day", Archive(folder).size() * DAY_S / SAMPLE_S / 1e9, "GB", 1.5),
    ]


def store_day(folder: Path, results: list[Result]) -> None:
    writer = new_writer(folder)
    for offset in range(0, DAY_S, SAMPLE_S):
        for number, result in enumerate(results):
            writer.add_result(result, T0 + offset)
            if number % 20 == 0:
                writer.flush()
    writer.close()


def milliseconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median CPU time, with the files in the system's cache."""
    work()
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return 1000 * median(times)


def read_costs(day: Archive, live: Archive, scratch: Path) -> list[Row]:
    def page() -> object:
        recording = live.recording(T0 + 295, T0 + 305)
        return recording and recording.samples()

    def whole_day() -> object:
        return day.trends(T0, T0 + DAY_S, 1500).to_json()

    def tile() -> object:
        return day.trends(T0 + 100, T0 + 3700, 120, ["aeeg"])

    def export() -> None:
        recording = live.recording(T0, T0 + SAMPLE_S)
        assert recording
        with (scratch / "bed.edf").open("wb") as file:
            file.writelines(export_edf(recording))

    def analyze() -> object:
        return analyse_to_folder(read(scratch / "bed.edf"), Analysis(), scratch)

    report_ms = milliseconds(lambda: shift_report(day, [], T0, T0 + DAY_S / 2), 1)
    return [
        Row("24 h of every trend, 1,500 bins, to_json", milliseconds(whole_day), "ms", 300),
        Row("1 h of one trend", milliseconds(tile), "ms", 5),
        Row("10 s of stored EEG", milliseconds(page), "ms", 100),
        Row("12 h shift report", report_ms, "ms"),
        Row("EDF export", milliseconds(export, 1) / SAMPLE_S, "ms a second of EEG"),
        Row(
            "analyze, with CSV and report",
            milliseconds(analyze, 1) / SAMPLE_S,
            "ms a second of EEG",
            10,
        ),
    ]


def main() -> int:
    signal = bed_signal()
    results = Pipeline(CHANNELS, RATE, Analysis()).push(signal)  # This also compiles the kernels.
    with TemporaryDirectory() as name:
        scratch = Path(name)
        rows = live_costs(scratch / "live", signal)
        store_day(scratch / "day", results)
        rows += read_costs(Archive(scratch / "day"), Archive(scratch / "live"), scratch)
    print(f"{'work':42} {'measured':>9} {'limit':>6}")
    for row in rows:
        limit = "" if row.limit is None else f"{row.limit:g}"
        print(f"{row.work:42} {row.measured:9.3f} {limit:>6}  {row.unit}{'  MISSED' * row.missed}")
    return int(any(row.missed for row in rows))


if __name__ == "__main__":
    sys.exit(main())
