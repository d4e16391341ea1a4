"""Measures the studies' speed, in CPU time on one thread. Exits with 1 if a target is missed.

Run it as `python benchmarks/studies.py`. `groups` is timed as a whole command, from starting
Python to the written report.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import edfio
import numpy as np
from common import Row, report
from scipy import signal
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from ictalwatch.contract.analysis import HOP, HOP_S, RATE, Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.contract.montage import LONGITUDINAL
from ictalwatch.pipeline import Pipeline
from ictalwatch.pipeline.measures.base import Hops
from ictalwatch.pipeline.measures.spectral import band_entropy, narrow_entropy
from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies.treatment.features import features

ELECTRODES = list(dict.fromkeys(name for pair in LONGITUDINAL for name in pair))
RANDOM = np.random.default_rng(0)

Push = Callable[[Hops], Mapping[str, Floats]]


def eeg(channels: int, samples: int) -> Floats:
    coloured: Floats = signal.lfilter([1], [1, -0.9], RANDOM.normal(0, 8, (channels, samples)))
    return coloured


def groups_seconds(folder: Path) -> float:
    rows = ["file,subject,group"]
    for subject in range(20):
        alpha = 8 * (subject % 2) * np.sin(2 * np.pi * 10 * np.arange(120 * 200) / 200)
        signals = [
            edfio.EdfSignal(row + alpha, 200, label=name, physical_dimension="uV")
            for name, row in zip(ELECTRODES, eeg(len(ELECTRODES), len(alpha)), strict=True)
        ]
        edfio.Edf(signals).write(folder / f"{subject}.edf")
        rows.append(f"{subject}.edf,{subject},{'ab'[subject % 2]}")
    (folder / "table.csv").write_text("\n".join(rows))
    command = ["-m", "ictalwatch_service", "study", "groups", "table.csv", "--out", "out"]
    before = os.times()
    subprocess.run([sys.executable, *command], cwd=folder, check=True, capture_output=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def peer_power(epoch: Floats) -> Floats:
    wrapped = np.concatenate([epoch[-100:], epoch, epoch[:99]])
    taper = signal.windows.hann(202)[1:-1]
    _, _, spectra = signal.spectrogram(wrapped, 1000, taper, 200, 199, 1000, False, mode="complex")
    power: Floats = np.abs(spectra[:101]) ** 2
    return power


def peer_parts(power: Floats) -> Floats:
    """Rényi and SVD entropy of the whole, then of each slice."""
    slices = np.lib.stride_tricks.sliding_window_view(power, 21, axis=1).transpose(1, 0, 2)
    results = []
    for stack in (power[None], slices):
        renyi = -np.log2(np.square(stack).sum((1, 2)) / stack.sum((1, 2)) ** 2)
        singular = np.linalg.svd(stack, compute_uv=False)
        shares = singular / singular.sum(axis=1, keepdims=True)
        results.append([renyi, -(shares * np.log2(shares)).sum(axis=1)])
    return np.hstack(results)


def features_speedup() -> float:
    epochs = signal.resample_poly(eeg(19, 100), 10, 1, axis=1)
    tone = peer_parts(peer_power(np.cos(2 * np.pi * 25 * np.arange(1000) / 1000)))[0]

    def peer(epoch: Floats) -> list[float]:
        renyi, svd = peer_parts(peer_power(epoch))
        counts = 2 ** (renyi - tone)
        return [counts[0], svd[0], counts[1:].mean(), counts[1:].std(ddof=1), svd[1:].mean()]

    features(epochs[0])  # Compiles the kernels.
    ratios = []
    for _ in range(3):
        start = time.process_time()
        ours = features(epochs)
        middle = time.process_time()
        theirs = [peer(epoch) for epoch in epochs]
        ratios.append((time.process_time() - middle) / (middle - start))
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
    return median(ratios)


def live_percent() -> float:
    """Both spectral entropies for 23 channels, a hop at a time, amid the pipeline's other work."""
    pipeline = Pipeline(
        describe_channels([*ELECTRODES, "F9", "F10", "Oz", "Fpz"]), RATE, Analysis()
    )
    spent = [0.0]

    def timed(push: Push) -> Push:
        def run(hops: Hops) -> Mapping[str, Floats]:
            start = time.thread_time()
            values = push(hops)
            spent[-1] += time.thread_time() - start
            return values

        return run

    for table in (band_entropy.BandEntropy.TABLE, narrow_entropy.NarrowEntropy.TABLE):
        measure = pipeline.measures[table]
        measure.push = timed(measure.push)  # type: ignore[method-assign, assignment]
    hops = 3 * band_entropy.STRIDE
    for _ in range(4):
        for block in np.split(eeg(23, hops * HOP), hops, axis=1):
            pipeline.push(block)
        spent.append(0.0)
    return 100 * median(spent[1:-1]) / (hops * HOP_S)


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder, threadpool_limits(1):
        yield Row(
            "groups: 20 × 19 × 2 min, 5,000 permutations", groups_seconds(Path(folder)), "s", 30
        )
        yield Row("treatment's features against SciPy and NumPy", features_speedup(), "×", 5, True)
        yield Row("live spectral entropies", live_percent(), "% of a core")


if __name__ == "__main__":
    report(rows())
