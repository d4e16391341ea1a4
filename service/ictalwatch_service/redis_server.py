"""Finds a Redis server to run: one on PATH, else conda-forge's, fetched once."""

import asyncio
import fcntl
import shutil
import sys
from pathlib import Path

from platformdirs import user_cache_path

from ictalwatch.errors import UserError

# Valkey is Redis under the BSD licence, and the smaller download.
PACKAGE = "valkey-server"


def find_server() -> str:
    return shutil.which("redis-server") or shutil.which(PACKAGE) or str(fetch())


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
            f"No Redis server is on PATH, and fetching one from {channel} failed ({cause}). "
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
