"""Measures everything that the model card reports.

    python benchmarks/detector.py cost simulated
    python benchmarks/detector.py patients admission long learning --cases DIR --models DIR
    python benchmarks/detector.py segments --data DIR

Real seizures are only ever scored by a model that has not seen their patient. The models of the
folds are trained into --models if they are not there yet.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from ictalwatch import read
from ictalwatch.contract.analysis import HOP, RATE, Analysis
from ictalwatch.contract.channels import Channel, describe_channels
from ictalwatch.contract.montage import LONGITUDINAL
from ictalwatch.parallel import Work
from ictalwatch.pipeline import Episode, Pipeline
from ictalwatch.pipeline.conditioning.conditioner import Conditioner
from ictalwatch.pipeline.detector import teaching
from ictalwatch.pipeline.playback import settled
from ictalwatch.pipeline.stage import Floats
from ictalwatch.simulator import Event, Simulator
from ictalwatch.training import augmentation, cross_validation, scoring, tables
from ictalwatch.training.cases import Case, find_cases
from ictalwatch.training.evaluation import SHIPPED_SETS, Outcome, Run, evaluate, with_model
from ictalwatch.training.montages import MONTAGES
from ictalwatch.training.training import Recipe

FOLDS = 10
SEEDS = range(100, 120)
PRESET_LEVELS = {"seizure_sensitive": 0.3, "seizure": 0.5, "seizure_specific": 0.8}


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.work = Work(options.jobs)

    @cached_property
    def cases(self) -> list[Case]:
        return find_cases(self.options.cases)[0]

    @cached_property
    def spliced(self) -> list[Case]:
        return [case for case in self.cases if case.set == "siena" and case.seizures]

    @cached_property
    def models(self) -> dict[str, Path]:
        trained = [case for case in self.cases if case.set in SHIPPED_SETS]
        files = cross_validation.fold_files(trained, FOLDS, self.options.models)
        if not all(file.exists() for file in files.values()):
            self.options.models.mkdir(parents=True, exist_ok=True)
            cross_validation.train_folds(trained, FOLDS, self.options.models, Recipe(), self.work)
        return files

    def unseen(self, case: Case) -> Analysis:
        """Settings whose model has not seen this patient."""
        file = self.models.get(case.patient)
        return with_model(Analysis(), file) if file else Analysis()


def alarms(
    channels: Sequence[Channel], rate: float, samples: Floats, analysis: Analysis | None = None
) -> list[Episode]:
    pipeline = Pipeline(channels, rate, analysis or Analysis(), alarms_only=True)
    episodes = settled(one for result in pipeline.push(samples) for one in result.episodes)
    return [episode for episode in episodes if episode.seizure]


def figures(outcomes: Sequence[Outcome]) -> dict[str, object]:
    return scoring.summarise([outcome.score for outcome in outcomes])


def cost(_: Bench) -> None:
    extra = ("F7-F3", "F3-Fz", "Fz-F4", "F4-F8", "T7-C3")
    channels = describe_channels([*map("-".join, LONGITUDINAL), *extra])
    simulator = Simulator(0)
    signal = dict(zip(simulator.labels, simulator.read(120 * RATE), strict=True))
    eeg = np.array([signal[one.electrode or ""] - signal[one.reference or ""] for one in channels])
    detector = Pipeline(channels, RATE, Analysis()).detector
    conditioner = Conditioner(channels, RATE, Analysis(), 0)
    conditioner.reset()
    spent = []
    for block in np.split(eeg, eeg.shape[1] // HOP, axis=1):
        for hops, _signal in conditioner.push(block):
            start = time.thread_time()
            detector.push(hops)
            spent.append(time.thread_time() - start)
    share = np.mean(spent[len(spent) // 4 :]) * RATE / HOP
    print(f"The detector, 23 channels, a hop at a time: {share:.3%} of a core (at most 0.3%)")


def simulated(_: Bench) -> None:
    for kind in (*augmentation.ARTEFACTS, *augmentation.STATES, "mains", "seizure", "spike_wave"):
        raised = []
        for seed in SEEDS:
            event = Event(
                kind, 60, 15 if kind == "spike_wave" else 60, "left" if seed % 2 else "right"
            )
            simulator = Simulator(seed, events=[event])
            found = alarms(describe_channels(simulator.labels), RATE, simulator.read(140 * RATE))
            raised += [one.raised - 60 for one in found[:1]]
        delay = f", median delay {np.median(raised):.1f} s" if raised else ""
        print(f"{kind}: {len(raised)} of {len(SEEDS)} alarm{delay}")


def patients(bench: Bench) -> None:
    for montage in MONTAGES:
        outcomes = evaluate(
            [Run(one, bench.unseen(one), montage) for one in bench.cases], bench.work
        )
        sets = sorted({case.set for case in bench.cases})
        rows = {name: figures([one for one in outcomes if one.case.set == name]) for name in sets}
        for name, level in PRESET_LEVELS.items():
            rows[f"all, {name}"] = scoring.summarise([one.curve[level] for one in outcomes])
        print(tables.as_text(montage, rows))
        for one in outcomes if montage == "full" else ():
            if any(seizure.delay is None for seizure in one.score.seizures):
                print(f"missed: {one.case.name}")
            for alarm in one.score.false_alarms:
                print(f"false alarm: {one.case.name} at {alarm.raised:.0f} s")


def _ictal_alone(case: Case) -> tuple[list[Channel], float, Floats, Floats]:
    recording = read(case.path)
    channels = [signal.channel for signal in recording.signals]
    onset = case.seizures[0][0]
    # The first second of a spliced seizure is the fade from its background.
    return channels, recording.rate, recording.samples(0, onset), recording.samples(onset + 1)


def admission(bench: Bench) -> None:
    delays, long = [], 0
    for case in bench.spliced:
        channels, rate, _, seizure = _ictal_alone(case)
        long += seizure.shape[1] > scoring.LONG_S * rate
        delays += [one.raised for one in alarms(channels, rate, seizure, bench.unseen(case))[:1]]
    print(
        f"Seizing from the first sample: {len(delays)} of {len(bench.spliced)} alarm ({long} last "
        f"over 10 s), median delay {np.median(delays):.1f} s"
    )


def long(bench: Bench) -> None:
    """Each seizure's 20 s after its alarm began, repeated for half an hour."""
    held = tried = 0
    for case in bench.spliced:
        channels, rate, before, seizure = _ictal_alone(case)
        first = alarms(channels, rate, np.hstack([before, seizure]), bench.unseen(case))
        start = round((first[0].raised - 5) * rate) - before.shape[1] if first else -1
        loop = seizure[:, start : start + round(20 * rate)]
        if start < 0 or loop.shape[1] < 20 * rate:
            continue
        samples = np.hstack([before, seizure[:, :start], np.tile(loop, 90)])
        found = alarms(channels, rate, samples, bench.unseen(case))
        tried += 1
        held += len(found) == 1 and found[0].ended is None
    print(f"Looped for 30 minutes: {held} of {tried} seizures stay in one unbroken alarm")


