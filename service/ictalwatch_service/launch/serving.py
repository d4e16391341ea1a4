"""`serve`: admits the beds that the command line names, then runs every part of the monitor."""

import fcntl
import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import structlog

from ictalwatch.contract.settings import Settings
from ictalwatch.contract.streams import Source
from ictalwatch.errors import UserError
from ictalwatch.store.folder import DataFolder
from ictalwatch.ward import admissions
from ictalwatch.ward.records import SYSTEM
from ictalwatch_bus import process
from ictalwatch_bus.clock import now
from ictalwatch_bus.connection import FAILURES, connect
from ictalwatch_bus.journal_writer import JournalWriter
from ictalwatch_service.launch import redis_server
from ictalwatch_service.launch.configuration import LAST_GOOD
from ictalwatch_service.launch.listener import address
from ictalwatch_service.launch.supervisor import Child, supervise

RUNNING = "running.json"


@dataclass(frozen=True)
class Wanted:
    """A bed to admit. A temporary one has a sender of ours, and ends with this run."""

    bed: str
    source: Source
    temporary: bool = False


def serve(
    settings: Settings,
    folder: DataFolder,
    past: set[str],
    config: Path | None,
    beds: Sequence[Wanted],
    senders: Sequence[Child],
) -> None:
    with _redis_and_beds(settings, folder, past, beds) as (own_redis, shared, private):
        stop = process.stop_on_signals()
        web = _web(settings, config, shared, private)
        # Workers never read the file, so a mistake in it cannot keep one from starting again.
        if not settings.notify.lsl_markers:
            shared["ICTALWATCH_NOTIFY__LSL_MARKERS"] = "false"
        workers = [
            Child.ours(f"worker {number + 1}", ["worker"], **shared, **_worker_memory())
            for number in range(settings.workers)
        ]
        signal.signal(signal.SIGHUP, lambda *_: web.signal(signal.SIGHUP) if config else stop.set())
        print(f"Open {address(settings)}  (Ctrl-C stops the monitor)", flush=True)
        # The web server stops first, so that stopping raises no alarm.
        supervise([own_redis, [*workers, *senders], [web]], stop)


@contextmanager
def review_redis(settings: Settings, folder: DataFolder, past: set[str]) -> Iterator[str]:
    """Gives the URL of a Redis server for the pages alone: there is no worker, and so no LSL."""
    with _redis_and_beds(settings, folder, past, ()) as (own_redis, shared, _):
        stop = threading.Event()
        supervisor = process.background("supervisor", lambda: supervise([own_redis], stop))
        # The web server passes a signal on once it has stopped.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        print(f"Open {address(settings)}#/stays  (Ctrl-C stops the pages)", flush=True)
        try:
            with suppress(KeyboardInterrupt):
                yield shared["ICTALWATCH_REDIS"]
        finally:
            # That Redis is lost is now no news.
            structlog.configure(wrapper_class=structlog.make_filtering_bound_logger("error"))
            stop.set()
            supervisor.join()


def running_address(folder: DataFolder) -> str | None:
    """Of the pages of a `serve` or `review` that runs its own Redis on this data folder."""
    with suppress(OSError, ValueError, KeyError), (folder.of(None) / RUNNING).open() as running:
        try:
            fcntl.flock(running, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return str(json.load(running)["address"])
    return None


@contextmanager
def _redis_and_beds(
    settings: Settings, folder: DataFolder, past: set[str], beds: Sequence[Wanted]
) -> Iterator[tuple[list[Child], dict[str, str], Path]]:
    """Gives our own Redis if one is needed, what every part must know, and a private folder."""
    with ExitStack() as stack:
        # Not in the data folder: a socket's path may be only about 100 bytes long.
        parent = "/tmp" if len(tempfile.gettempdir()) > 60 else None
        private = Path(stack.enter_context(tempfile.TemporaryDirectory("", "ictalwatch-", parent)))
        own_redis: list[Child] = []
        if not (url := settings.redis):
            url, server = stack.enter_context(_own_redis(folder, settings, private / "redis.sock"))
            own_redis.append(server)
        stack.enter_context(_admitted(folder, past, beds, alone=bool(own_redis)))
        # In the environment, where other users cannot read a password as they can in `ps`.
        yield own_redis, {"ICTALWATCH_REDIS": url, "ICTALWATCH_DATA_DIR": str(folder.root)}, private


def _web(settings: Settings, config: Path | None, shared: dict[str, str], private: Path) -> Child:
    arguments = ["web", "--host", settings.host, "--port", settings.port]
    arguments += ["--config", config.absolute()] if config else []
    return Child.ours("web", arguments, **shared, **{LAST_GOOD: str(private / "settings")})


@contextmanager
def _own_redis(folder: DataFolder, settings: Settings, socket: Path) -> Iterator[tuple[str, Child]]:
    server = redis_server.find_server()
    with (folder.of(None) / RUNNING).open("a+") as running:
        try:
            fcntl.flock(running, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(
                f"Another monitor is running on the data folder {folder.root}. Stop it, or give "
                "this one its own --data-dir."
            ) from None
        running.seek(0)
        _clear_up_after(running.read())
        with suppress(OSError):  # A full disk must not keep the monitor from starting.
            os.ftruncate(running.fileno(), 0)
            state = {"version": 1, "socket": str(socket), "address": address(settings)}
            os.write(running.fileno(), json.dumps(state).encode())
        yield (
            f"unix://{socket}",
            Child("redis", redis_server.command(server, socket), foreign=True),
        )
        os.ftruncate(running.fileno(), 0)


def _clear_up_after(state: str) -> None:
    """A monitor that was killed leaves its socket's folder and, on macOS, its Redis."""
    with suppress(ValueError, KeyError):
        socket = Path(json.loads(state)["socket"])
        if socket.name == "redis.sock" and socket.parent.name.startswith("ictalwatch-"):
            with suppress(*FAILURES):
                connect(f"unix://{socket}").shutdown(nosave=True)
            shutil.rmtree(socket.parent, ignore_errors=True)


@contextmanager
def _admitted(
    folder: DataFolder, past: set[str], beds: Sequence[Wanted], alone: bool
) -> Iterator[None]:
    writer = JournalWriter(folder, past)
    for stay in [stay for stay in writer.ledger.open_stays.values() if stay.temporary and alone]:
        writer.write(admissions.discharge(writer.ledger, stay, now(), SYSTEM))
    for one in beds:
        writer.write(
            admissions.ensure(
                writer.ledger, folder.ward_id, one.bed, one.source, now(), one.temporary
            )
        )
    yield
    writer, ours = JournalWriter(folder, past), [one.source for one in beds if one.temporary]
    with suppress(UserError):  # The next start does it instead.
        for stay in [stay for stay in writer.ledger.open_stays.values() if stay.configured in ours]:
            writer.write(admissions.discharge(writer.ledger, stay, now(), SYSTEM))


def _worker_memory() -> dict[str, str]:
    """For glibc: large pages, and freed memory kept at hand. They save a tenth of a bed's cost."""
    malloc = {"hugetlb": 1, "trim_threshold": 2**25, "mmap_threshold": 2**22, "tcache_count": 200}
    ours = ":".join(f"glibc.malloc.{name}={value}" for name, value in malloc.items())
    return {"GLIBC_TUNABLES": os.environ.get("GLIBC_TUNABLES", ours)}
