"""Builds the cases of the model card from the public recordings.

    python benchmarks/cases.py DATA OUT

DATA holds the recordings, each with its `_events.tsv`, and an `index.csv` with the columns `file`,
`set`, `patient` and `condition`. OUT gets the cases and their `cases.csv`. The model card says
what each kind of case is.
"""

import argparse
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from ictalwatch.recordings.events import read_events

# These sets' seizures were cut out with no run-up.
WITHOUT_RUN_UP = ("siena", "chbmit_cuts")
# Other files hold the same seizures, with better labels.
DUPLICATES = ("chbmit/chb01_03_from2995s.edf", "singles/michigan_temporal.edf")
# The set has no unit. Its blinks are of the usual size with this one.
MICROVOLTS = {"adhd": 0.1}
RUN_UP_S, RECOVERY_S, SHORTEST_PIECE_S = 60, 30, 5


@dataclass(frozen=True)
class Clip:
    samples: np.ndarray
    labels: tuple[str, ...]
    rate: int
    seizures: tuple[tuple[float, float], ...]  # Onset and duration.

    @classmethod
    def read(cls, path):
        edf = edfio.read_edf(path)
        marked = [event for event in read_events(events_of(path)) if event.is_seizure]
        return cls(
            np.stack([signal.data for signal in edf.signals]),
            edf.labels,
            round(edf.signals[0].sampling_frequency),
            tuple((event.onset, event.duration) for event in marked),
        )

    @property
    def seconds(self):
        return self.samples.shape[1] / self.rate

    def since(self, start_s):
        return replace(self, samples=self.samples[:, int(start_s * self.rate) :], seizures=())

    def then(self, later):
        """The two overlap for a second, in which the power stays level."""
        second, shift_s = self.rate, self.seconds - 1
        fade = np.sin(np.linspace(0, np.pi / 2, second))
        ours, theirs = (one.samples - one.samples.mean(axis=1)[:, None] for one in (self, later))
        ours[:, -second:] = ours[:, -second:] * fade[::-1] + theirs[:, :second] * fade
        moved = tuple((onset + shift_s, duration) for onset, duration in later.seizures)
        return replace(self, samples=np.hstack([ours, theirs[:, second:]]), seizures=moved)

    def write(self, path):
        signals = [
            edfio.EdfSignal(row, self.rate, label=label, physical_dimension="uV")
            for label, row in zip(self.labels, self.samples, strict=True)
        ]
        edfio.Edf(signals).write(path)
        table = pd.DataFrame(self.seizures or [(0, self.seconds)], columns=["onset", "duration"])
        table = table.assign(eventType="sz" if self.seizures else "bckg")
        table.assign(recordingDuration=self.seconds).to_csv(events_of(path), sep="\t", index=False)


def events_of(path):
    return path.with_name(f"{path.stem}_events.tsv")


def others_in_turn(entry, entries):
    """Those after `entry`, then from the first again, with `entry` itself last."""
    after = entries.index(entry) + 1
    return entries[after:] + entries[:after]


def run_up(data, entry, same_patient):
    if entry.set == "siena":
        return Clip.read(data / entry.file.replace("_ictal", "_interictal"))
    # The set has no ordinary background, so the ends of the patient's clips are joined, backwards.
    joined = None
    for other in others_in_turn(entry, same_patient):
        clip = Clip.read(data / other.file)
        recovered = [onset + duration + RECOVERY_S for onset, duration in clip.seizures]
        start_s = max(0, clip.seconds - RECOVERY_S, *recovered)
        if clip.seconds - start_s >= SHORTEST_PIECE_S:
            joined = clip.since(start_s).then(joined) if joined else clip.since(start_s)
        if joined and joined.seconds > RUN_UP_S + 1 - 1e-9:
            break
    return replace(joined, samples=joined.samples[:, -RUN_UP_S * joined.rate :])


def cases_of(data, entry, same_patient):
    """Each as its name's ending, its kind, and its clip; None for the recording as it is."""
    clip = Clip.read(data / entry.file)
    calm = [one for one in same_patient if one.condition != "ictal"]
    if clip.seizures and entry.set in WITHOUT_RUN_UP and entry.condition == "ictal":
        yield "", "spliced", run_up(data, entry, same_patient).then(clip)
        yield "_alone", "admission", None
    elif clip.seizures:
        yield "", "continuous", None
    elif entry.set == "icu":
        yield "", "pattern", None
    elif entry.condition == "postictal":
        yield "", "postictal", None
    elif entry.set == "siena" and len(calm) > 1:
        yield "", "control", clip.then(Clip.read(data / others_in_turn(entry, calm)[0].file))
    elif entry.set in MICROVOLTS:
        yield "", "background", replace(clip, samples=clip.samples * MICROVOLTS[entry.set])
    else:
        yield "", "background" if len(clip.labels) > 1 else "long", None


def build(data, out):
    out.mkdir(parents=True, exist_ok=True)
    index = pd.read_csv(data / "index.csv", usecols=["file", "set", "patient", "condition"])
    entries = [one for one in index.itertuples(index=False) if one.file not in DUPLICATES]
    listed = []
    for entry in entries:
        source = data / entry.file
        same = [one for one in entries if (one.set, one.patient) == (entry.set, entry.patient)]
        for ending, kind, clip in cases_of(data, entry, same):
            target = out / f"{entry.set}_{source.stem}{ending}.edf"
            if clip:
                clip.write(target)
            else:
                shutil.copyfile(source, target)
                shutil.copyfile(events_of(source), events_of(target))
            listed.append((target.name, entry.set, entry.patient, kind))
    table = pd.DataFrame(listed, columns=["file", "set", "patient", "kind"])
    table.to_csv(out / "cases.csv", index=False)
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("out", type=Path, metavar="OUT")
    options = parser.parse_args()
    print(build(options.data, options.out).kind.value_counts().to_string())
