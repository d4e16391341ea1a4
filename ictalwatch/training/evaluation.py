"""Runs the monitor's own pipeline over annotated recordings, and scores its alarms."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ictalwatch.contract.analysis import HOP_S, LIKELIHOOD, Analysis, Rule
from ictalwatch.errors import UserError
from ictalwatch.parallel import Work
from ictalwatch.pipeline import Episode, Pipeline
from ictalwatch.pipeline.detector import model as models
from ictalwatch.pipeline.detector.teaching import Lesson
from ictalwatch.pipeline.measures.likelihood import Detector
from ictalwatch.pipeline.playback import block_seconds, play, settled
from ictalwatch.pipeline.stage import Singles
from ictalwatch.recordings import Recording
from ictalwatch.reports.events_tsv import seizures
from ictalwatch.training import montages, scoring
from ictalwatch.training.cases import POSTICTAL, Case, open_case
from ictalwatch.training.scoring import Alarm, Score

FORMAT = 1
_NO_KIND = "unspecified"
SHIPPED_SETS = (
    *("siena", "chbmit", "chbmit_cuts", "chbmit_2ch", "icu"),
    *("bissau", "eegmat", "adhd", "figbis", "sleepedf"),
)
# The curve's points: the three presets, and the default one at other levels.
CURVE = {
    rule.level: rule
    for rule in (
        *(
            Rule.model_validate(
                {"preset": "seizure", "level": level, "release": min(0.2, level / 2)}
            )
            for level in (0.1, 0.2, 0.4, 0.65, 0.9, 0.97)
        ),
        *map(Rule.model_validate, ("seizure_sensitive", "seizure", "seizure_specific")),
    )
}


@dataclass(frozen=True)
class Outcome:
    case: Case
    score: Score  # Of the seizure alarms that the settings give.
    curve: dict[float, Score]
    armed_s: float
    likelihood: Singles  # The bed's highest in each second; NaN where it was blind.
    model: str


class Run(NamedTuple):
    case: Case
    analysis: Analysis
    montage: str = "full"
    lessons: Sequence[Lesson] = ()


def with_model(analysis: Analysis, model: Path | None, scorer: str | None = None) -> Analysis:
    """With neither, the shipped model. A scorer keeps the settings that it has there."""
    table = analysis.measures.get(Detector.TABLE, {})
    own = table.get("scorer_settings", {}) if scorer and table.get("scorer") == scorer else {}
    table = table | {"model": model and str(model), "scorer": scorer, "scorer_settings": own}
    return analysis.model_copy(update={"measures": analysis.measures | {Detector.TABLE: table}})


def beside_shipped(runs: Sequence[Run], models_run: Sequence[str], work: Work) -> list[Outcome]:
    """The same runs with the shipped model; none if that is what they used."""
    if list(models_run) == [models.load().version]:
        return []
    return evaluate([one._replace(analysis=with_model(one.analysis, None)) for one in runs], work)


def evaluate(runs: Sequence[Run], work: Work) -> list[Outcome]:
    """Postictal cases are left out."""
    scored = [run for run in runs if run.case.kind != POSTICTAL]
    if not scored:
        raise UserError("Every case is postictal, and those are not scored. Add other kinds.")
    return list(work.map("Scoring", outcome_of, scored))


def outcome_of(run: Run) -> Outcome:
    recording = open_case(run.case)
    rows = montage_rows(recording, run.montage)
    # Their names hold a tab, which no user's rule can.
    probes = {
        level: rule.model_copy(update={"name": f"\t{level}", "seizure": False})
        for level, rule in CURVE.items()
    }
    analysis = run.analysis.model_copy(update={"rules": (*run.analysis.rules, *probes.values())})
    channels = [recording.signals[row].channel for row in rows]
    pipeline = Pipeline(channels, recording.rate, analysis, alarms_only=True)
    pipeline.teach(run.lessons)
    changes: list[Episode] = []
    armed, likelihood = 0, np.full(ceil(recording.duration) + 1, np.nan, np.float32)
    whole = recording.blocks(seconds=block_seconds(len(recording.signals), recording.rate))
    blocks = (block._replace(samples=block.samples[rows]) for block in whole)
    for result in play(pipeline, blocks):
        changes += [replace(one, explanation={}) for one in result.episodes]
        armed += int(result.armed.sum())
        np.fmax.at(likelihood, result.times.astype(int), np.fmax.reduce(result.values[LIKELIHOOD]))
    try:
        pipeline.check_measures_of(run.analysis.rules)
    except UserError as error:
        raise UserError(f"{run.case.name}: {error}") from None
    episodes = settled(changes)

    def scored(chosen: Iterable[Episode]) -> Score:
        merged = seizures(chosen, recording.duration)
        alarms = [Alarm(one.onset, one.ended or recording.duration, one.raised) for one in merged]
        result = scoring.score(run.case.seizures, alarms, recording.duration)
        # Time in a gap could raise no false alarm, and must not thin their rate.
        return replace(result, seconds=result.seconds - sum(b - a for a, b in recording.gaps))

    curve = {
        level: scored(replace(one, seizure=True) for one in episodes if one.rule == probe.name)
        for level, probe in probes.items()
    }
    version = pipeline.detector.model.version
    return Outcome(run.case, scored(episodes), curve, armed * HOP_S, likelihood, version)


def montage_rows(recording: Recording, montage: str) -> list[int]:
    """A recording with none of the montage's electrodes gives that many of its first channels."""
    channels = [signal.channel for signal in recording.signals]
    if not (electrodes := montages.electrodes_of(montage)):
        return list(range(len(channels)))
    eeg = [row for row, channel in enumerate(channels) if channel.kind == "eeg"]
    return (montages.rows_of(channels, electrodes) or eeg)[: len(electrodes)]


