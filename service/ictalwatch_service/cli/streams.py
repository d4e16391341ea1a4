"""The commands that speak LSL alone: listing streams, and sending one."""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.shared import (
    Channels,
    Config,
    File,
    Json,
    Labels,
    Rate,
    Select,
    Speed,
    Unit,
    open_recording,
    print_table,
    progress_bar,
    warn,
)

if TYPE_CHECKING:
    from ictalwatch.recordings import Recording

NO_PASSWORD = "LSL has no password: anyone who can reach this computer can read a replayed EEG."


def streams(as_json: Json = False, config: Config = None) -> None:
    """List the LSL streams on the network."""
    _prepare_lsl(config)
    from ictalwatch_workers.acquisition.discovery import list_streams

    found = list_streams()
    if as_json:
        print(json.dumps([stream.summary() for stream in found], indent=2))
    elif not found:
        print("No LSL streams were found. Start the sender, and check the firewall and LSLAPICFG.")
    else:
        rows = []
        for one in found:
            rate = f"{one.rate:g} Hz" if one.rate else "irregular"
            shape = (one.type, str(one.channel_count), rate, one.format)
            rows.append((one.name, *shape, one.host, one.source_id, one.uid[:8]))
        print_table(
            ("NAME", "TYPE", "CHANNELS", "RATE", "FORMAT", "HOST", "SOURCE ID", "UID"), rows
        )


def replay(
    file: File,
    name: Annotated[str | None, typer.Option(help="The stream's name [the file's stem].")] = None,
    speed: Speed = 1.0,
    start: Annotated[float, typer.Option(metavar="SECONDS", help="Where to begin.")] = 0.0,
    loop: Annotated[bool, typer.Option("--loop", help="Repeat until stopped.")] = False,
    wait: Annotated[bool, typer.Option(help="Begin only when a reader has connected.")] = True,
    source_id: Annotated[str | None, typer.Option(help="The stream's source id.")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="No progress, no warnings.")] = False,
    rate: Rate = None,
    unit: Unit = None,
    select: Select = None,
    config: Config = None,
    channels: Channels = None,
    labels: Labels = None,
    hold: Annotated[
        bool, typer.Option("--hold", help="Stay at the end, so that the page can go back.")
    ] = False,
) -> None:
    """Publish a recording as an LSL stream, and its annotations as a marker stream."""
    from ictalwatch.recordings import read
    from ictalwatch_bus import process

    process.prepare("replay")
    recording = (read if quiet else open_recording)(file, rate, unit, select, channels, labels)
    check_replay(recording, speed, start, analysed=False)
    name = file.absolute().stem if name is None else name.strip()
    if not name or not name.isprintable():
        raise UserError("The stream needs a name of printable characters. Give one with --name.")
    _prepare_lsl(config)
    from ictalwatch_workers.sending.replay import Replay

    stop = process.stop_on_signals()
    player = Replay(recording, name, source_id or f"ictalwatch-replay-{name}", speed, start, loop)
    if not quiet:
        warn(NO_PASSWORD)
        waiting = " It begins when a reader connects." if wait else ""
        print(f"Publishing the stream {name!r}.{waiting}", file=sys.stderr, flush=True)
    if wait:
        player.wait_for_reader(stop)
    if quiet:
        return player.play(stop, lambda _: None, hold)
    with progress_bar() as progress:
        task = progress.add_task(name, total=recording.duration)
        player.play(stop, lambda position: progress.update(task, completed=position), hold)


def simulate(run: str, names: list[str]) -> None:
    """Publish the demo's simulated beds."""
    from ictalwatch.simulator import demo_bed
    from ictalwatch_bus import process
    from ictalwatch_workers import lsl_config

    process.prepare("simulator")
    lsl_config.choose(loopback=True)
    from ictalwatch_workers.sending.outlet import send_until, simulated_sender

    stop = process.stop_on_signals()
    senders = [simulated_sender(name, f"{run}-{name}", demo_bed(n)) for n, name in enumerate(names)]
    send_until(senders, stop)


def check_replay(recording: "Recording", speed: float, start: float, analysed: bool) -> None:
    from ictalwatch_service.launch.replays import FASTEST

    if not 0 < speed <= FASTEST:
        raise UserError(f"--speed is {speed:g}. Give a number above 0 and up to {FASTEST}.")
    if not 0 <= start < recording.duration:
        raise UserError(
            f"--start is {start:g}, but the recording lasts {recording.duration:g} s. "
            "Give a time within it."
        )
    if analysed:
        from ictalwatch.pipeline.core import check_signal

        check_signal([signal.channel for signal in recording.signals], recording.rate)


def _prepare_lsl(config: Config) -> None:
    from ictalwatch_service.launch.configuration import load
    from ictalwatch_workers import lsl_config

    lsl_config.choose(load(config).lsl == "loopback")
    lsl_config.load_library()


COMMANDS = (streams, replay)
