"""Our end of a plugin's process. Every wait for it has a limit."""

import os
import signal
import subprocess
import sys
import threading
import time
import weakref
from concurrent.futures import Future
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, Literal

from ictalwatch.plugins.messages import Description, Failure, Plugin, Reply, Windows

# Under the 30 s after which a part of the monitor counts as hung.
START_S = 20.0


class Process:
    """It starts in the background, and ends when it fails or is no longer referred to."""

    def __init__(self, plugin: Plugin, purpose: Literal["describe", "files", "real time"]) -> None:
        self._pipe, theirs = Pipe()
        self._start_by = time.monotonic() + START_S
        # The beds of a worker share one core, and a numerical library would take them all.
        environment = {"OMP_NUM_THREADS": "1", **os.environ}
        environment["PYTHONPATH"] = os.pathsep.join(folder or "." for folder in sys.path)
        try:
            with theirs:
                self._child = subprocess.Popen(
                    [sys.executable, "-P", "-m", f"{__package__}.host", str(theirs.fileno())],
                    stdin=subprocess.DEVNULL,
                    stdout=2,  # Ours may be a table, or the sign of life that a watchdog reads.
                    env=environment,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,
                )
        except OSError as error:
            raise Failure(f"could not be given a process ({error.strerror})") from None
        self.stop = weakref.finalize(self, _kill, self._child, os.getpid())
        self._started = self._send((plugin, purpose), START_S)

    @property
    def is_starting(self) -> bool:
        return not self._started.done() and time.monotonic() < self._start_by

    def description(self) -> Description:
        """Waits until it has started. Raises Failure."""
        late = f"did not load within {START_S:g} s"
        found: Description = self._await(self._started, self._start_by - time.monotonic(), late)
        return found

    def apply(self, windows: Windows, limit_s: float) -> Reply:
        """Raises Failure if the process has failed, and not only the plugin's function."""
        self.description()
        late = f"did not answer within {limit_s:g} s"
        reply: Reply = self._await(self._send(windows, limit_s), limit_s, late)
        return reply

    def _send(self, message: object, limit_s: float) -> Future[Any]:
        # On a thread, because even writing can block for as long as the other side likes.
        answer: Future[Any] = Future()
        arguments = (self._child, self._pipe, (message, limit_s), answer)
        threading.Thread(target=_exchange, args=arguments, daemon=True).start()
        return answer

    def _await(self, answer: Future[Any], limit_s: float, late: str) -> Any:
        try:
            return answer.result(max(limit_s, 0))
        except BaseException as error:  # After Ctrl-C too, a late reply would pass for the next.
            self.stop()
            if isinstance(error, TimeoutError):
                raise Failure(late) from None
            raise


def _exchange(
    child: "subprocess.Popen[bytes]", pipe: Connection, message: object, answer: Future[Any]
) -> None:
    try:
        pipe.send(message)
        reply = pipe.recv()
    except (EOFError, OSError):
        code = child.wait()
        cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        reply = Failure(f"ended its process ({cause})")
    if isinstance(reply, Failure):
        answer.set_exception(reply)
    else:
        answer.set_result(reply)


def _kill(child: "subprocess.Popen[bytes]", parent: int) -> None:
    if child.returncode is None and os.getpid() == parent:  # A fork must spare its parent's.
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
        with suppress(RuntimeError):  # No thread starts while Python exits.
            threading.Thread(target=child.wait, daemon=True).start()
