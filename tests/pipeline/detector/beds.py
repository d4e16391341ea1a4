"""Simulated beds for the detector's tests. Training uses other seeds."""

from functools import cache
from types import SimpleNamespace

import edfio
import numpy as np

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline import Pipeline
from ictalwatch.pipeline.playback import settled
from ictalwatch.recordings import Block
from ictalwatch.simulator import Event, Simulator

RATE = 256
LABELS = Simulator(0).labels[:19]
SEIZURE = Event("seizure", 30, 35)
DEFAULT = Analysis()


@cache
def _simulated(seconds, events, seed):
    return Simulator(seed, events=events).read(seconds * RATE)[:19]


def eeg(seconds, *events, seed=1):
    return _simulated(seconds, events, seed).copy()


def rows(*names):
    return [LABELS.index(name) for name in names]


def bed(labels=LABELS, analysis=DEFAULT, alarms_only=True):
    return Pipeline(describe_channels(labels), RATE, analysis, alarms_only=alarms_only)


def alarms(results):
    return settled(one for result in results for one in result.episodes if one.seizure)


def field(results, name):
    return np.hstack([getattr(result, name) for result in results])


def likelihood(results):
    return np.hstack([result.values["likelihood"] for result in results])


def as_recording(samples):
    signals = [SimpleNamespace(channel=channel) for channel in describe_channels(LABELS)]
    return SimpleNamespace(signals=signals, rate=RATE, blocks=lambda: [Block(0.0, samples, False)])


def write_edf(path, samples, labels=LABELS):
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(row, RATE, label=label, physical_dimension="uV")
        for row, label in zip(samples, labels, strict=True)
    ]
    edfio.Edf(signals).write(path)


def write_events(path, *seizures):
    lines = [f"{onset}\t{end - onset}\tsz" for onset, end in seizures] or ["0\t1\tbckg"]
    path.write_text("\n".join(["onset\tduration\teventType", *lines]) + "\n")
