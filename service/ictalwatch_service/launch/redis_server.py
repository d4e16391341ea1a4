"""Finds a Redis server to run: one on PATH, else conda-forge's, fetched once."""

import asyncio
import fcntl
import shutil
import subprocess
import sys
from pathlib import Path

from platformdirs import user_cache_path

from ictalwatch.errors import UserError

# Valkey is Redis under the BSD licence, and the smaller download.
PACKAGE = "valkey-server"
OLDEST_MAJOR = 7


def find_server() -> str:
    on_path = filter(None, map(shutil.which, ("redis-server", PACKAGE)))
    usable = (server for server in on_path if is_recent(version_of(server)))
    return next(usable, None) or str(fetch())


def version_of(server: str) -> str:
    """Empty if it does not run."""
    try:
        said = subprocess.run([server, "--version"], capture_output=True, text=True).stdout
    except OSError:
        return ""
    return said.partition("v=")[2].partition(" ")[0]


def is_recent(version: str) -> bool:
    major = version.partition(".")[0]
    return major.isdigit() and int(major) >= OLDEST_MAJOR


def fetch(channel: str = "conda-forge", cache: Path | None = None) -> Path:
    cache = cache or user_cache_path("ictalwatch")
    prefix = cache / PACKAGE
    server, complete = prefix / "bin" / PACKAGE, prefix / "complete"
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with (cache / "fetch.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (complete.exists() and server.exists()):
                print(f"Fetching a Redis server ({PACKAGE} from {channel}), once.", file=sys.stderr)
                shutil.rmtree(prefix, ignore_errors=True)
                asyncio.run(_install(channel, prefix, cache / "packages"))
                complete.touch()
    except Exception as error:  # rattler's errors share no base class.
        cause = str(error).strip().partition("\n")[0]
        raise UserError(
            f"No Redis 7 or later is on PATH, and fetching one from {channel} failed ({cause}). "
            "Install one (`apt install redis-server`, `brew install redis`), or give --redis URL."
        ) from None
    return server


async def _install(channel: str, prefix: Path, downloads: Path) -> None:
    from rattler import Gateway, VirtualPackage, install, solve

    records = await solve(
        [channel], [PACKAGE], Gateway(downloads), virtual_packages=VirtualPackage.detect()
    )
    await install(records, prefix, cache_dir=downloads, show_progress=sys.stderr.isatty())


def command(server: str, socket: Path) -> list[str]:
    """Reachable by this user alone. It saves nothing: the data folder can rebuild it."""
    options = {
        "port": "0",
        "unixsocket": str(socket),
        "unixsocketperm": "600",
        "dir": str(socket.parent),
        "save": "",
        "appendonly": "no",
        "loglevel": "warning",
    }
    return [server, *(word for name, value in options.items() for word in (f"--{name}", value))]
