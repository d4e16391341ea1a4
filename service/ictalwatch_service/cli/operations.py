"""The commands for whoever runs the monitor: drill, doctor, backup and restore."""

import json
import os
import secrets
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.shared import Config, DataDir, Port, RedisUrl, print_table, printable

if TYPE_CHECKING:
    from ictalwatch.contract.settings import Settings
    from ictalwatch.store.ledger import Ledger
    from ictalwatch_service.doctor import Finding

# Late enough for any rule to have learnt its baseline.
_DRILL_ONSET_S = 26.0


class Part(StrEnum):
    web = "web"
    worker = "worker"


def drill(
    url: Annotated[str | None, typer.Option(help="The monitor [this machine's].")] = None,
    token: Annotated[
        str | None, typer.Option(envvar="ICTALWATCH_TOKEN", help="A clinician's API token.")
    ] = None,
    wait: Annotated[float, typer.Option(min=1, metavar="SECONDS", help="For deliveries.")] = 30,
    port: Port = None,
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Give a test bed a marked test seizure, and time its way to each screen and contact."""
    import httpx

    from ictalwatch.recordings.simulator import Event, Simulator
    from ictalwatch_service import drill as drills
    from ictalwatch_service.configuration import load
    from ictalwatch_workers import lsl_config

    settings = load(config, port=port, data_dir=data_dir)
    if token and not token.isascii():
        raise UserError("That is no API token. Make one with `ictalwatch token create`.")
    headers = {"authorization": f"Bearer {token.strip()}"} if token else {}
    base = f"{(url or _own_address(settings, port is not None)).rstrip('/')}/api/v1"
    monitor = drills.Monitor(httpx.Client(base_url=base, headers=headers, timeout=10))
    lsl_config.choose(monitor.ask("GET", "/ward")["loopback_only"] or settings.lsl == "loopback")
    lsl_config.load_library()
    from ictalwatch_workers.outlet import send_until, simulated_sender

    bed, stop = f"TEST-{secrets.token_hex(2)}", threading.Event()
    seizure = Event("seizure", _DRILL_ONSET_S, 120, gain=1.5, frequency=6)
    sender = simulated_sender(bed, bed, Simulator(seed=0, events=[seizure]), "drill")
    sending = threading.Thread(target=send_until, args=([sender], stop), daemon=True)
    sending.start()
    print(f"Bed {bed} has its test seizure in {_DRILL_ONSET_S:.0f} s.", file=sys.stderr)
    try:
        outcome = drills.run(monitor, bed, sender.outlet.get_info().uid(), _DRILL_ONSET_S, wait)
    except drills.DrillFailed as failure:
        sys.exit(f"The drill FAILED. {failure}")
    finally:
        stop.set()
        sending.join()
    print(f"The alarm was raised {outcome.detection_s:.1f} s after the seizure began. From then:")
    rows = [
        (
            one["channel"],
            one["contact"],
            f"{one['after_s']:.2f} s" if one["state"] == "delivered" else "NOT REACHED",
        )
        for one in outcome.deliveries
    ]
    print_table(("CHANNEL", "TO", "TIME"), rows)
    if not outcome.passed:
        nobody = "No page is open and there are no contacts, so nobody would have been told."
        sys.exit(f"The drill FAILED. {'The page names the cause.' if rows else nobody}")


def doctor(redis: RedisUrl = None, data_dir: DataDir = None, config: Config = None) -> None:
    """Check the settings, Redis, LSL, the disk and the clock. Exits with 1 on a fault."""
    from ictalwatch.store.folder import DataFolder
    from ictalwatch.store.ledger import Ledger
    from ictalwatch_service import configuration
    from ictalwatch_service import doctor as checks

    failed = False

    def report(subject: str, check: Callable[[], Iterable["Finding"]]) -> None:
        nonlocal failed
        try:
            findings = list(check())
        except UserError as error:
            findings = [checks.Finding("FAIL", str(error))]
        for level, text in findings:
            failed |= level == "FAIL"
            print(f"{level:5} {subject:9} {printable(text)}", flush=True)

    settings = configuration.load(config, redis=redis, data_dir=data_dir)
    report("settings", lambda: [checks.Finding("ok", f"{config or 'The defaults'}: valid.")])
    report("redis", lambda: checks.check_redis(settings))
    ledger = Ledger()

    def disk() -> Iterator["Finding"]:
        nonlocal ledger
        folder = DataFolder(configuration.data_dir(settings))
        ledger = Ledger.read(folder)
        return checks.check_disk(settings, folder, ledger)

    report("disk", disk)
    report("lsl", lambda: _check_lsl(settings, ledger))
    report("clock", lambda: checks.check_clock(ledger))
    report("access", lambda: checks.check_access(settings, ledger))
    raise typer.Exit(failed)


def health(
    part: Annotated[Part, typer.Argument(help="The part on this machine.")],
    port: Port = None,
    redis: RedisUrl = None,
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Exit with 0 if the part answers, for a container's health check."""
    from ictalwatch_service import doctor as checks
    from ictalwatch_service.configuration import load

    settings = load(config, port=port, redis=redis, data_dir=data_dir)
    if not (checks.web_answers if part is Part.web else checks.worker_reports)(settings):
        sys.exit(f"No {part.value} on this machine answers.")


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The tar file to write.")],
    signal: Annotated[bool, typer.Option(help="Include the EEG and the trends.")] = True,
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Copy the data folder into one file. The monitor may be running."""
    from ictalwatch.store.folder import DataFolder
    from ictalwatch_service import configuration
    from ictalwatch_service.backup import back_up

    os.umask(0o077)
    root = configuration.data_dir(configuration.load(config, data_dir=data_dir))
    if not (root / "ward").is_dir():
        raise UserError(f"{root} is no data folder of ictalwatch. Check --data-dir.")
    print(f"Wrote {back_up(DataFolder(root), file, signal)} files to {file}")


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `backup` wrote.")],
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Unpack a backup into an empty data folder."""
    from ictalwatch_service import backup as backups
    from ictalwatch_service import configuration

    os.umask(0o077)
    root = configuration.data_dir(configuration.load(config, data_dir=data_dir))
    print(f"Restored {backups.restore(file, root)} files to {root}")


def job(folder: Path) -> None:
    """Do one piece of work for the web server."""
    from ictalwatch_bus import process

    process.prepare("job")
    os.nice(10)
    from ictalwatch_service.job_work import run

    run(folder)


def _own_address(settings: "Settings", port_given: bool) -> str:
    from ictalwatch_service.configuration import data_dir
    from ictalwatch_service.listener import address
    from ictalwatch_service.serving import RUNNING

    if settings.tls and settings.link:
        return settings.link  # The name that the certificate is for.
    with suppress(OSError, ValueError, KeyError):
        if not port_given:
            return str(json.loads((data_dir(settings) / "ward" / RUNNING).read_text())["address"])
    return address(settings)


def _check_lsl(settings: "Settings", ledger: "Ledger") -> Iterator["Finding"]:
    from ictalwatch_service.doctor import Finding
    from ictalwatch_workers import lsl_config

    loopback = lsl_config.choose(settings.lsl == "loopback")
    lsl_config.load_library()
    from ictalwatch_workers.discovery import round_trip, survey

    where = "on loopback only" if loopback else "on the network"
    if not round_trip():
        remedy = "Allow UDP 16571 and TCP and UDP 16572-16604 in the firewall, and check LSLAPICFG."
        yield Finding("FAIL", f"A test stream of our own could not be read {where}. {remedy}")
        return
    found = [stream for stream in survey() if stream.is_signal]
    yield Finding("ok", f"A test sample went round. Signal streams {where}: {len(found)}.")
    sources = {bed.id: bed.source for bed in settings.beds}
    sources |= {stay.bed: stay.source for stay in ledger.open_stays.values() if not stay.temporary}
    for bed, source in sources.items():
        if (count := sum(map(source.matches, found))) != 1:
            remedy = (
                "Set its source_id." if count else "Start its sender; see `ictalwatch streams`."
            )
            yield Finding("warn", f"Bed {bed}: {count} streams match {source.stream!r}. {remedy}")


COMMANDS = (drill, doctor, health, backup, restore)
