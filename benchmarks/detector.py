"""Measures everything that the model card reports.

    python benchmarks/detector.py cost simulated patterns
    python benchmarks/detector.py patients long learning losses sides --cases DIR --models DIR
    python benchmarks/detector.py segments --data DIR

Real EEG is only ever scored by a model that has not seen its patient. Like the shipped one, it is
the mean of three networks with a veto, but they are fitted without a third of the patients. Its
threshold is chosen on the other two thirds. They are fitted and written into --models if it lacks
them.
"""

import argparse
import re
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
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
from ictalwatch.pipeline.detector.network.model import Ensemble
from ictalwatch.pipeline.measures.trends.patterns import NAMES
from ictalwatch.pipeline.playback import play, settled
from ictalwatch.pipeline.stage import Floats
from ictalwatch.simulator import Event, Simulator
from ictalwatch.training import scoring, tables, training
from ictalwatch.training.cases import Case, find_cases
from ictalwatch.training.evaluation import SHIPPED_SETS, Outcome, Run, evaluate, with_model
from ictalwatch.training.simulated import ARTEFACTS, PATTERNS, STATES

SHIPPED_RECIPE = training.Recipe(seed=0, false_alarms_per_day=6)
SEEDS = range(100, 120)
PRESET_LEVELS = {"seizure_sensitive": 0.3, "seizure": 0.5, "seizure_specific": 0.8}
# Packets of this many seconds, and the share of them that is lost.
LOSSES = {"60 ms packets, 5%": (0.06, 0.05), "0.25 s bursts, 5%": (0.25, 0.05), "15%": (0.06, 0.15)}


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.work = Work(options.jobs)
        self.analysis = with_model(Analysis(), options.model) if options.model else Analysis()

    @cached_property
    def cases(self) -> list[Case]:
        return find_cases(self.options.cases)[0]

    @cached_property
    def spliced(self) -> list[Case]:
        return [case for case in self.cases if case.kind == "spliced"]

    @cached_property
    def models(self) -> dict[str, Path]:
        trained = [case for case in self.cases if case.set in SHIPPED_SETS]
        groups = training.left_out(trained)
        files = [self.options.models / f"fold{k}.npz" for k in range(len(groups))]
        if not all(file.exists() for file in files):
            recipes = [replace(SHIPPED_RECIPE, seed=seed) for seed in range(3)]
            tried = [training.trials(trained, one, self.work, one.seed == 0) for one in recipes]
            write_folds(tried, self.options.models)
        return {one: file for group, file in zip(groups, files, strict=True) for one in group}

    def unseen(self, case: Case) -> Analysis:
        """Settings whose model has not seen this patient."""
        file = self.models.get(case.patient)
        return with_model(Analysis(), file) if file else self.analysis

    def simulate(self, seed: int, seconds: int, *events: Event) -> list[Episode]:
        simulator = Simulator(seed, events=events)
        samples = simulator.read(seconds * RATE)
        return alarms(describe_channels(simulator.labels), RATE, samples, self.analysis)


def write_folds(tried: Sequence[Sequence[training.Trial]], folder: Path) -> None:
    """`tried` is by seed, then by fold. As in training, single networks set the thresholds."""
    folder.mkdir(parents=True, exist_ok=True)
    for k, trials in enumerate(zip(*tried, strict=True)):
        others = [one for one in tried[0] if one is not trials[0]]
        members = tuple(one.member for one in trials)
        model = Ensemble(members, training.threshold(others, SHIPPED_RECIPE), trials[0].veto)
        (folder / f"fold{k}.npz").write_bytes(model.to_bytes())


def alarms(
    channels: Sequence[Channel], rate: float, samples: Floats, analysis: Analysis
) -> list[Episode]:
    pipeline = Pipeline(channels, rate, analysis, alarms_only=True)
    episodes = settled(one for result in pipeline.push(samples) for one in result.episodes)
    return [episode for episode in episodes if episode.seizure]


def opened(case: Case) -> tuple[list[Channel], float, Floats]:
    recording = read(case.path)
    return [signal.channel for signal in recording.signals], recording.rate, recording.samples()


