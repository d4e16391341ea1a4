"""`ictalwatch analyze`."""

from math import isfinite
from pathlib import Path
from typing import Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.shared import (
    Channels,
    Config,
    File,
    Labels,
    Rate,
    Select,
    Unit,
    open_recording,
    progress_bar,
    warn,
    writing_to,
)


def analyze(
    file: File,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    every: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="Thin measures.csv to about one hop in this time."),
    ] = 0.0,
    rate: Rate = None,
    unit: Unit = None,
    select: Select = None,
    config: Config = None,
    channels: Channels = None,
    labels: Labels = None,
) -> None:
    """Run the monitor's pipeline on a recording: measures.csv, events.tsv and report.html."""
    from ictalwatch.reports.file_analysis import analyse_to_folder
    from ictalwatch_service.launch.configuration import load

    if not isfinite(every) or every < 0:
        raise UserError(f"--every is {every:g}. Give the seconds between rows, such as 1.")
    analysis = load(config).analysis
    recording = open_recording(file, rate, unit, select, channels, labels)
    with writing_to(out), progress_bar() as progress:
        task = progress.add_task(f"Analysing {file.name}", total=recording.duration)
        summary = analyse_to_folder(
            recording, analysis, out, every, lambda time: progress.update(task, completed=time)
        )
        progress.update(task, completed=recording.duration)
    for warning in summary.warnings:
        warn(warning)
    print(
        f"Seizure alarms: {summary.seizures}. The alarm could fire during {summary.analysed_s:.0f}"
        f" of {recording.duration:.0f} s. Results are in {out}"
    )


COMMANDS = (analyze,)
