"""How long a caller waits for a plugin: patiently for a file, and hardly at all for a bed."""

import threading
import time
from math import inf

from ictalwatch.plugins.messages import Failure, Plugin, Reply, Windows
from ictalwatch.plugins.process import Process

FILE_LIMIT_S = 60.0
BED_LIMIT_S = 0.75
# The share of real time that all plugins may take of a worker, and by how much one may overdraw.
SHARE, _RESERVE_S = 0.3, 0.25
# A process that has wasted the worker's time is left alone for this long, so the beds catch up.
_REST_S = 2.0
_LONGEST_WAIT_FOR_START_S = 5.0


class FileLane:
    def __init__(self, plugin: Plugin) -> None:
        self._plugin, self._lock = plugin, threading.Lock()
        self._process: Process | None = None

    def apply(self, windows: Windows) -> Reply:
        with self._lock:
            if self._process is None or not self._process.stop.alive:
                self._process = Process(self._plugin, "files")
            return self._process.apply(windows, FILE_LIMIT_S)


class BedLane:
    """All of a worker's beds share it, on the thread that analyses them.

    It has a spare process, so that when one bed's signal makes the plugin hang or crash, the other
    beds lose nothing. If it hangs for them all, they wait at most twice before a rest.
    """

    def __init__(self, plugin: Plugin) -> None:
        self._plugin, self._reserve_s = plugin, _RESERVE_S
        self._processes = [Process(plugin, "real time") for _ in range(2)]
        self._rests_until = [-inf, -inf]
        self._wait_until = time.monotonic() + _LONGEST_WAIT_FOR_START_S

    def await_start(self) -> None:
        """So that a bed has values from its first hop, unless the plugin is slow to load."""
        while self._processes[0].is_starting and time.monotonic() < self._wait_until:
            time.sleep(0.02)

    def apply(self, windows: Windows, allowed_s: float) -> Reply | None:
        """None while no process is ready. Raises Failure if this call is to blame."""
        for place, process in enumerate(self._processes):
            if time.monotonic() < self._rests_until[place] or process.is_starting:
                continue
            try:
                reply = process.apply(windows, BED_LIMIT_S)
                self._reserve_s = min(_RESERVE_S, self._reserve_s + allowed_s - reply.seconds)
                if self._reserve_s < 0 and reply.seconds > allowed_s:
                    raise Failure(
                        f"is too slow: it took {1000 * reply.seconds:.0f} ms where this worker "
                        f"has {1000 * allowed_s:.2g} ms for it"
                    )
            except Failure:
                self._reserve_s, self._rests_until[place] = _RESERVE_S, time.monotonic() + _REST_S
                if not process.stop.alive:
                    self._processes[place] = Process(self._plugin, "real time")
                raise
            return reply
        return None
