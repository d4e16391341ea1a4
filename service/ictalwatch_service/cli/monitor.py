"""The commands that run the monitor: all of it, or one part."""

import os
import secrets
import signal
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.shared import (
    Channels,
    Config,
    DataDir,
    Labels,
    Port,
    Rate,
    RedisUrl,
    Select,
    Speed,
    Unit,
    loading,
    open_recording,
    warn,
)
from ictalwatch_service.cli.streams import NO_PASSWORD, check_replay

if TYPE_CHECKING:
    from ictalwatch.contract.settings import Settings
    from ictalwatch_bus.replica import Replica
    from ictalwatch_service.launch.serving import Wanted
    from ictalwatch_service.launch.supervisor import Child

Host = Annotated[str | None, typer.Option(help="The address to listen on [127.0.0.1].")]
Watchdog = Annotated[
    bool, typer.Option("--watchdog", help="Start the part again if it dies, or hangs for 30 s.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Analysis processes [1].")]


def demo(
    beds: Annotated[int, typer.Option(metavar="N", min=1, max=256, help="Simulated beds.")] = 4,
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    redis: RedisUrl = None,
    workers: Workers = None,
    config: Config = None,
) -> None:
    """Run the monitor on simulated beds, with LSL on loopback only."""
    from ictalwatch.contract.streams import Source
    from ictalwatch_service.launch.configuration import load
    from ictalwatch_service.launch.serving import Wanted
    from ictalwatch_service.launch.supervisor import Child

    settings = load(config, host=host, port=port, data_dir=data_dir, redis=redis, workers=workers)
    run, names = (
        secrets.token_hex(4),
        [f"sim-{number + 1:0{len(str(beds))}}" for number in range(beds)],
    )
    wanted = [Wanted(name, Source(stream=name, source_id=f"{run}-{name}"), True) for name in names]
    simulator = Child.ours("simulator", ["simulate", run, *names])
    with ExitStack() as stack:
        if settings.data_dir is None:
            # Simulated patients do not belong in the folder of real ones.
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="ictalwatch-demo-"))
            settings = settings.model_copy(update={"data_dir": Path(scratch)})
        _serve(settings.model_copy(update={"lsl": "loopback"}), config, wanted, [simulator])


def serve(
    replay: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Replay a recording as a bed.")
    ] = None,
    speed: Speed = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Repeat the replays.")] = False,
    stream: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Monitor an LSL stream as a bed.")
    ] = None,
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    redis: RedisUrl = None,
    workers: Workers = None,
    rate: Rate = None,
    unit: Unit = None,
    select: Select = None,
    config: Config = None,
    channels: Channels = None,
    labels: Labels = None,
) -> None:
    """Run the whole monitor. Without --redis it runs a Redis server of its own."""
    from ictalwatch_service.launch.configuration import load
    from ictalwatch_service.launch.replays import replay_child
    from ictalwatch_service.launch.serving import Wanted

    settings = load(config, host=host, port=port, data_dir=data_dir, redis=redis, workers=workers)
    if not (replay or stream) and (channels or labels):
        raise UserError("--channels and --labels describe a signal. Give --stream or --replay.")
    setup = {} if replay else {"unit": unit, "channels": channels or None, "labels": labels}
    wanted = [_bed(name, f"--stream {name!r}", **setup) for name in stream or ()]
    senders = []
    for file in replay or ():
        check_replay(
            open_recording(file, rate, unit, select, channels, labels), speed, 0, analysed=True
        )
        source_id = f"ictalwatch-replay-{secrets.token_hex(4)}"
        one = _bed(file.absolute().stem, f"--replay {file}", source_id=source_id)
        wanted.append(Wanted(one.bed, one.source, temporary=True))
        reading = {
            "rate": rate,
            "unit": unit,
            "select": select,
            "channels": channels,
            "labels": labels,
        }
        senders.append(replay_child(file, one.source, loop, speed=speed, **reading))
    ids = [one.bed for one in wanted] + [bed.id for bed in settings.beds]
    if twice := next((bed for bed in ids if ids.count(bed) > 1), None):
        raise UserError(f"Two beds would have the id {twice!r}. Rename a file, or name it once.")
    if replay:
        warn(NO_PASSWORD)
    _serve(settings, config, wanted, senders)


def worker(
    redis: RedisUrl = None,
    data_dir: DataDir = None,
    config: Config = None,
    watchdog: Watchdog = False,
) -> None:
    """Run one analysis process, beside `web` and any other workers."""
    if watchdog:
        return _watched("worker", config, redis=redis, data_dir=data_dir)
    from ictalwatch_bus import process

    process.prepare("worker")
    from ictalwatch_workers import lsl_config

    stop = process.stop_on_signals()
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # Reloaded settings reach it from `web`.
    from ictalwatch_service.launch.configuration import load

    settings = load(config, redis=redis, data_dir=data_dir)
    loopback_only = lsl_config.choose(settings.lsl == "loopback")
    lsl_config.load_library()
    replica = _replica(settings, "worker")
    from ictalwatch_workers.acquisition.discovery import Directory

    directory = Directory()  # It looks for streams while the rest is loaded.
    with loading():
        from ictalwatch_workers.worker import Worker

    if settings.notify.lsl_markers:
        from ictalwatch_workers.sending.alarm_markers import AlarmMarkers

        replica.listeners.append(AlarmMarkers(replica).announce)
    Worker(replica, directory, loopback_only).run(stop)


