"""`ictalwatch analyze`."""

import signal
import sys
from contextlib import closing
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    loading,
    open_recording,
    printable,
    progress_bar,
    warn,
    writing_to,
)

if TYPE_CHECKING:
    from ictalwatch.reports.each_file import Batch, Row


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
    each: Annotated[
        bool,
        typer.Option("--each", help="Analyse a folder's recordings apart, and write summary.csv."),
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes for --each [all cores].")
    ] = None,
) -> None:
    """Run the monitor's pipeline on a recording: measures.csv, events.tsv and report.html."""
    with loading():
        from ictalwatch.reports.file_analysis import analyse_to_folder
        from ictalwatch_service.launch.configuration import load

    if not isfinite(every) or every < 0:
        raise UserError(f"--every is {every:g}. Give the seconds between rows, such as 1.")
    analysis = load(config).analysis
    if each:
        from ictalwatch.recordings import options_of
        from ictalwatch.reports.each_file import Batch

        options = options_of(rate, unit, select, channels, labels)
        return _run(Batch(file, out, options, analysis, every), out, jobs)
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


def _run(batch: "Batch", out: Path, jobs: int | None) -> None:
    from ictalwatch.parallel import all_cores
    from ictalwatch.reports.each_file import SUMMARY

    def counted(*statuses: str) -> int:
        return sum(row.status in statuses for row in batch.rows.values())

    total, stopped = len(batch.rows), False
    if earlier := counted("done"):
        print(f"{earlier} of {total} were done before, and have not changed.", file=sys.stderr)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with writing_to(out), progress_bar() as progress:
            task = progress.add_task(f"Analysing {total} files", total=total, completed=earlier)
            rows = batch.run(jobs or all_cores(), lambda now: progress.update(task, completed=now))
            with closing(rows):
                for number, row in enumerate(rows, earlier + 1):
                    line = printable(f"[{number}/{total}] {row.file}: {_outcome(row)}")
                    progress.console.out(line, highlight=False)
    except KeyboardInterrupt:
        stopped = True
    done = [row for row in batch.rows.values() if row.status == "done"]
    others = (f", {counted(one)} {one}" for one in ("failed", "skipped", "waiting") if counted(one))
    print(
        f"{len(done)} of {total} files analysed{''.join(others)}. Seizure alarms: "
        f"{sum(row.seizures or 0 for row in done)}. Files with warnings: "
        f"{sum(bool(row.message) for row in done)}. See {out / SUMMARY}"
    )
    if stopped:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
    raise typer.Exit(130 if stopped else 1 if counted("failed") or not done else 0)


def _outcome(row: "Row") -> str:
    if row.status != "done":
        return f"{row.status}. {row.message}"
    return (
        f"seizure alarms: {row.seizures}, in {row.analysed_s:.0f} of {row.duration_s:.0f} s"
        + ", with warnings" * bool(row.message)
    )


COMMANDS = (analyze,)
