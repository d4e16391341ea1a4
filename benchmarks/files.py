"""Analysing and scoring files, in CPU time on one thread: `python benchmarks/files.py`.

Each is run once before it is timed, so start-up is left out. Of five runs, the median counts.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from common import Row, eeg_23, report
from threadpoolctl import threadpool_limits

from ictalwatch import Analysis, entropy, read
from ictalwatch.contract.montage import LONGITUDINAL
from ictalwatch.pipeline.conditioning.filters import BandPass, analysis_band
from ictalwatch.reports.file_analysis import analyse_to_folder
from ictalwatch.training.cases import Case
from ictalwatch.training.evaluation import Run, outcome_of
from tests.harness import write_edf

SECONDS, RUNS = 1800, 5


def _cpu_seconds(*works):
    """(run, work). The works take turns, so that other load slows them alike."""
    taken = np.empty((1 + RUNS, len(works)))
    for run, place in np.ndindex(taken.shape):
        began = time.process_time()
        works[place]()
        taken[run, place] = time.process_time() - began
    return taken[1:]


def analyze(folder, eeg, labels):
    file, analysis = write_edf(folder / "23.edf", eeg, labels=labels), Analysis()
    filtered = BandPass(len(eeg), analysis_band(analysis.filters)).push(eeg)
    blocks = [block.copy() for block in np.split(filtered, range(960, eeg.shape[1], 960), axis=1)]
    kinds = entropy.SlidingApproximate, entropy.SlidingPermutation, entropy.SlidingTimeFrequency

    def kernels():
        for kernel in (kind(len(eeg)) for kind in kinds):
            for block in blocks:
                kernel.push(block)

    whole, alone = _cpu_seconds(
        lambda: analyse_to_folder(read(file), analysis, folder, every_s=1), kernels
    ).T
    yield Row("analyze --every 1, 23 channels", SECONDS / np.median(whole), "× real time")
    yield Row("against the three entropy kernels alone", np.median(whole / alone), "×", 3)


def alarms_only(folder, eeg, labels):
    """What `evaluate` does with a case: reading, the detector, and the rules of its whole curve."""
    for count, least in ((1, 5000), (18, 1000)):
        pairs = LONGITUDINAL[:count]
        signal = np.array([eeg[labels.index(a)] - eeg[labels.index(b)] for a, b in pairs])
        file = write_edf(folder / f"{count}.edf", signal, labels=[*map("-".join, pairs)])
        run = Run(Case(file, file.name, "", "", ()), Analysis())
        speed = SECONDS / np.median(_cpu_seconds(lambda run=run: outcome_of(run)))
        yield Row(f"alarms only, {count} of the pairs", speed, "× real time", least, True)


if __name__ == "__main__":
    simulated, names = eeg_23(SECONDS // 3)
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        given = Path(scratch), np.tile(simulated, 3), names
        report(row for case in (analyze, alarms_only) for row in case(*given))
