"""Compiles the kernels once, in the open, so that no worker does it while a bed waits."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import numba
from numba.core import event
from platformdirs import user_cache_path

import ictalwatch


def compile_once(compile_all: Callable[[], None], settings_key: str) -> None:
    """numba keeps the compiled code. This only remembers that it has it."""
    marker = user_cache_path("ictalwatch") / "compiled" / _fingerprint(settings_key)
    if marker.exists():
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    print("Compiling the kernels for this computer. This happens once.", file=sys.stderr)
    columns = SpinnerColumn(), TextColumn("{task.completed} compiled"), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True)) as progress:
        task = progress.add_task("", total=None)
        with event.install_listener("numba:compile", _Counter(lambda: progress.advance(task))):
            compile_all()
    with suppress(OSError):
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()


class _Counter(event.Listener):
    def __init__(self, advance: Callable[[], None]) -> None:
        self._advance = advance

    def on_start(self, event: object) -> None:
        pass

    def on_end(self, event: object) -> None:
        self._advance()


def _fingerprint(settings_key: str) -> str:
    sources = sorted(Path(ictalwatch.__file__).parent.rglob("*.py"))
    facts = [numba.__version__, sys.version, os.environ.get("NUMBA_CACHE_DIR"), settings_key]
    stamps = [(str(source), source.stat().st_mtime_ns) for source in sources]
    return sha256(repr((facts, stamps)).encode()).hexdigest()[:16]
