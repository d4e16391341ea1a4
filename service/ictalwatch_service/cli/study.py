"""`ictalwatch study`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.shared import (
    Channels,
    Labels,
    Rate,
    Unit,
    printable,
    progress_bar,
    warn,
)

_ARGUMENTS = ("name", "table", "out", "rate", "unit", "seed", "progress")


def study(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="apen, states, preictal, groups or treatment.")
    ],
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE", help="CSV with the columns file (relative to it), subject and group."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change one of the paper's parameters, as in band_hz=1,40. May be repeated.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For permutations and folds.")] = 0,
    rate: Rate = None,
    unit: Unit = None,
    channels: Channels = None,
    labels: Labels = None,
) -> None:
    """Run a published analysis on your recordings: writes report.html, result.json and CSV."""
    from ictalwatch import studies

    parameters: dict[str, Any] = dict(map(_parameter, changes or []))
    for key, value in (("channels", channels), ("labels", labels)):
        if value is not None and parameters.setdefault(key, value) != value:
            raise UserError(f"--{key} and --set {key} disagree. Give only --{key}.")
    bar = progress_bar()
    task = bar.add_task(f"Study {printable(name)}", total=1)

    def show(share: float) -> None:
        bar.start()  # Only now, so that a mistake in the table comes without a bar.
        bar.update(task, completed=share)

    try:
        result = studies.study(
            name, table, out, rate=rate, unit=unit, seed=seed, progress=show, **parameters
        )
    finally:
        if bar.live.is_started:
            bar.stop()
    for warning in result["warnings"]:
        warn(warning)
    print(f"The report is {printable(str(out / 'report.html'))}")


def _parameter(change: str) -> tuple[str, str]:
    key, equals, value = change.partition("=")
    key = key.strip().lower().replace("-", "_")
    if not equals or not key:
        raise UserError(f"--set {change} is incomplete. Write it like --set permutations=1000.")
    if key in _ARGUMENTS:
        raise UserError(f"{key} cannot be changed with --set. See `ictalwatch study --help`.")
    return key, value.strip()


COMMANDS = (study,)