def learning(bench: Bench) -> None:
    by_patient = defaultdict(list)
    for case in bench.spliced:
        by_patient[case.patient].append(case)
    untaught, taught = [], []
    for patient, (first, *rest) in by_patient.items():
        if not rest:
            continue
        recording, analysis = read(first.path), bench.unseen(first)
        channels = [signal.channel for signal in recording.signals]
        lesson = teaching.study(
            channels, recording.rate, analysis, recording.blocks(), *first.seizures[0], "seizure"
        )
        others = [case for case in bench.cases if case.patient == patient and case != first]
        untaught += [Run(case, analysis) for case in others]
        taught += [Run(case, analysis, lessons=[lesson]) for case in others]
    rows = {"untaught": untaught, "taught with the first": taught}
    print(tables.as_text("", {name: figures(evaluate(rows[name], bench.work)) for name in rows}))


def segments(bench: Bench) -> None:
    """Single channels with no run-up, and a hobby amplifier: nothing like the training data."""
    one = describe_channels(["Ch1"])
    for name in ("bonn", "delhi"):
        with np.load(bench.options.data / name / f"{name}.npz") as archive:
            rate = float(archive["rate"])
            for key in sorted(set(archive) - {"rate"}):
                rows = archive[key].astype(float)
                found = sum(bool(alarms(one, rate, row[None])) for row in rows)
                print(
                    f"{name} {key}: {found} of {len(rows)} alarm, {rows.shape[1] / rate:.0f} s each"
                )
    recording = read(bench.options.data / "formats" / "openbci_v6_blinks_jaw_alpha.txt")
    channels = [signal.channel for signal in recording.signals if signal.channel.kind == "eeg"]
    count = len(alarms(channels, recording.rate, recording.samples()))
    print(f"OpenBCI blinks, jaw and alpha: {count} alarms in {recording.duration:.0f} s")


PARTS: dict[str, tuple[Callable[[Bench], None], tuple[str, ...]]] = {
    "cost": (cost, ()),
    "simulated": (simulated, ()),
    "patients": (patients, ("cases", "models")),
    "admission": (admission, ("cases", "models")),
    "long": (long, ("cases", "models")),
    "learning": (learning, ("cases", "models")),
    "segments": (segments, ("data",)),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--cases", type=Path, help="the folder of cases")
    parser.add_argument("--models", type=Path, help="where the folds' models are kept")
    parser.add_argument("--data", type=Path, help="the folder that holds bonn, delhi and formats")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for name in options.parts:
        for needed in PARTS[name][1]:
            if getattr(options, needed) is None:
                parser.error(f"{name} needs --{needed}")
    bench = Bench(options)
    for name in options.parts:
        PARTS[name][0](bench)


if __name__ == "__main__":
    main()
