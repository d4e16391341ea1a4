"""`ictalwatch evaluate` and `ictalwatch train`."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch.extras import require
from ictalwatch_service.cli.shared import (
    Channels,
    Config,
    Json,
    Labels,
    Rate,
    Select,
    Unit,
    progress_bar,
    warn,
    writing_to,
)

if TYPE_CHECKING:
    from ictalwatch.parallel import Work
    from ictalwatch.pipeline.detector.network.model import Ensemble
    from ictalwatch.training.cases import Case

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of annotated recordings.")]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME", help="Only this set; may be repeated.")
]
Jobs = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Processes. [default: all cores]")
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Seeds the training.")]
Steps = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Updates of each network. Fewer are quicker, and worse."),
]
Start = Annotated[
    str | None,
    typer.Option(metavar="shipped|FILE", help="Fine-tune this model, instead of starting afresh."),
]


def evaluate(
    folder: Folder,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write report.html and result.json here.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Score this model, from `train` or ONNX.")
    ] = None,
    folds: Annotated[
        int | None,
        typer.Option(min=2, metavar="N", help="Retrain in N folds by patient, and score those."),
    ] = None,
    montage: Annotated[
        str, typer.Option(metavar="full|headband|two", help="Keep all, 8 or 2 channels.")
    ] = "full",
    sets: Sets = None,
    jobs: Jobs = None,
    seed: Seed = 0,
    rate: Rate = None,
    unit: Unit = None,
    select: Select = None,
    channels: Channels = None,
    labels: Labels = None,
    config: Config = None,
    steps: Steps = None,
    start_from: Start = None,
    scorer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Score this installed scorer.")
    ] = None,
) -> None:
    """Score the seizure alarms on annotated recordings, by SzCORE's rules and for delay."""
    require("timescoring", *(["matplotlib"] if out else []))
    from ictalwatch.pipeline.detector import model as models
    from ictalwatch.pipeline.detector.external import installed_scorer
    from ictalwatch.training import cross_validation, evaluation, montages, tables
    from ictalwatch.training.training import Recipe
    from ictalwatch_service.launch.configuration import load

    if scorer and (model or folds):
        raise UserError("Give only one of --scorer, --model and --folds.")
    if model and folds:
        raise UserError("--folds trains its own models. Give either --model or --folds.")
    if folds:
        require("jax", "optax", extra="train")
    elif steps or start_from:
        raise UserError("--steps and --start-from say how the folds are trained. Give --folds too.")
    recipe = Recipe(seed, steps=steps, start=_starting_model(start_from))
    montages.electrodes_of(montage)
    analysis = load(config).analysis
    if model:
        models.load(model)
        analysis = evaluation.with_model(analysis, model)
    elif scorer:
        installed_scorer(scorer, {})
        analysis = evaluation.with_model(analysis, None, scorer)
    if out:
        with writing_to(out):
            (out / "result.json").touch()
    cases, warnings = _cases(folder, sets, rate, unit, select, channels, labels)
    with _working(jobs, lengthy=bool(folds)) as work, TemporaryDirectory() as scratch:
        settings = dict.fromkeys((case.patient for case in cases), analysis)
        if folds:
            files = cross_validation.train_folds(cases, folds, Path(scratch), recipe, work)
            settings = {one: evaluation.with_model(analysis, file) for one, file in files.items()}
            folds = len(set(files.values()))
        runs = [evaluation.Run(case, settings[case.patient], montage) for case in cases]
        outcomes = evaluation.evaluate(runs, work)
        used = sorted({one.model for one in outcomes})
        ours = [] if folds else evaluation.beside_shipped(runs, used, work)
        cautions = list(dict.fromkeys(evaluation.cautions(outcomes) + evaluation.cautions(ours)))
        about = {
            "folder": folder.resolve().name,
            "montage": montage,
            "rules": [rule.name for rule in analysis.rules if rule.seizure],
            "folds": folds,
            "warnings": warnings + cautions,
        }
        summary = evaluation.summarise(outcomes, about)
        if ours:
            summary["shipped"] = evaluation.summarise(ours, {})
        text = json.dumps(summary, indent=1, allow_nan=False)
        if out:
            from ictalwatch.training import report

            with writing_to(out):
                (out / "result.json").write_text(text + "\n", encoding="utf-8")
                report.write(out / "report.html", outcomes, summary, work)
    for caution in cautions:
        warn(caution)
    if as_json:
        print(text)
        return
    patients = {
        name: figures
        for name, figures in summary["patients"].items()
        if figures["seizures"] or figures["false_alarms"]
    }
    if patients:
        print(tables.as_text("patient with events", patients), end="\n\n")
    print(tables.as_text("set", {**summary["sets"], "all sets": summary}))
    print(f"\n{tables.as_text('kind, by the strict rule', summary['kinds'], strict=True)}")
    if ours:
        both = {used[0]: summary, "shipped": summary["shipped"]}
        print(f"\n{tables.as_text('model', both)}")
        print(f"\n{tables.as_text('model, by the strict rule', both, strict=True)}")
    where = f"The report is {out / 'report.html'}" if out else "--out DIR writes a report."
    print(f"\nBrackets hold 95% intervals. {where}")