def web(
    redis: RedisUrl = None,
    data_dir: DataDir = None,
    host: Host = None,
    port: Port = None,
    config: Config = None,
    watchdog: Watchdog = False,
) -> None:
    """Run one web server, beside the workers."""
    if watchdog:
        return _watched("web", config, redis=redis, data_dir=data_dir, host=host, port=port)
    from ictalwatch_bus import process

    process.prepare("web")
    with loading():
        from ictalwatch_service.admin.accounts import any_exist
        from ictalwatch_service.launch.configuration import SettingsSource
        from ictalwatch_service.launch.listener import listen
        from ictalwatch_service.ward.service import WardService
        from ictalwatch_service.web import app

    source = SettingsSource(config, redis=redis, data_dir=data_dir, host=host, port=port)
    ward = WardService(_replica(source.settings, "web"), source)
    app.run(ward, listen(ward.settings, any_exist(ward.ledger)))


def compile(config: Config = None) -> None:
    """Compile the kernels now, as the first start would."""
    from ictalwatch_service.launch.configuration import load

    _compile(load(config))


def _watched(part: str, config: Path | None, **flags: object) -> None:
    from ictalwatch_service.launch.configuration import load
    from ictalwatch_service.launch.supervisor import run_watched

    load(config, **flags)  # A mistake is said once and plainly, not at every new start.
    run_watched(part, config, flags)


def _compile(settings: "Settings") -> None:
    from ictalwatch_service.launch.first_start import compile_once

    def compile_all() -> None:
        from ictalwatch_workers.bed.warm_up import warm_up

        warm_up(settings.analysis)

    compile_once(compile_all, repr(settings.measures))


def _bed(name: str, origin: str, **source: str | None) -> "Wanted":
    from pydantic import ValidationError

    from ictalwatch.contract.settings import BedSettings
    from ictalwatch.contract.validation import describe
    from ictalwatch_service.launch.serving import Wanted

    try:
        bed = BedSettings.model_validate({"id": name.replace("/", "-"), "stream": name, **source})
    except ValidationError as error:
        raise UserError(f"{origin}: {describe(error, BedSettings)}") from None
    return Wanted(bed.id, bed.source)


def _serve(
    settings: "Settings", config: Path | None, beds: Sequence["Wanted"], senders: Sequence["Child"]
) -> None:
    from ictalwatch.store.folder import DataFolder
    from ictalwatch.store.history import read_ledger
    from ictalwatch_bus import process
    from ictalwatch_bus.connection import connect
    from ictalwatch_service.admin.accounts import any_exist
    from ictalwatch_service.launch import serving
    from ictalwatch_service.launch.configuration import data_dir
    from ictalwatch_service.launch.listener import is_loopback, listen
    from ictalwatch_workers import lsl_config

    process.prepare("serve")
    folder = DataFolder(data_dir(settings))
    # Whatever would make a child fail at once is found here, where it can be said plainly.
    ledger = read_ledger(folder)
    listen(settings, any_exist(ledger)).close()
    if not (settings.tls or is_loopback(settings.host)):
        warn("Without [tls] or a proxy that adds it, passwords and EEG cross the network in clear.")
    if settings.redis:
        connect(settings.redis)
    stays = ledger.open_stays.values()
    temporary = [one.temporary for one in beds] + [stay.temporary for stay in stays]
    only_ours = senders and not settings.beds and all(temporary)
    loopback = settings.lsl == "loopback" or (settings.lsl == "auto" and bool(only_ours))
    if not lsl_config.choose(loopback) and loopback:
        warn(f"LSL is not kept to loopback: {os.environ[lsl_config.VARIABLE]} says otherwise.")
    lsl_config.load_library()
    _compile(settings)
    serving.serve(settings, folder, ledger.past, config, beds, senders)


def _replica(settings: "Settings", role: str) -> "Replica":
    from ictalwatch.store.folder import DataFolder
    from ictalwatch_bus.connection import connect
    from ictalwatch_bus.replica import Replica
    from ictalwatch_service.launch.configuration import data_dir

    if not settings.redis:
        raise UserError(
            f"`ictalwatch {role}` needs the ward's Redis server: give --redis URL. To run "
            "everything on one machine, use `ictalwatch serve`."
        )
    return Replica(DataFolder(data_dir(settings)), connect(settings.redis), role)


COMMANDS = (demo, serve, worker, web, compile)
