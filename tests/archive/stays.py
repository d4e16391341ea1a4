"""Small archives whose content is known."""

import numpy as np

from ictalwatch.archive import ArchiveWriter
from ictalwatch.contract.analysis import HOP_S
from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline import Result
from ictalwatch.pipeline.result import Traces

# 2027-01-15 08:00:00 UTC, at which a file of either kind begins.
T0 = 1_800_000_000.0
LABELS = ["F3", "C3", "F4", "C4"]


def writer_for(folder, epoch=1, labels=LABELS, rate=256):
    return ArchiveWriter(folder, epoch, describe_channels(labels), rate, ["uV"] * len(labels))


def record(writer, start, samples, rate=256, chunk=128, drift=0.0):
    for first in range(0, samples.shape[1], chunk):
        time = start + first / rate * (1 + drift)
        writer.add_signal(time, samples[:, first : first + chunk], first == 0)
        writer.flush()


def result_of(seconds, armed=True, extras=None, faults=0, **traces):
    """Each trace is a number, or a function of the hops' times that gives (channel, hop)."""
    times = np.arange(1, int(seconds / HOP_S) + 1) * HOP_S
    shape = (len(LABELS), len(times))

    def spread(value, shape):
        return np.broadcast_to(value(times) if callable(value) else value, shape)

    return Result(
        first=0,
        times=times,
        signal=np.empty((len(LABELS), 0)),
        values=Traces({name: spread(value, shape).astype(float) for name, value in traces.items()}),
        extras={
            name: np.repeat(np.asarray(value, float)[..., None], len(times), -1)
            for name, value in (extras or {}).items()
        },
        faults=spread(faults, shape).astype(np.uint8),
        armed=spread(armed, times.shape),
        episodes=[],
        findings=[],
    )


def store(folder, start, result, epoch=1):
    writer = writer_for(folder, epoch)
    writer.add_result(result, start)
    writer.close()


def everything(recording):
    return np.hstack([block.samples for block in recording.blocks()])