def train(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model file to write.")],
    false_alarms_per_day: Annotated[
        float, typer.Option(metavar="N", help="Sets the threshold, on patients left out.")
    ] = 4.0,
    sets: Sets = None,
    jobs: Jobs = None,
    seed: Seed = 0,
    rate: Rate = None,
    unit: Unit = None,
    select: Select = None,
    channels: Channels = None,
    labels: Labels = None,
    steps: Steps = None,
    start_from: Start = None,
) -> None:
    """Fit the seizure detector to annotated recordings, or fine-tune it on a few."""
    require("jax", "optax", extra="train")
    from ictalwatch.training import training

    if not (isfinite(false_alarms_per_day) and false_alarms_per_day >= 0):
        raise UserError(f"--false-alarms-per-day is {false_alarms_per_day:g}. Give 0 or more.")
    if out.is_dir():
        raise UserError(f"{out} is a folder. Give --out a file name, such as site.npz.")
    recipe = training.Recipe(seed, false_alarms_per_day, steps, _starting_model(start_from))
    cases, _ = _cases(folder, sets, rate, unit, select, channels, labels)
    # Made first, so that hours of work are not lost to a folder that cannot be written.
    partial = out.with_name(out.name + ".partial")
    with writing_to(out.parent):
        partial.touch()
    try:
        with _working(jobs, lengthy=True) as work:
            model = training.train(cases, recipe, work)
        with writing_to(out.parent):
            partial.write_bytes(model.to_bytes())
            partial.replace(out)
    finally:
        partial.unlink(missing_ok=True)
    print(
        f"Wrote model {model.version} to {out}, from {sum(len(one.seizures) for one in cases)} "
        f"seizures in {len(cases)} recordings. Measure it on other patients, or with "
        "`ictalwatch evaluate --folds 3`. To use it, add to the settings:\n\n"
        f"[measures.detector]\nmodel = {json.dumps(str(out.resolve()), ensure_ascii=False)}"
    )


def _starting_model(name: str | None) -> "Ensemble | None":
    from ictalwatch.pipeline.detector import model as models
    from ictalwatch.pipeline.detector.network.model import Ensemble

    if name is None:
        return None
    model = models.load(None if name.lower() == "shipped" else Path(name))
    if not isinstance(model, Ensemble):
        raise UserError(
            f"{name} is a model of an earlier design, which runs but cannot be fine-tuned. "
            "Give --start-from shipped, or a file that this release's `train` wrote."
        )
    return model


def _cases(
    folder: Path,
    sets: list[str] | None,
    rate: float | None,
    unit: str | None,
    select: str | None,
    channels: str | None,
    labels: str | None,
) -> tuple[list["Case"], list[str]]:
    from ictalwatch.recordings.options import Options
    from ictalwatch.training.cases import find_cases, readable

    found, unannotated = find_cases(folder, sets or ())
    cases, unreadable = readable(
        replace(one, options=Options(rate, unit, select, channels, labels)) for one in found
    )
    for warning in unannotated + unreadable:
        warn(warning)
    return cases, unannotated + unreadable


@contextmanager
def _working(jobs: int | None, *, lengthy: bool) -> Iterator["Work"]:
    from rich.progress import TaskID

    from ictalwatch.parallel import Work, all_cores

    if not sys.stderr.isatty():
        yield Work(jobs or all_cores(), _log_tenths if lengthy else lambda *_: None)
        return
    tasks: dict[str, TaskID] = {}
    with progress_bar() as progress:

        def show(title: str, done: int, total: int) -> None:
            if title not in tasks:
                tasks[title] = progress.add_task(title, total=total)
            progress.update(tasks[title], completed=done)

        yield Work(jobs or all_cores(), show)


def _log_tenths(title: str, done: int, total: int) -> None:
    """Progress for a log file, since training takes an hour."""
    if done and 10 * done // total > 10 * (done - 1) // total:
        print(f"{title}: {done} of {total}", file=sys.stderr, flush=True)


COMMANDS = (evaluate, train)
