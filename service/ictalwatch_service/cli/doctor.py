"""The commands that check an installation: `doctor` and `health`."""

import sys
from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.shared import Config, DataDir, Port, RedisUrl, printable

if TYPE_CHECKING:
    from ictalwatch.contract.settings import Settings
    from ictalwatch.ward.ledger import Ledger
    from ictalwatch_service.admin.doctor import Finding


class Part(StrEnum):
    web = "web"
    worker = "worker"


def doctor(redis: RedisUrl = None, data_dir: DataDir = None, config: Config = None) -> None:
    """Check the settings, Redis, LSL, disk, clock and contacts. Exits with 1 on a fault."""
    from ictalwatch.store.folder import DataFolder
    from ictalwatch.store.history import read_ledger
    from ictalwatch.ward.ledger import Ledger
    from ictalwatch_service.admin import doctor as checks
    from ictalwatch_service.launch import configuration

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
        ledger = read_ledger(folder)
        return checks.check_disk(settings, folder, ledger)

    report("disk", disk)
    report("lsl", lambda: _check_lsl(settings, ledger))
    report("clock", lambda: checks.check_clock(ledger))
    report("clock", checks.check_zone)
    report("access", lambda: checks.check_access(settings, ledger))
    report("contacts", lambda: checks.check_contacts(settings))
    raise typer.Exit(failed)


def health(
    part: Annotated[Part, typer.Argument(help="The part on this machine.")],
    port: Port = None,
    redis: RedisUrl = None,
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Exit with 0 if the part answers, for a container's health check."""
    from ictalwatch_service.admin import doctor as checks
    from ictalwatch_service.launch.configuration import load

    settings = load(config, port=port, redis=redis, data_dir=data_dir)
    if not (checks.web_answers if part is Part.web else checks.worker_reports)(settings):
        sys.exit(f"No {part.value} on this machine answers.")


def _check_lsl(settings: "Settings", ledger: "Ledger") -> Iterator["Finding"]:
    from ictalwatch_service.admin.doctor import Finding
    from ictalwatch_workers import lsl_config

    loopback = lsl_config.choose(settings.lsl == "loopback")
    lsl_config.load_library()
    from ictalwatch_workers.acquisition.discovery import list_streams, round_trip

    where = "on loopback only" if loopback else "on the network"
    if not round_trip():
        remedy = "Allow UDP 16571 and TCP and UDP 16572-16604 in the firewall, and check LSLAPICFG."
        yield Finding("FAIL", f"A test stream of our own could not be read {where}. {remedy}")
        return
    found = [stream for stream in list_streams() if stream.is_signal]
    yield Finding("ok", f"A test sample went round. Signal streams {where}: {len(found)}.")
    sources = {bed.id: bed.source for bed in settings.beds}
    sources |= {stay.bed: stay.source for stay in ledger.open_stays.values() if not stay.temporary}
    for bed, source in sources.items():
        if (count := len(source.among(found))) != 1:
            remedy = (
                "Set its source_id." if count else "Start its sender; see `ictalwatch streams`."
            )
            yield Finding("warn", f"Bed {bed}: {count} streams match {source.stream!r}. {remedy}")


COMMANDS = (doctor, health)
