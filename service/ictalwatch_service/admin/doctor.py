"""Checks an installation, and says how to put each fault right."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple
from zoneinfo import TZPATH

import httpx

from ictalwatch.contract.keys import Keys
from ictalwatch.contract.settings import Settings
from ictalwatch.errors import UserError
from ictalwatch.store.folder import DataFolder
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.status import SILENCE_S
from ictalwatch_bus.connection import FAILURES, connect
from ictalwatch_bus.replica import name_prefix
from ictalwatch_service.admin import accounts
from ictalwatch_service.admin.destinations import destination_of, server_of
from ictalwatch_service.launch import redis_server
from ictalwatch_service.launch.configuration import data_dir
from ictalwatch_service.launch.listener import address, check_tls, is_loopback

_BYTES_A_BED_HOUR = 1.5e9 / 24
_SLOW_SYNC_S = 0.5
_CLOCK_SLACK_S = 2.0


class Finding(NamedTuple):
    level: Literal["ok", "warn", "FAIL"]
    text: str


def check_access(settings: Settings, ledger: Ledger) -> Iterator[Finding]:
    check_tls(settings)
    if is_loopback(settings.host):
        yield Finding("ok", "The pages are served to this machine alone.")
    elif not accounts.any_exist(ledger):
        remedy = "Add one with `ictalwatch user add NAME --role admin`."
        yield Finding("FAIL", f"It cannot listen on {settings.host} without accounts. {remedy}")
    elif not settings.tls:
        yield Finding("warn", "Passwords and EEG cross the network in clear. Set [tls].")
    else:
        yield Finding("ok", "The pages need an account, and use TLS.")


def check_contacts(settings: Settings) -> Iterator[Finding]:
    notify = settings.notify
    for contact in notify.contacts:
        place = destination_of(contact, notify)
        own = contact.include_patient
        named = notify.include_patient if own is None else own
        text = f"Messages for {contact.name!r} go to {place.text}"
        text += ", with the patient's name." if named else "."
        risky = place.danger or (named and place.outside)
        yield Finding("warn" if risky else "ok", f"{text} {place.danger}".rstrip())
    if notify.heartbeat:
        yield Finding("ok", f"The heartbeat goes to {server_of(notify.heartbeat)}.")
    if not notify.contacts:
        remedy = "Add [[notify.contacts]], then run `ictalwatch drill`."
        yield Finding("warn", f"Alarms reach only the pages that are open. {remedy}")
    elif not settings.link:
        yield Finding("warn", "Links in messages work on this machine only. Set `link`.")


def check_redis(settings: Settings) -> Iterator[Finding]:
    if not settings.redis:
        server = redis_server.find_server()
        yield _version_finding(redis_server.version_of(server), f"`serve` runs its own, {server}")
        return
    try:
        redis = connect(settings.redis)
        info: Any = redis.info()
        clock: Any = redis.time()
        skew = clock[0] + clock[1] / 1e6 - time.time()
        redis.eval("return redis.call('SET', KEYS[1], 1, 'PX', 1)", 1, "ictalwatch:doctor")
    except FAILURES as error:
        remedy = "Check that it runs, and the URL's address, password and TLS options."
        yield Finding("FAIL", f"Redis cannot be used ({str(error).rstrip('.')}). {remedy}")
        return
    yield _version_finding(str(info["redis_version"]), "It answers, and takes scripts and writes")
    if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
        yield Finding("warn", "It may evict leases. Set `maxmemory-policy noeviction`.")
    if abs(skew) > _CLOCK_SLACK_S:
        yield Finding("warn", f"Its clock is {skew:+.0f} s from ours. Run NTP on both machines.")


def check_disk(settings: Settings, folder: DataFolder, ledger: Ledger) -> Iterator[Finding]:
    began = time.monotonic()
    try:
        with tempfile.TemporaryFile(dir=folder.stays) as probe:
            os.write(probe.fileno(), bytes(4096))
            os.fsync(probe.fileno())
    except OSError as error:
        remedy = "Make room, or correct its owner or mount."
        yield Finding("FAIL", f"Cannot write to {folder.root}: {error.strerror}. {remedy}")
        return
    if (took := time.monotonic() - began) > _SLOW_SYNC_S:
        yield Finding("warn", f"A small write took {took:.1f} s. Use a faster or less busy disk.")
    if any(path.stat().st_mode & 0o077 for path in (folder.stays, folder.of(None))):
        yield Finding("FAIL", f"Other users can read it. Run: chmod -R go= {folder.root}")
    beds = max(1, len(ledger.open_stays), len(settings.beds))
    needed, usage = beds * settings.keep_hours * _BYTES_A_BED_HOUR, shutil.disk_usage(folder.root)
    room = f"{folder.root} has {usage.free / 1e9:.0f} GB free; {beds} beds of 23 channels keep"
    room += f" up to {needed / 1e9:.1f} GB."
    held = sum(file.stat().st_size for file in folder.stays.rglob("*") if file.is_file())
    if usage.free + held < needed:
        yield Finding("warn", f"{room} Make room, or lower keep_hours.")
    else:
        yield Finding("ok", room)


def check_clock(ledger: Ledger) -> Iterator[Finding]:
    written = [stay.at.timestamp() for stay in (*ledger.open_stays.values(), ledger.ward) if stay]
    if (ahead := max(written, default=0) - time.time()) > _CLOCK_SLACK_S:
        yield Finding("FAIL", f"It is {ahead:.0f} s behind the newest record. Set the clock.")
    answer = ""
    with suppress(OSError, subprocess.TimeoutExpired):
        ask = ["timedatectl", "show", "--property=NTPSynchronized", "--value"]
        answer = subprocess.run(ask, capture_output=True, text=True, timeout=5).stdout.strip()
    shown = f"It shows {time.strftime('%Y-%m-%d %H:%M:%S %Z')}"
    if answer == "yes":
        yield Finding("ok", f"{shown}, and follows NTP.")
    elif answer == "no":
        yield Finding("warn", f"{shown}, and follows no NTP. Run: timedatectl set-ntp true")
    else:
        yield Finding("warn", f"{shown}. Whether it follows NTP is unknown: check that it does.")


def check_zone() -> Iterator[Finding]:
    """The C library takes a zone that it does not know for UTC, without a word."""
    zone = os.environ.get("TZ", "").removeprefix(":")
    is_rule = re.match(r"([A-Za-z]{3,}|<.+>)[+-]?\d", zone)  # Such as CET-1CEST.
    if zone and not is_rule and not any(Path(folder, zone).is_file() for folder in TZPATH):
        remedy = "Write it as in Europe/Paris, and check that the system has tzdata."
        yield Finding("FAIL", f"TZ is {zone!r}, which is no time zone here. {remedy}")
    else:
        shown = time.strftime("%Z (UTC%z)")
        yield Finding("ok", f"Messages give times in {shown}. If the ward's zone differs, set TZ.")


def web_answers(settings: Settings) -> bool:
    # It is this machine, and the certificate is for the name that others use.
    with suppress(httpx.HTTPError):
        return httpx.get(f"{address(settings)}healthz", verify=False, trust_env=False).is_success
    return False


def worker_reports(settings: Settings) -> bool:
    if not settings.redis:
        raise UserError("A worker is asked through Redis: give --redis URL.")
    redis, keys = connect(settings.redis), Keys(DataFolder(data_dir(settings)).ward_id)
    with suppress(*FAILURES):
        clock: Any = redis.time()
        heard: Any = redis.zrangebyscore(keys.workers, (clock[0] - SILENCE_S) * 1000, "+inf")
        return any(name.startswith(name_prefix("worker").encode()) for name in heard)
    return False


def _version_finding(version: str, text: str) -> Finding:
    if not redis_server.is_recent(version):
        found = f"version {version}" if version else "a server that does not run"
        raise UserError(f"Found {found}; Redis {redis_server.OLDEST_MAJOR} or later is needed.")
    return Finding("ok", f"{text} (version {version}).")
