"""Runs the monitor's processes, starts any again that dies, and leaves none behind."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ictalwatch_bus import process
from ictalwatch_bus.process import SUPERVISED, log

_LOOK_S = 0.05
_LONGEST_PAUSE_S = 5.0
_STEADY_S = 30.0
_STOP_S = 4.0
_HUNG_S = 30.0
_PR_SET_PDEATHSIG = 1


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict)
    may_finish: bool = False
    # Not one of ours, so it does not watch its standard input for the supervisor's death.
    foreign: bool = False
    process: subprocess.Popen[bytes] | None = None
    started: float = 0.0
    due: float | None = 0.0
    pause_s: float = 0.0
    # Counted, not timed, so that a freeze of the whole machine kills nothing. None until it beats.
    silent_looks: int | None = None

    @classmethod
    def ours(cls, name: str, arguments: Sequence[object], **environment: str) -> "Child":
        # -P: a folder named ictalwatch where the user happens to stand must not be imported.
        command = [sys.executable, "-P", "-m", "ictalwatch_service", *map(str, arguments)]
        return cls(name, command, environment)

    def start(self) -> None:
        self.process = subprocess.Popen(
            self.command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL if self.foreign else subprocess.PIPE,
            env={**os.environ, "ICTALWATCH_CONFIG": "", **self.environment, SUPERVISED: "1"},
            # Ctrl-C reaches only the supervisor, which then stops the rest in order.
            start_new_session=True,
            preexec_fn=_die_with_parent if self.foreign and sys.platform == "linux" else None,
        )
        self.started, self.due, self.silent_looks = time.monotonic(), None, None
        if self.process.stdout:
            os.set_blocking(self.process.stdout.fileno(), False)

    def signal(self, number: int) -> None:
        if self.process:
            self.process.send_signal(number)

    def tend(self) -> None:
        now = time.monotonic()
        if self.due is not None and now >= self.due:
            self.start()
        self._kill_if_hung()
        if self.process is None or (code := self.process.poll()) is None:
            return
        self.release()
        if not (self.may_finish and code == 0):
            log.error("a process died and is started again", child=self.name, exit_code=code)
            steady = now - self.started > _STEADY_S
            self.due = now + (0 if steady else self.pause_s)
            self.pause_s = 0 if steady else min(2 * self.pause_s + 0.25, _LONGEST_PAUSE_S)

    def _kill_if_hung(self) -> None:
        if self.process is None or self.process.stdout is None:
            return
        if self.process.stdout.read():
            self.silent_looks = 0
        elif self.silent_looks is not None:
            self.silent_looks += 1
            if self.silent_looks == round(_HUNG_S / _LOOK_S):
                log.error("a process hangs and is killed", child=self.name)
                self.process.kill()

    def release(self) -> None:
        if self.process:
            self.process.kill()
            with self.process:  # Closes its pipes, and waits for it.
                self.process = None


def supervise(stages: Sequence[Sequence[Child]], stop: threading.Event) -> None:
    """Start everything together, and stop it stage by stage, the last stage first."""
    try:
        while not stop.is_set():
            for stage in stages:
                for child in stage:
                    child.tend()
            time.sleep(_LOOK_S)
    finally:
        for stage in reversed(stages):
            _stop(stage)


def run_watched(part: str, config: Path | None, flags: Mapping[str, object]) -> None:
    """One part alone, where a container or systemd would notice only its death."""
    process.prepare("watchdog")
    # In the environment, where other users cannot read a password as they can in `ps`.
    given = {f"ICTALWATCH_{name.upper()}": str(value) for name, value in flags.items() if value}
    child = Child.ours(part, [part, *(["--config", config] if config else [])], **given)
    signal.signal(signal.SIGHUP, lambda *_: child.signal(signal.SIGHUP))
    supervise([[child]], process.stop_on_signals())


def _stop(children: Sequence[Child]) -> None:
    for child in children:
        child.signal(signal.SIGTERM)
        child.signal(signal.SIGCONT)
    deadline = time.monotonic() + _STOP_S
    for child in children:
        if child.process:
            with suppress(subprocess.TimeoutExpired):
                child.process.wait(max(0.0, deadline - time.monotonic()))
        child.release()


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
