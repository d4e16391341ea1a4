"""The process that makes a web server's exports and reports. It ends with its standard input."""

import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from ictalwatch.errors import UserError
from ictalwatch_bus import process

T = TypeVar("T")

_under_way: dict[int, Iterator[bytes]] = {}


def serve() -> None:
    process.prepare("exports")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not get among the replies.
    with suppress(EOFError, BrokenPipeError), replies:
        # The first request loads the modules, which should not wait for a busy machine.
        request = pickle.load(sys.stdin.buffer)
        process.lower_priority()
        while True:
            pickle.dump(_outcome(*request), replies)
            replies.flush()
            request = pickle.load(sys.stdin.buffer)


def begin(key: int, work: Callable[[], tuple[T, Iterable[bytes]]]) -> T:
    heading, chunks = work()
    _under_way[key] = iter(chunks)
    return heading


def next_chunk(key: int) -> bytes | None:
    """Raises KeyError if an earlier process began it, so that half a file never looks whole."""
    return next(_under_way[key], None)


def _outcome(abandoned: Iterable[int], work: Callable[[], object]) -> object:
    for key in abandoned:
        _under_way.pop(key, None)
    try:
        return work()
    except UserError as error:
        return UserError(str(error))
    except Exception as error:
        process.log.exception("an export or a report failed")
        return RuntimeError(f"an export or a report failed with {type(error).__name__}")
