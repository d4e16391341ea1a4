"""Measures the readers' memory, their share of `analyze`, and how fast they refuse a false header.

Run it as `python benchmarks/readers.py`. It needs 600 MB of temporary space, which it frees, and
exits with 1 if a target is missed. Each figure comes from a fresh process.
"""

import io
import resource
import struct
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from ictalwatch import read
from ictalwatch.errors import UserError

SHORT_S, LONG_S = 8640, 86_400
ANALYSED_S = 300
RATE, TEXT_RATE = 256, 128
FEW = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
MANY = [*FEW, "Fp1", "Fp2", "F7", "F8", "T7", "T8", "P7", "P8", "Fz", "Cz", "Pz"]
MOST_GROWTH_MB, MOST_SHARE, MOST_REFUSAL_S, MOST_REFUSAL_MB = 10.0, 10.0, 2.0, 300.0


class Row(NamedTuple):
    work: str
    detail: str
    value: float
    most: float
    unit: str


def edf_header(labels: list[str], records: int, sample_bytes: int, per_record: int) -> bytes:
    count, top = len(labels), 2 ** (8 * sample_bytes - 1)
    fixed = [("", 160), ("02.03.21", 8), ("04.05.06", 8), (256 * (count + 1), 8), ("", 44)]
    fixed += [(records, 8), (1, 8), (count, 4), *((label, 16) for label in labels)]
    own = [("", 80), ("uV", 8), (-3200, 8), (3200, 8), (-top, 8), (top - 1, 8), ("", 80)]
    fields = fixed + [field for field in (*own, (per_record, 8), ("", 32)) for _ in labels]
    version = b"0       " if sample_bytes == 2 else b"\xffBIOSEMI"
    return version + "".join(str(value).ljust(width) for value, width in fields).encode()


def write_edf(path: Path, seconds: int, labels: list[str] = FEW, sample_bytes: int = 2) -> None:
    scale = 30 / 3200 * 2 ** (8 * sample_bytes - 1)
    minute = np.random.default_rng(0).normal(0, scale, 60 * RATE * len(labels)).astype("<i4")
    records = minute.view(np.uint8).reshape(-1, 4)[:, :sample_bytes].tobytes()
    with path.open("wb") as file:
        file.write(edf_header(labels, seconds, sample_bytes, RATE))
        for _ in range(seconds // 60):
            file.write(records)


def write_text(path: Path, seconds: int) -> None:
    values = np.random.default_rng(0).normal(0, 30, (TEXT_RATE, 2))
    second = "".join(
        f"@.{round(1000 * n / TEXT_RATE):03},{left:.1f},{right:.1f}\n"
        for n, (left, right) in enumerate(values)
    )
    with path.open("w") as file:
        file.write("time,C3,C4\n")
        file.writelines(second.replace("@", str(whole)) for whole in range(seconds))


def false_headers() -> dict[str, bytes]:
    npy = io.BytesIO()
    npy_format.write_array_header_1_0(
        npy, {"descr": "<f8", "fortran_order": False, "shape": (64, 10**12)}
    )
    xml = b"<info><channel_count>64</channel_count><channel_format>int16</channel_format></info>"
    stream = b"\x01" + struct.pack("<BHI", len(xml) + 6, 2, 1) + xml
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    mat = b"MATLAB 5.0".ljust(124) + b"\0\x01IM" + struct.pack("<II", 15, len(packed)) + packed
    return {
        "records.edf": edf_header(MANY, 99_999_999, 2, 99_999_999) + bytes(10_000),
        "signals.edf": edf_header(["C3"] * 9999, 1, 2, 1) + bytes(20_000),
        "samples.xdf": b"XDF:" + stream + b"\x01" + struct.pack("<BHIBQ", 15, 3, 1, 8, 2**40),
        "shape.npy": npy.getvalue() + bytes(10_000),
        "packed.mat": mat,
        "one_line.csv": b"1.5," * 5_000_000,
        "columns.csv": (b"1.5," * 100_000 + b"\n") * 20,
        "title.csv": b"% remark\n" * 2_000_000,
    }


def peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def read_through(path: Path) -> tuple[float, float]:
    began, recording = time.process_time(), read(path)
    samples = sum(block.samples.shape[1] for block in recording.blocks())
    assert samples == round(recording.duration * recording.rate)
    return time.process_time() - began, peak_mb()


def refuse(path: Path) -> tuple[float, float]:
    began = time.process_time()
    with suppress(UserError):
        read(path, rate=RATE)
        return float("inf"), peak_mb()
    return time.process_time() - began, peak_mb()


def reading_and_analysing(path: Path) -> tuple[float, float]:
    from ictalwatch.contract.analysis import Analysis
    from ictalwatch.reports.file_analysis import analyse_to_folder

    # The first run loads the compiled kernels, which would flatter the reader.
    for _ in range(2):
        began = time.process_time()
        analyse_to_folder(read(path), Analysis(), path.parent)
    whole = time.process_time() - began
    return read_through(path)[0], whole


def alone(work: Callable[[Path], tuple[float, float]], path: Path) -> tuple[float, float]:
    # A forked or spawned child would inherit this process's peak memory as its own.
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(work, path).result()


def measure(folder: Path) -> Iterator[Row]:
    writers: dict[str, Callable[[Path, int], None]] = {
        "EDF": write_edf,
        "BDF": partial(write_edf, sample_bytes=3),
        "text": write_text,
    }
    path = folder / "night"
    for name, write in writers.items():
        peaks = []
        for seconds in (SHORT_S, LONG_S):
            write(path, seconds)
            cpu_s, peak = alone(read_through, path)
            peaks.append(peak)
        size = path.stat().st_size / 1e6
        detail = f"{peaks[0]:.0f} to {peaks[1]:.0f} MB; a day of {size:.0f} MB in {cpu_s:.1f} s"
        yield Row(
            f"{name}, growth from 2.4 h to 24 h", detail, peaks[1] - peaks[0], MOST_GROWTH_MB, "MB"
        )
    write_edf(path, ANALYSED_S, MANY)
    reading, whole = alone(reading_and_analysing, path)
    detail = f"{reading:.3f} of {whole:.2f} s, {len(MANY)} channels"
    yield Row("EDF, reading's share of analyze", detail, 100 * reading / whole, MOST_SHARE, "%")
    refusals = {}
    for name, content in false_headers().items():
        (folder / name).write_bytes(content)
        refusals[name] = alone(refuse, folder / name)
    for index, (most, unit) in enumerate([(MOST_REFUSAL_S, "s"), (MOST_REFUSAL_MB, "MB")]):
        value, name = max((costs[index], name) for name, costs in refusals.items())
        yield Row(f"worst of {len(refusals)} refusals", name, value, most, unit)


def main() -> int:
    print(f"{'work':<34}{'result':>11}{'target':>11}")
    missed = False
    with tempfile.TemporaryDirectory(prefix="ictalwatch-readers-") as folder:
        for work, detail, value, most, unit in measure(Path(folder)):
            verdict = "ok" if value < most else "MISSED"
            missed |= verdict != "ok"
            target = f"< {most:g} {unit}"
            print(f"{work:<34}{value:>8.2f} {unit:<2}{target:>11}  {verdict:<6}  {detail}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
