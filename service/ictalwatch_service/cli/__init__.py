"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from ictalwatch import __version__
from ictalwatch.errors import UserError
from ictalwatch_service.cli import (
    accounts,
    analyze,
    backup,
    doctor,
    drill,
    info,
    job,
    monitor,
    review,
    scoring,
    streams,
    study,
)
from ictalwatch_service.cli.shared import printable

app = typer.Typer(
    help="A real-time seizure monitor for EEG. Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (monitor, review, streams, info, analyze, scoring, study, drill, doctor, backup):
    for command in module.COMMANDS:
        app.command()(command)
app.add_typer(accounts.users, name="user", no_args_is_help=True)
app.add_typer(accounts.tokens, name="token", no_args_is_help=True)
for internal in (streams.simulate, job.job):
    app.command(hidden=True)(internal)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ictalwatch {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    # The work is spread over processes; BLAS's own threads would only spin against them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main() -> None:
    gc.set_threshold(50_000)  # With the default, a tenth of start-up is spent collecting nothing.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name must not crash a plain terminal.
    try:
        app(prog_name="ictalwatch")
    except UserError as error:
        print(f"ictalwatch: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # Or exiting searches all that was loaded for garbage, several times.