def side_of(seed: int) -> str:
    return "left" if seed % 2 else "right"


def figures(outcomes: Sequence[Outcome], level: float | None = None) -> dict[str, object]:
    patients = defaultdict(list)
    for one in outcomes:
        patients[one.case.patient].append(one.curve[level] if level else one.score)
    return scoring.summarise_patients(list(patients.values()))


def by_kind(title: str, outcomes: Sequence[Outcome], level: float | None = None) -> str:
    kinds = defaultdict(list)
    for one in outcomes:
        kinds[one.case.kind.replace("control", "background")].append(one)
    rows = {kind: figures(kinds[kind], level) for kind in sorted(kinds)}
    return tables.as_text(title, rows, strict=True)


def cost(bench: Bench) -> None:
    extra = ("F7-F3", "F3-Fz", "Fz-F4", "F4-F8", "T7-C3")
    channels = describe_channels([*map("-".join, LONGITUDINAL), *extra])
    simulator = Simulator(0)
    signal = dict(zip(simulator.labels, simulator.read(120 * RATE), strict=True))
    eeg = np.array([signal[one.electrode or ""] - signal[one.reference or ""] for one in channels])
    measures = Pipeline(channels, RATE, bench.analysis).measures
    conditioner = Conditioner(channels, RATE, bench.analysis, measures["detector"].past)
    conditioner.reset()
    spent = defaultdict(list)
    for block in np.split(eeg, eeg.shape[1] // HOP, axis=1):
        for hops, _signal in conditioner.push(block):
            for name in ("detector", "patterns"):
                start = time.thread_time()
                measures[name].push(hops)
                spent[name].append(time.thread_time() - start)
    for name, seconds in spent.items():
        share = np.mean(seconds[len(seconds) // 4 :]) * RATE / HOP
        print(f"{name}, 23 derivations, a hop at a time: {share:.3%} of a core")
    for count in (1, 18):
        pipeline = Pipeline(channels[:count], RATE, bench.analysis, alarms_only=True)
        pipeline.push(eeg[:count])
        start = time.thread_time()
        for _ in range(5):
            pipeline.push(eeg[:count])
        print(f"alarms only, {count} channels: {600 / (time.thread_time() - start):.0f}× real time")


def simulated(bench: Bench) -> None:
    for kind in (*ARTEFACTS, *STATES, *PATTERNS, "seizure", "spike_wave"):
        found = []
        for seed in SEEDS:
            event = Event(kind, 40, 15 if kind == "spike_wave" else 60, side_of(seed))
            found += [(seed, one) for one in bench.simulate(seed, 105, event)[:1]]
        line = f"{kind}: {len(found)} of {len(SEEDS)} alarm"
        if found:
            line += f", median delay {np.median([one.raised - 40 for _, one in found]):.1f} s"
        if kind == "seizure":
            sided = sum(one.explanation["side"] == side_of(seed) for seed, one in found)
            line += f", {sided} on the correct side"
        print(line)
    delays = []
    for seed in SEEDS:
        kinds = (PATTERNS[seed // 2 % len(PATTERNS)], 0, 70), ("seizure", 60, 40)
        found = bench.simulate(seed, 100, *(Event(*one, side_of(seed)) for one in kinds))
        delays += [one.raised - 60 for one in found[:1] if one.raised > 60]
    print(f"seizure out of a pattern: {len(delays)} alarm, median delay {np.median(delays):.1f} s")


def patterns(bench: Bench) -> None:
    for kind in PATTERNS:
        errors, alarmed = [], []
        for seed, hertz in zip(SEEDS, np.linspace(0.6, 2.5, len(SEEDS)), strict=True):
            if "rda" in kind:
                hertz = 1 + (hertz - 0.6) * 1.5 / 1.9
            simulator = Simulator(seed, events=[Event(kind, 5, 60, side_of(seed), frequency=hertz)])
            pipeline = Pipeline(describe_channels(simulator.labels), RATE, bench.analysis)
            results = pipeline.push(simulator.read(45 * RATE))
            first = next((one.text for result in results for one in result.findings), "")
            alarmed += [f"{hertz:.1f}"] * any(result.episodes for result in results)
            if kind.upper() in first and (kind[0] == "g" or side_of(seed) in first):
                errors.append(abs(float(re.findall(r"[\d.]+", first)[0]) - hertz))
        print(f"{kind}: {len(errors)} of {len(SEEDS)} named, rate within {max(errors):.2f} Hz")
        print(f"{kind}: seizure alarms at {alarmed} Hz")
    named, hours = Counter(), 0.0
    for case in bench.cases if bench.options.cases else ():
        if case.kind not in ("pattern", "background"):
            continue
        recording = read(case.path)
        channels = [signal.channel for signal in recording.signals]
        pipeline = Pipeline(channels, recording.rate, bench.unseen(case))
        results = list(play(pipeline, recording.blocks()))
        found = [one for result in results for one in result.findings if "Hz" in one.text]
        if case.kind == "background":
            named[case.set] += sum("continued" not in one.text for one in found)
            hours += recording.duration / 3600
            continue
        shown = {n: np.hstack([np.fmax.reduce(one.values[n]) for one in results]) for n in NAMES}
        shares = {n: f"{np.mean(rates > 0):.0%}" for n, rates in shown.items() if (rates > 0).any()}
        raised = sum(one.ended is None for result in results for one in result.episodes)
        print(case.name, [one.text for one in found], shares, f"{raised} alarms")
    if hours:
        print(f"Patterns named in {hours:.1f} h of awake background: {dict(named)}")


def patients(bench: Bench) -> None:
    outcomes = evaluate([Run(one, bench.unseen(one)) for one in bench.cases], bench.work)
    for name, level in PRESET_LEVELS.items():
        print(by_kind(name, outcomes, level))
    print(tables.as_text("by SzCORE's rules", {"all": figures(outcomes)}))
    for one in outcomes:
        for seizure in one.score.in_time:
            delay = "missed" if seizure.delay is None else f"{seizure.delay:.1f} s"
            print(f"seizure: {one.case.patient} {one.case.kind} {one.case.name} {delay}")
        for raised in one.score.untimely:
            print(f"false alarm: {one.case.patient} {one.case.kind} {one.case.name} {raised:.0f} s")


def montages(bench: Bench) -> None:
    many = [one for one in bench.cases if one.kind in ("spliced", "background", "control")]
    for montage in ("headband", "two"):
        runs = [Run(one, bench.unseen(one), montage) for one in many]
        print(by_kind(montage, evaluate(runs, bench.work)))


def long(bench: Bench) -> None:
    """Each patient's first alarm: the 20 s from 5 s before it, repeated for half an hour."""
    held: dict[str, bool] = {}
    for case in bench.spliced:
        if case.patient in held:
            continue
        (channels, rate, samples), ((onset, end),) = opened(case), case.seizures
        first = alarms(channels, rate, samples, bench.unseen(case))
        if not first or not onset <= first[0].raised - 5 <= end - 20:
            continue
        start = round((first[0].raised - 5) * rate)
        loop = np.tile(samples[:, start : start + round(20 * rate)], 90)
        found = alarms(channels, rate, np.hstack([samples[:, :start], loop]), bench.unseen(case))
        held[case.patient] = len(found) == 1 and found[0].ended is None
    print(f"Looped for 30 minutes: {sum(held.values())} of {len(held)} stay in one unbroken alarm")


def learning(bench: Bench) -> None:
    by_patient = defaultdict(list)
    for case in bench.spliced:
        by_patient[case.patient].append(case)
    untaught, taught = [], []
    for first, *rest in by_patient.values():
        recording, analysis = read(first.path), bench.unseen(first)
        channels = [signal.channel for signal in recording.signals]
        lesson = teaching.study(
            channels, recording.rate, analysis, recording.blocks(), *first.seizures[0], "seizure"
        )
        untaught += [Run(case, analysis) for case in rest]
        taught += [Run(case, analysis, lessons=[lesson]) for case in rest]
    runs = {"untaught": untaught, "taught with the first": taught}
    rows = {name: figures(evaluate(runs[name], bench.work)) for name in runs}
    print(tables.as_text("", rows, strict=True))


def losses(bench: Bench) -> None:
    """Every third spliced case, with packets lost at random."""
    rng, later, false, early = np.random.default_rng(0), defaultdict(list), Counter(), Counter()
    for case in bench.spliced[::3]:
        (channels, rate, samples), ((onset, end),) = opened(case), case.seizures
        sounded = {}
        for name, (packet_s, share) in {"none": (1, 0), **LOSSES}.items():
            packets = (np.arange(samples.shape[1]) / (packet_s * rate)).astype(int)
            lossy = np.where(rng.random(len(packets))[packets] < share, np.nan, samples)
            found = alarms(channels, rate, lossy, bench.unseen(case))
            raised = [one.raised for one in found]
            sounded[name] = min((one for one in raised if onset <= one <= end + 2), default=np.inf)
            if name != "none" and any(one.raised < onset < (one.ended or end) for one in found):
                sounded[name], early[name] = onset, early[name] + np.isfinite(sounded["none"])
            false[name] += sum(one < onset for one in raised)
        for name in LOSSES if np.isfinite(sounded["none"]) else ():
            later[name].append(sounded[name] - sounded["none"])
    for name, seconds in later.items():
        print(
            f"{name}: of {len(seconds)} seizures, {np.sum(np.array(seconds) <= 2)} alarm at most "
            f"2 s later, {early[name]} of them from before the onset, "
            f"and {np.isinf(seconds).sum()} not at all; "
            f"at most {max(filter(np.isfinite, seconds)):+.1f} s; "
            f"median {np.median(seconds):+.1f} s; "
            f"{false[name]} false alarms, against {false['none']}"
        )


def sides(bench: Bench) -> None:
    """The side that each of Siena's alarms names. PN00's seizures are right temporal."""
    for case in (one for one in bench.spliced if one.set == "siena"):
        found = alarms(*opened(case), bench.unseen(case))
        for alarm in [one for one in found if one.raised > case.seizures[0][0]][:1]:
            leading = max(alarm.explanation["derivations"], key=lambda one: one["strength"] or 0)
            print(
                case.name, alarm.explanation["side"], leading["name"], alarm.explanation["summary"]
            )


def segments(bench: Bench) -> None:
    """Single channels with no run-up, and a hobby amplifier: nothing like the training data."""
    one = describe_channels(["Ch1"])
    for name in ("bonn", "delhi"):
        with np.load(bench.options.data / name / f"{name}.npz") as archive:
            rate = float(archive["rate"])
            for key in sorted(set(archive) - {"rate"}):
                rows = archive[key].astype(float)
                found = sum(bool(alarms(one, rate, row[None], bench.analysis)) for row in rows)
                print(
                    f"{name} {key}: {found} of {len(rows)} alarm, {rows.shape[1] / rate:.0f} s each"
                )
    recording = read(bench.options.data / "formats" / "openbci_v6_blinks_jaw_alpha.txt")
    channels = [signal.channel for signal in recording.signals if signal.channel.kind == "eeg"]
    count = len(alarms(channels, recording.rate, recording.samples(), bench.analysis))
    print(f"OpenBCI blinks, jaw and alpha: {count} alarms in {recording.duration:.0f} s")


PARTS: dict[str, tuple[Callable[[Bench], None], tuple[str, ...]]] = {
    "cost": (cost, ()),
    "simulated": (simulated, ()),
    "patterns": (patterns, ()),
    **{
        part.__name__: (part, ("cases", "models"))
        for part in (patients, montages, long, learning, losses, sides)
    },
    "segments": (segments, ("data",)),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--cases", type=Path, help="the folder of cases")
    parser.add_argument("--models", type=Path, help="where the folds' models are kept")
    parser.add_argument("--model", type=Path, help="the model, where no fold's is needed")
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
