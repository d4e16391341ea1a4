"""Options and terminal output that several commands share."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError

if TYPE_CHECKING:
    from rich.progress import Progress

    from ictalwatch.recordings import Recording

Config = Annotated[
    Path | None,
    typer.Option("--config", envvar="ICTALWATCH_CONFIG", metavar="FILE", help="Settings, in TOML."),
]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording, or a folder of them.")]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate, if the file does not say.")
]
Unit = Annotated[
    str | None, typer.Option(metavar="uV|mV|V", help="The EEG's unit, if the file does not say.")
]
Speed = Annotated[float, typer.Option(metavar="X", help="Times real time, for replays.")]
Port = Annotated[int | None, typer.Option(metavar="P", help="The pages' port [8750].")]
DataDir = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where EEG, alarms and stays are kept.")
]
RedisUrl = Annotated[str | None, typer.Option("--redis", metavar="URL", help="A Redis server.")]
Select = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The stream, variable or subject, if there are several."),
]
Channels = Annotated[
    str | None, typer.Option(metavar="A,B,...", help="Only these channels are EEG.")
]
Labels = Annotated[
    str | None,
    typer.Option(metavar="A,B,...", help="Name the signals in order; - is one that is not EEG."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@contextmanager
def loading() -> Iterator[None]:
    """For a command's large imports. They are never garbage, so they are not searched for it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def printable(text: str) -> str:
    """Names come from files and the network, and must not be able to steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def print_table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [heading, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print(printable("  ".join(map(str.ljust, line, widths)).rstrip()))


def warn(message: str) -> None:
    print(f"Warning: {printable(message)}", file=sys.stderr, flush=True)


def open_recording(
    file: Path,
    rate: float | None,
    unit: str | None,
    select: str | None,
    channels: str | None = None,
    labels: str | None = None,
) -> "Recording":
    from ictalwatch.recordings import read

    recording = read(file, rate, unit, select, channels, labels)
    for warning in recording.warnings:
        warn(warning)
    return recording


def progress_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
    from rich.progress import TimeRemainingColumn as Remaining

    title = TextColumn("{task.description}", markup=False)
    return Progress(
        title, BarColumn(), TaskProgressColumn(), Remaining(), console=Console(stderr=True)
    )


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make `folder`, and turn a failure to write in it into a message."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise UserError(
            f"Cannot write to {folder}: {error.strerror}. Give --out a folder that you can "
            "write to and that has room."
        ) from None
