"""The recordings as the networks read them, kept on disk so that their length does not matter."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import Channel, describe_channels
from ictalwatch.errors import UserError
from ictalwatch.parallel import Work
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.network import inputs
from ictalwatch.pipeline.detector.steps import STEP_S, STEP_SAMPLES
from ictalwatch.pipeline.detector.stored_steps import StoredSteps
from ictalwatch.pipeline.playback import TimedBlock
from ictalwatch.pipeline.stage import Counts, Mask, Singles
from ictalwatch.recordings import Block
from ictalwatch.training import simulated
from ictalwatch.training.cases import Case, Span, open_case

SIMULATED = "\tsimulated"  # As a set's name. No user's set has a tab in its name.


@dataclass(frozen=True, eq=False)
class Example:
    """One recording. Times count only the steps that are stored, and so leave out its gaps."""

    file: Path
    set: str
    patient: str
    derivations: Derivations
    steps: int
    seizures: tuple[Span, ...]

    @property
    def seconds(self) -> float:
        return self.steps * STEP_S

    def read(self, start: int, stop: int, rows: Counts) -> tuple[Singles, Mask]:
        """These steps' signal as (rows, samples), and where it is usable."""
        count = len(self.derivations)
        size = count * (STEP_SAMPLES + 1)
        stored = np.fromfile(self.file, np.float32, (stop - start) * size, offset=4 * start * size)
        some = stored.reshape(stop - start, count, -1).swapaxes(0, 1)[rows]
        return np.ascontiguousarray(some[..., 1:]).reshape(len(rows), -1), some[..., 0] > 0


def collect(cases: Sequence[Case], folder: Path, work: Work) -> list[Example]:
    items = [(case, folder / f"case{number}") for number, case in enumerate(cases)]
    return list(work.map("Reading", _of_case, items))


def simulate(each: int, seed: int, folder: Path, work: Work) -> list[Example]:
    """`each` of every kind of simulated patient."""
    items = [
        (kind, [seed, number, copy], folder / f"simulated{number}-{copy}")
        for number, kind in enumerate(simulated.KINDS)
        for copy in range(each)
    ]
    return list(work.map("Simulating", _of_simulation, items))


def _of_case(item: tuple[Case, Path]) -> Example:
    case, file = item
    recording = open_case(case)
    channels = [signal.channel for signal in recording.signals]
    example = _stored(file, channels, recording.rate, recording.blocks(), case.seizures)
    return replace(example, set=case.set, patient=case.patient)


def _of_simulation(item: tuple[str, list[int], Path]) -> Example:
    kind, seed, file = item
    simulator, seconds, seizures = simulated.patient(kind, np.random.default_rng(seed))
    blocks = [Block(0.0, simulator.read(round(seconds * simulator.rate)), False)]
    example = _stored(file, describe_channels(simulator.labels), simulator.rate, blocks, seizures)
    return replace(example, set=SIMULATED, patient=kind)


def _stored(
    file: Path,
    channels: Sequence[Channel],
    rate: float,
    blocks: Iterable[TimedBlock],
    seizures: Sequence[Span],
) -> Example:
    """Each step and derivation is stored as whether it is usable, and then its samples."""
    stored = StoredSteps(channels, rate, Analysis())
    rows, count = len(stored.derivations), 0
    signal = np.zeros((rows, inputs.LOW_PASS_PAST))
    edges, places = np.reshape(seizures, (-1, 2)), np.zeros((len(seizures), 2))
    try:
        with file.open("wb") as stream:
            for steps in stored.steps(blocks):
                signal = np.hstack([signal[:, -inputs.LOW_PASS_PAST :], steps.signal])
                smooth = inputs.low_passed(signal)
                both = np.dstack([steps.usable, smooth.reshape(rows, -1, STEP_SAMPLES)])
                stream.write(both.swapaxes(0, 1).astype(np.float32).tobytes())
                places += np.clip(edges[..., None] - steps.times + STEP_S, 0, STEP_S).sum(axis=2)
                count += len(steps.times)
    except OSError as error:
        raise UserError(
            f"Cannot keep the training data in {file.parent}: {error.strerror}. It takes 2 MB for "
            "each hour of each channel. Set TMPDIR to a folder with more room."
        ) from None
    spans = tuple((onset, end) for onset, end in places.tolist() if end > onset)
    return Example(file, "", "", stored.derivations, count, spans)
