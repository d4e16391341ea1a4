"""A kernel that is first compiled on a live bed stalls every bed of its worker for seconds."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from numba.core.dispatcher import Dispatcher

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline import Pipeline, snapshot
from ictalwatch.pipeline.detector import teaching
from ictalwatch.recordings import Block
from ictalwatch.simulator import Event, Simulator
from ictalwatch_workers.bed.warm_up import warm_up

STATES = Path(__file__).parents[2] / "stored" / "1" / "states.json"
RELOADED = Analysis(
    rules=["seizure", "apen_drop"],
    measures={
        "approximate": {"window": 125, "m": 3, "r": 10, "absolute": True},
        "permutation": {"order": 5, "scales": 3},
        "time_frequency": {"taps": 41, "columns": 7},
        "state": {"model": str(STATES)},
    },
)


def kernels():
    return {
        f"{name}.{attribute}{signature}"
        for name, module in list(sys.modules.items())
        if name.startswith("ictalwatch")
        for attribute, value in vars(module).items()
        if isinstance(value, Dispatcher)
        for signature in value.signatures
    }


def monitor(rows, rate, analysis):
    simulator = Simulator(0, rate, [Event("seizure", 30, 30), Event("flat_lead", 62, 3)])
    eeg = simulator.read(70 * rate)[rows]
    channels = describe_channels([simulator.labels[row] for row in rows])
    pipeline = Pipeline(channels, rate, analysis)
    for block in np.split(eeg, [1, 8, 38, rate, 20 * rate], axis=1):
        pipeline.push(block.astype(np.float32))
    taught = [teaching.study(channels, rate, analysis, [Block(0, eeg, False)], 30, 60, "seizure")]
    successor = Pipeline(channels, rate, analysis)
    snapshot.restore(successor, snapshot.save(pipeline, windows=False))
    successor.teach(taught)
    successor.pin_baseline(pipeline)
    successor.push(eeg[:, : 20 * rate])


def test_no_bed_needs_a_kernel_that_the_warm_up_has_not_run():
    # In a process of its own, because other tests have run kernels in this one.
    result = subprocess.run([sys.executable, __file__], capture_output=True, text=True)

    assert (result.returncode, result.stdout.strip()) == (0, ""), result.stderr


if __name__ == "__main__":
    warm_up(Analysis())
    warm = kernels()
    assert warm
    monitor([0], 100, Analysis())
    monitor(list(range(20)), 256, Analysis())
    monitor(list(range(8)), 1000, RELOADED)
    print(*sorted(kernels() - warm), sep="\n")
