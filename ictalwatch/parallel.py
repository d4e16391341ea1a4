"""Spreads recordings over processes."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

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
