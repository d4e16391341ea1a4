"""The command that opens recordings for review."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.monitor import Host
from ictalwatch_service.cli.shared import (
    Channels,
    Config,
    DataDir,
    Labels,
    Port,
    Rate,
    RedisUrl,
    Select,
    Unit,
    loading,
    open_recording,
    printable,
    warn,
)

if TYPE_CHECKING:
    from socket import socket

    from ictalwatch.contract.settings import Settings
    from ictalwatch.store.folder import DataFolder
    from ictalwatch.ward.ledger import Ledger

Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="FILE...", help="Recordings, or folders that are one stay each."),
]


def review(
    files: Files = None,
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    redis: RedisUrl = None,
    rate: Rate = None,
    unit: Unit = None,
    select: Select = None,
    config: Config = None,
    channels: Channels = None,
    labels: Labels = None,
) -> None:
    """Serve the pages with recordings open for review. Nothing sounds, and LSL is not used."""
    with loading():
        from ictalwatch.store.folder import DataFolder
        from ictalwatch.ward.opened_files import FileAnalysis
        from ictalwatch_bus import process
        from ictalwatch_bus.clock import now
        from ictalwatch_bus.journal_writer import JournalWriter
        from ictalwatch_service.jobs.backlog import Backlog
        from ictalwatch_service.jobs.opening import as_stay, describe, earlier_stays
        from ictalwatch_service.launch import configuration, serving
        from ictalwatch_service.launch.listener import address

    process.prepare("review")
    settings = configuration.load(config, host=host, port=port, data_dir=data_dir, redis=redis)
    given = {"rate": rate, "unit": unit, "select": select, "channels": channels, "labels": labels}
    options = {name: value for name, value in given.items() if value is not None}
    described = []
    for file in files or ():
        recording = open_recording(file, rate, unit, select, channels, labels)
        described.append(describe(recording, file.resolve(), options, settings.analysis, now()))
    # Unless one is named, not the monitor's: its beds would count as unwatched.
    root = configuration.data_dir(settings)
    folder = DataFolder(root if settings.data_dir else root.with_name(f"{root.name}-review"))
    writer, running = JournalWriter(folder), serving.running_address(folder)
    if not running:
        # From now, so that a link that is followed at once waits for the pages and is not refused.
        listener = _listen(settings, folder, writer.ledger)
    for one in described:
        for earlier in earlier_stays(writer.ledger, one):
            writer.recall(earlier)
        stay, records = as_stay(writer.ledger, one, folder.root, "command line")
        writer.write(records)
        if (state := writer.ledger.get(FileAnalysis, stay)) and state.state == "failed":
            writer.write([state.revised(now(), state="running", detail="")])
        Backlog(folder.root).add(stay)
        print(f"{printable(one.name)}: {running or address(settings)}#/stay/{stay}", flush=True)
    if running:
        print(f"They are under Stays in the pages that are already served at {running}")
    else:
        with serving.review_redis(settings, folder, writer.ledger.past) as url:
            _serve_pages(listener, folder, config, host=host, port=port, redis=url)


def _serve_pages(
    listener: "socket", folder: "DataFolder", config: Path | None, **flags: object
) -> None:
    """It admits no bed and calls nobody, whatever the settings say.

    No alarm depends on it, so it needs no supervisor, and runs here: a second process would have
    to load everything again before the first page could show.
    """
    with loading():
        from ictalwatch_bus.connection import connect
        from ictalwatch_bus.replica import Replica
        from ictalwatch_service.launch.configuration import SettingsSource
        from ictalwatch_service.ward.service import WardService
        from ictalwatch_service.web import app

    source = SettingsSource(config, data_dir=folder.root, **flags)
    replica = Replica(folder, connect(source.settings.redis or ""), "web")
    app.run(WardService(replica, source, monitors=False), listener)


def _listen(settings: "Settings", folder: "DataFolder", ledger: "Ledger") -> "socket":
    from ictalwatch_bus.connection import connect
    from ictalwatch_service.admin.accounts import any_exist
    from ictalwatch_service.launch.listener import is_loopback, listen

    # Replays that a killed monitor left behind are discharged at the start.
    stays = (one for one in ledger.open_stays.values() if settings.redis or not one.temporary)
    if beds := [stay.bed for stay in stays]:
        raise UserError(
            f"The data folder {folder.root} has patients in beds ({', '.join(beds[:4])}), whom "
            "`review` would not monitor. Give another --data-dir, or open the file on the "
            "monitor's File page."
        )
    listener = listen(settings, any_exist(ledger))
    if not (settings.tls or is_loopback(settings.host)):
        warn("Without [tls] or a proxy that adds it, passwords and EEG cross the network in clear.")
    if settings.redis:
        connect(settings.redis)
    return listener


COMMANDS = (review,)
