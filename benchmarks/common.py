"""What the benchmarks of the running monitor share. Importing it keeps LSL on loopback."""

import contextlib
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from ictalwatch.simulator import Simulator
from tests import loopback
from tests.fixtures import Rig

_SETTINGS = tempfile.TemporaryDirectory(prefix="ictalwatch-bench-")
loopback.isolate(_SETTINGS.name)

EXTRA_ELECTRODES = {"FT9": "F7", "FT10": "F8", "TP9": "P7", "TP10": "P8"}


class Row(NamedTuple):
    work: str
    value: float
    unit: str
    limit: float | None = None
    at_least: bool = False

    @property
    def met(self):
        if self.limit is None:
            return True
        return self.value >= self.limit if self.at_least else self.value <= self.limit


def report(rows):
    """Print each row as it comes, and exit with 1 if any target was missed."""
    missed = False
    for row in rows:
        target = "" if row.limit is None else f"{'≥' if row.at_least else '≤'} {row.limit:g}"
        verdict = "" if row.met else "MISSED"
        print(f"{row.work:66} {row.value:8.2f} {row.unit:12} {target:8} {verdict}", flush=True)
        missed |= not row.met
    sys.exit(missed)


@contextlib.contextmanager
def rig():
    with (
        tempfile.TemporaryDirectory(prefix="ictalwatch-bench-") as folder,
        contextlib.closing(Rig(Path(folder), talkative=False)) as started,
    ):
        yield started


def eeg_23(seconds, seed=0, events=()):
    """Simulated EEG of 23 channels at 256 Hz, and its labels."""
    simulator = Simulator(seed=seed, events=events)
    labels, signal = list(simulator.labels[:-1]), simulator.read(seconds * 256)[:-1]
    near = signal[[labels.index(name) for name in EXTRA_ELECTRODES.values()]]
    near = 0.8 * near + np.random.default_rng(seed).normal(0, 3, near.shape)
    return np.vstack([signal, near]), [*labels, *EXTRA_ELECTRODES]


def cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)