def cautions(outcomes: Sequence[Outcome]) -> list[str]:
    """Reasons not to take the figures at face value."""
    found = []
    shipped = models.load().version
    if seen := sorted({one.case.set for one in outcomes if one.model == shipped} & {*SHIPPED_SETS}):
        found.append(
            f"The shipped model was trained on recordings from {', '.join(seen)}. Figures on those "
            "same patients are not its performance; --folds 3 leaves each patient out."
        )
    if blind := [one.case.name for one in outcomes if one.armed_s < 0.5 * one.score.seconds]:
        found.append(
            f"Recordings in which the alarm could not fire for half the time: {len(blind)}, such "
            f"as {blind[0]}. Check their leads and their unit."
        )
    return found


def summarise(outcomes: Sequence[Outcome], about: Mapping[str, Any]) -> dict[str, Any]:
    """What `evaluate --json` prints."""

    def figures(some: Sequence[Outcome]) -> dict[str, Any]:
        armed = {"armed_hours": round(sum(one.armed_s for one in some) / 3600, 3)}
        by_patient = defaultdict(list)
        for one in some:
            by_patient[one.case.patient].append(one.score)
        return scoring.summarise_patients(list(by_patient.values())) | armed

    def grouped(key: Callable[[Case], str]) -> dict[str, Any]:
        groups = defaultdict(list)
        for outcome in outcomes:
            groups[key(outcome.case)].append(outcome)
        return {name: figures(groups[name]) for name in sorted(groups)}

    return {
        "format": FORMAT,
        **about,
        "models": sorted({one.model for one in outcomes}),
        **figures(outcomes),
        "sets": grouped(lambda case: case.set),
        "kinds": grouped(lambda case: case.kind or _NO_KIND),
        "patients": grouped(lambda case: case.patient),
        "curve": [
            {"level": level, **scoring.summarise([one.curve[level] for one in outcomes])}
            for level in sorted(CURVE)
        ],
        "events": [
            {
                "file": one.case.name,
                "seizures": [_rounded(each._asdict()) for each in one.score.seizures],
                "false_alarms": [_rounded(each._asdict()) for each in one.score.false_alarms],
            }
            for one in outcomes
            if one.score.seizures or one.score.false_alarms
        ],
    }


def _rounded(times: Mapping[str, float | None]) -> dict[str, float | None]:
    return {key: None if time is None else round(time, 2) for key, time in times.items()}
