"""What every long-running process of the monitor does at its start."""

import logging
import os
import resource
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import structlog

SUPERVISED = "ICTALWATCH_SUPERVISED"
# An inlet takes 11 descriptors, so the usual 256 run out at 20 beds.
_DESCRIPTORS = 16_384

log = structlog.get_logger()
_supervised = threading.Event()


def prepare(role: str) -> None:
    os.umask(0o077)
    raise_descriptor_limit()
    _configure_logs(role)
    # Supervised or not is for this process alone to know, not for any that it starts.
    if os.environ.pop(SUPERVISED, None):
        _supervised.set()
        os.set_blocking(sys.stdout.fileno(), False)
        threading.Thread(target=_follow_supervisor, daemon=True).start()


def raise_descriptor_limit() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _DESCRIPTORS if hard == resource.RLIM_INFINITY else min(_DESCRIPTORS, hard)
    with suppress(ValueError, OSError):  # macOS may refuse what its hard limit allows.
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def lower_priority() -> None:
    os.nice(10)
    # Linux may share the processor by session first, and then `nice` alone changes nothing.
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text("10")


def beat() -> None:
    """Tell the supervisor, if there is one, that the main loop still turns."""
    if _supervised.is_set():
        with suppress(OSError):
            os.write(sys.stdout.fileno(), b".")


def stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def background(name: str, target: Callable[[], None]) -> threading.Thread:
    """Start a thread whose death takes the process with it: a half-alive process looks healthy."""

    def run() -> None:
        try:
            target()
        except Exception:
            log.exception("a thread failed, so the process stops", thread=name)
            os._exit(1)

    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    return thread


def _follow_supervisor() -> None:
    # The supervisor holds the other end of standard input, which closes even if it is killed.
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


class _StandardError:
    """A log that cannot be written, as on a full disk, must not stop the monitor."""

    def info(self, line: str) -> None:
        with suppress(OSError):
            os.write(2, f"{line}\n".encode(errors="replace"))

    warning = error = exception = info


def _configure_logs(role: str) -> None:
    readable = structlog.dev.ConsoleRenderer(
        colors=False, pad_event_to=0, exception_formatter=structlog.dev.plain_traceback
    )
    structlog.configure(
        processors=[
            lambda _logger, _level, event: {**event, "pid": os.getpid(), "process": role},
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            # Never with local variables, which could hold a patient's name.
            *(
                [readable]
                if sys.stderr.isatty()
                else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
            ),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=lambda *_: _StandardError(),
    )
