"""Spreads recordings over processes."""

import multiprocessing
import os
import signal
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def all_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@dataclass(frozen=True)
class Work:
    """`on_progress` gets what is being done, and how many of how many items are finished."""

    jobs: int = 1
    on_progress: Callable[[str, int, int], object] = lambda *_: None

    def map(
        self, title: str, function: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> Iterator[Outcome]:
        """In the order of `items`, so that no result depends on the number of jobs."""
        self.on_progress(title, 0, len(items))
        for done, outcome in enumerate(self._outcomes(function, items), 1):
            self.on_progress(title, done, len(items))
            yield outcome

    def _outcomes(
        self, function: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> Iterator[Outcome]:
        # The first runs here, so that the kernels are compiled once and not in every process.
        yield from map(function, items[:1])
        jobs = min(self.jobs, len(items) - 1)
        if jobs < 2:
            yield from map(function, items[1:])
            return
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
        try:
            yield from pool.map(function, items[1:])
        finally:
            pool.shutdown(cancel_futures=True)


class Crash(NamedTuple):
    reason: str


def isolated(
    function: Callable[[Item, Callable[[float], object]], Outcome],
    items: Sequence[Item],
    jobs: int,
    on_progress: Callable[[int, float], object],
) -> Generator[tuple[int, Outcome | Crash], None, None]:
    """Each item's index and outcome, as they finish. One that kills its process harms no other.

    `function` gets an item, and a function to call now and then with the share that is done.
    """
    waiting = deque(enumerate(items))
    processes: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, int] = {}
    # One begins alone, so that the kernels are compiled once and not in every process.
    allowed = 1
    try:
        while waiting or busy:
            while waiting and len(busy) < allowed:
                pipe = next(iter(processes.keys() - busy), None) or _start(function, processes)
                busy[pipe], item = waiting.popleft()
                with suppress(OSError):  # Reading will show that it has died.
                    pipe.send(item)
            ready = wait(list(busy))
            for pipe in [one for one in busy if one in ready]:
                try:
                    finished, news = pipe.recv()
                except (EOFError, OSError):
                    finished, news = True, _death_of(processes.pop(pipe))
                    pipe.close()
                if finished:
                    yield busy.pop(pipe), news
                else:
                    allowed = jobs
                    on_progress(busy[pipe], news)
    finally:
        for pipe, process in processes.items():
            process.kill()
            process.join()
            pipe.close()


def _start(function: Callable[..., Any], processes: dict[Connection, BaseProcess]) -> Connection:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(function, theirs), daemon=True)
    resource_tracker.ensure_running()  # Later, it would undo the mask.
    # The child inherits the mask, so Ctrl-C reaches only this process, which ends the others.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        process.start()
        processes[ours] = process
        theirs.close()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return ours


def _serve(function: Callable[..., Any], pipe: Connection) -> None:
    def report(share: float) -> None:
        try:
            pipe.send((False, share))
        except OSError:
            raise SystemExit from None  # Nobody is waiting any more.

    with suppress(EOFError, OSError):
        while True:
            item = pipe.recv()
            try:
                outcome = function(item, report)
            except Exception as error:
                traceback.print_exc()
                outcome = Crash(f"The analysis failed with {error!r}. Please report this.")
            pipe.send((True, outcome))


def _death_of(process: BaseProcess) -> Crash:
    process.join()
    code = process.exitcode or 0
    cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
    return Crash(f"Its process died ({cause}). If memory ran out, try fewer --jobs.")
